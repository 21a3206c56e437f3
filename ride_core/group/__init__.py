"""Grand averages and statistics across participants."""
