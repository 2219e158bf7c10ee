"""What the stages share: settings, tables, faults, the catalogue, the store and the ledger."""
