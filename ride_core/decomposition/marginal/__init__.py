"""A decomposition that averages over each trial's possible latencies. See docs/joint.md."""
