"""From terms, stock and a forecast to this week's lines. `planner` is the way in."""
