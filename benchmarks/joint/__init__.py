"""The joint fit on known truth in real EEG. Run `python -m benchmarks.joint` from the repository's root."""
