"""What all packages share: trials, signals, errors, text, seeds and threads."""
