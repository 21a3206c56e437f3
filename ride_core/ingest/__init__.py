"""BIDS files to trials to epochs."""
