"""The statistical tests, and their corrections."""
