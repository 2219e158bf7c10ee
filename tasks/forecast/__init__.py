"""The forecast stage: from weekly history to each item's coming demand."""
