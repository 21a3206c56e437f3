"""From events and logs to trials with their responses."""
