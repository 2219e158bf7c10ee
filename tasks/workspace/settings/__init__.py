"""lotwise.toml: one file here for each area of it, and the loader."""
