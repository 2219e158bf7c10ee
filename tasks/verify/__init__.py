"""The last check of today's lines, which shares no code with the solvers."""
