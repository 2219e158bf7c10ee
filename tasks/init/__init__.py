"""Start a workspace: commented settings and a template for each table."""
