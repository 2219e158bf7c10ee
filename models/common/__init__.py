"""What the models share: arrays, compilation, HiGHS and small textbook formulas."""
