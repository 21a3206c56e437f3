"""A run under `ride-bids`: starting, showing and stopping it."""
