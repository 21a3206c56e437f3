"""`init`: from a data set to a draft of its settings."""
