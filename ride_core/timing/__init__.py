"""Single-trial latencies, component onsets and the classical averages."""
