"""A problem in working samples: the grid, and each cluster's window, search radius and known lags."""

import math
from dataclasses import dataclass

import numpy as np

from ride_core.core.errors import RideError
from ride_core.core.signals import TIME_TOLERANCE_MS, Ints, round_half_away
from ride_core.decomposition.problem import Cluster, Problem

FEWEST_SEARCH_STEPS = 2  # a peak needs a neighbour on each side


@dataclass(frozen=True)
class SampleLayout:
    """Clusters are numbered in the order of the problem."""

    step_ms: float
    picked: Ints  # the index in the data of each working sample
    windows: Ints  # (clusters, 2): the first and the last working sample
    radii: dict[int, int]  # of the latent clusters
    sweep_order: Ints  # the lead cluster comes first
    known_lags: Ints  # (clusters, trials); zero for S and the latent clusters

    @property
    def samples(self) -> int:
        return len(self.picked)

    def bins(self, hz: float, samples: int) -> float:
        """How many Fourier bins of the padded series lie below a frequency."""
        return 10 * hz * samples * self.step_ms / 1000


def floor(ratio: float) -> int:
    """Round a ratio of times down, forgiving floating-point dust."""
    return math.floor(ratio + TIME_TOLERANCE_MS)


def centred(positions: np.ndarray) -> Ints:
    """Whole lags from the median position."""
    ordered = np.sort(positions)
    return round_half_away(positions - (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2)


def lay_out(problem: Problem) -> SampleLayout:
    trials, clusters, step_ms = problem.trials, problem.clusters, problem.step_ms
    count, _, samples = trials.data.shape
    picked = round_half_away(np.linspace(1, samples, floor(samples * trials.sample_ms / step_ms))) - 1
    windows = np.array(
        [[floor((end - trials.tmin_ms) / step_ms) for end in cluster.window_ms] for cluster in clusters]
    ) - (0, 2)
    lags = np.zeros((len(clusters), count), dtype=np.int64)
    radii = {}
    for index, cluster in enumerate(clusters):
        first, last = windows[index]
        if last - first < 4:
            raise RideError(
                f"windows_ms['{cluster.name}'] leaves under five working samples in the epoch. Widen it."
            )
        if cluster.marker_ms is not None:
            lags[index] = centred(cluster.marker_ms / step_ms)
        elif cluster.kind == "latent":
            radii[index] = _radius(cluster, int(last - first + 1), problem)
    middle = [index for index, cluster in enumerate(clusters) if cluster.kind in ("latent", "marker")]
    lead = middle[-1] if middle else len(clusters) - 1
    order = np.array([lead, *(index for index in range(len(clusters)) if index != lead)])
    return SampleLayout(step_ms, picked, windows, radii, order, lags)


def _radius(cluster: Cluster, window_samples: int, problem: Problem) -> int:
    step_ms, widest = problem.step_ms, window_samples // 2
    lowest_hz = 100 / (window_samples * step_ms)
    if floor(problem.latency_lowpass_hz / lowest_hz) < 1:
        raise RideError(
            f"latency_lowpass_hz is {problem.latency_lowpass_hz:g}, which leaves nothing of the window of "
            f"'{cluster.name}'. Raise it above {lowest_hz:.3g} Hz, or widen the window."
        )
    radius = widest if cluster.max_lag_ms is None else floor(cluster.max_lag_ms / step_ms)
    if not FEWEST_SEARCH_STEPS <= radius <= widest:
        raise RideError(
            f"max_lag_ms is {cluster.max_lag_ms:g} for '{cluster.name}'. With that cluster's window and a "
            f"step of {step_ms:g} ms it must lie between {FEWEST_SEARCH_STEPS * step_ms:.10g} and "
            f"{widest * step_ms:.10g} ms."
        )
    return radius
