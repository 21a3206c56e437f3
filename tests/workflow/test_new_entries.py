"""A method and a kind of measure are each one entry in one table."""
