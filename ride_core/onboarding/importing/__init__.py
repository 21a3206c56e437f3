"""`import`: from a lab's folder to a BIDS data set."""
