"""Many items bought in whole batches from one budget a week (Macedo-Barragán and others)."""
