"""Arrays in, arrays out: RIDE and its siblings, with one result type."""
