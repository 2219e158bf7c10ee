"""Lot sizing for seasonal demand with a safety stock for each cycle (Alnahhal and others, 2021)."""
