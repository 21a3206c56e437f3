"""One latency for each trial, by the classical methods."""
