"""A component's onset, peak and offset, from its topography."""
