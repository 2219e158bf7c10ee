"""Restate the checked tables once: in stock units, in our currency, as of today, without kits."""
