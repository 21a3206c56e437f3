"""Opening a recording: its channels, positions, triggers and marks."""
