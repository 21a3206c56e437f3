"""Every method on the same known truth. Run `python -m benchmarks.scoreboard` from the repository's root."""
