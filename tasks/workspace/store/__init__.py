"""The versioned store: runs that are written once, beside the order ledger."""
