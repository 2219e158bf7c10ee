"""Items that share a supplier's orders or a budget, planned together."""
