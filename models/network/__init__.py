"""The same policy in the weekly run: levels that follow the forecast, from the real stock."""
