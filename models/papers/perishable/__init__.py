"""Goods with a fixed shelf life and a fill rate for each cycle (Pauls-Worm and others, 2015)."""
