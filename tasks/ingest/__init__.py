"""Read the user's files and databases into typed tables, and note what cannot be read."""
