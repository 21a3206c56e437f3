"""What can be measured on a waveform. NumPy only."""
