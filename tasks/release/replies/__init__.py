"""What suppliers send back: read it, match it to our orders, and record it once."""
