"""From checked lines to orders that a supplier has: holds, decisions, files and delivery."""
