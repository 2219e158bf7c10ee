"""Each paper's problem as published, for `lotwise solve`."""
