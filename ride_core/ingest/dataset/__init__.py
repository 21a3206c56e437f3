"""Finding a data set's files, and reading its sidecars and tables."""
