"""RIDE itself, with the arithmetic of its authors' toolbox."""

from ride_core.decomposition.ride.rounds import solve

__all__ = ["solve"]
