"""The buyer's desk: the short list and the ledger's decisions, as pages on loopback."""
