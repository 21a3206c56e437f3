"""Trials and BIDS studies with known truth."""
