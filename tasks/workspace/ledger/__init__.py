"""Every order, from proposal to supplier, and what is still on its way."""
