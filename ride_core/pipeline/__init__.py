"""What the Snakefile and the command line know before any job starts."""
