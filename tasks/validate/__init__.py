"""Check the tables as read, and the forecast, with Great Expectations."""
