"""One item's lots under every term at once: the problem that the weekly run solves."""
