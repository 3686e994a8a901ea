"""Standard errors of each kind, and the intervals that are built on them."""
