"""From a forecast and a service target to the stock that each period must keep."""
