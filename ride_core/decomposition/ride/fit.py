"""What the plain and the fast RIDE have in common: their limits, when they stop, and what they find."""

from typing import NamedTuple

import numpy as np

from ride_core.core.errors import RideError
from ride_core.core.signals import Bools, Floats, Ints
from ride_core.decomposition.problem import Problem
from ride_core.decomposition.ride.layout import SampleLayout

SEPARATION_LOWPASS_HZ = 20  # this and the next two are the toolbox's
MOST_ROUNDS = 4
MOST_SWEEPS = 100
# A cluster retires once its change shrinks by less than this share of how it shrank in the third sweep.
RETIREMENT_SHARE = 0.01


class RideSolution(NamedTuple):
    """Waveforms and lags in working samples. The dictionaries hold the clusters of unknown latency."""

    standard: Floats  # (channels, samples of the data)
    waveforms: Floats  # (clusters, channels, samples), aligned and released from their windows
    stimulus_locked: Floats
    amplitudes: Floats  # (clusters, trials, channels)
    lags: Ints  # (clusters, trials)
    used_lags: Ints  # those that the waveforms were made with, one update older
    no_peak: dict[int, Bools]
    lag_changes: dict[int, list[float]]  # the mean absolute change in each round
    sweeps: list[int]  # the most that any channel needed in each round


def is_last_round(number: int, free_by_cluster: list[Bools]) -> bool:
    if number == MOST_ROUNDS or not free_by_cluster:
        return True
    free = np.concatenate(free_by_cluster)
    # The toolbox's progress bar reaches 99%: free share × (10 − round) / 10 is at most 1%.
    return bool(10 * np.count_nonzero(free) * (10 - number) <= free.size)


def varying_latency_channels(problem: Problem, layout: SampleLayout, flat: Bools) -> Ints:
    picks = problem.latency_channels[~flat[problem.latency_channels]]
    if layout.radii and not picks.size:
        raise RideError(
            "Every latency channel is flat, so no latency can be estimated. Check the data, or choose other "
            "latency_channels."
        )
    return picks
