"""Getting a released order's file to a supplier who does not collect it from the outbox."""
