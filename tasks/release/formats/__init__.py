"""Orders as documents, and the files that suppliers' systems read."""
