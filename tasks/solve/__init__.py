"""Problem files: read one, solve it, and check the answer."""
