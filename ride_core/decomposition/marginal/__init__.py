"""A decomposition that averages over each trial's possible latencies. See docs/marginal.md."""

from ride_core.decomposition.marginal.solver import solve

__all__ = ["solve"]
