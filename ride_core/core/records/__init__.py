"""What one step hands to the next, and the figures are drawn from."""
