"""Weekly demand forecasts, for many series at once."""
