"""The classical averages: locked to the response or to a latency, and binned by reaction time."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ride_core.core.errors import RideError
from ride_core.core.signals import Bools, Floats, round_half_away
from ride_core.core.trials import Trials, as_trials
from ride_core.timing.checks import checked_rts, checked_times

BIN_EDGES_PERCENT = (0, 30, 60, 90)
FEWEST_TRIALS_TO_BIN = 4


@dataclass(frozen=True)
class Average:
    """An average on the epoch's own time axis."""

    waveform: Floats = field(repr=False)  # (channels, samples), in the unit of the data
    kept: Bools = field(repr=False)  # (trials,): those averaged
    median_ms: float  # of the kept trials' RTs or latencies; a locked average has its marker here

    @property
    def n_trials(self) -> int:
        return int(self.kept.sum())

    @property
    def n_dropped(self) -> int:
        return len(self.kept) - self.n_trials


@dataclass(frozen=True)
class BinnedAverages:
    """Stimulus-locked averages, from the fastest responses to the slowest."""

    bins: tuple[Average, ...]
    n_dropped: int  # the trials in no bin: the slowest, and those without an RT


def response_locked_average(
    data: Any, *, rt_ms: ArrayLike, sfreq: float | None = None, tmin_ms: float | None = None
) -> Average:
    """Average with every response moved to the median RT. Trials whose RT is NaN are dropped.

    `data` is an array (trials, channels, samples) with `sfreq` and `tmin_ms`, or `mne.Epochs`.
    """
    trials = as_trials(data, sfreq, tmin_ms)
    rt_ms = checked_rts(trials, rt_ms)
    if not trials.tmin_ms <= np.nanmedian(rt_ms) <= trials.times_ms[-1]:
        raise RideError(
            f"The median of rt_ms, {np.nanmedian(rt_ms):g} ms, lies outside the epoch, {trials.tmin_ms:g} to "
            f"{trials.times_ms[-1]:g} ms. Cut epochs that include the response."
        )
    return locked_average(trials, rt_ms, "rt_ms")


def latency_locked_average(
    data: Any, *, latency_ms: ArrayLike, sfreq: float | None = None, tmin_ms: float | None = None
) -> Average:
    """Average with every latency moved to their median. Trials whose latency is NaN are dropped.

    Only differences between the latencies count, so they may come from `estimate_latencies` or `decompose`.
    `data` is an array (trials, channels, samples) with `sfreq` and `tmin_ms`, or `mne.Epochs`.
    """
    trials = as_trials(data, sfreq, tmin_ms)
    latency_ms = checked_times(trials, latency_ms, "latency_ms")
    if 0 < np.nanmin(latency_ms) < np.nanmax(latency_ms) <= trials.times_ms[-1] / 1000:
        raise RideError(
            f"latency_ms is at most {np.nanmax(latency_ms):g}, which looks like seconds. Give ms."
        )
    return locked_average(trials, latency_ms, "latency_ms")


def rt_binned_averages(
    data: Any, *, rt_ms: ArrayLike, sfreq: float | None = None, tmin_ms: float | None = None
) -> BinnedAverages:
    """Average three bins of 30% of the trials by RT. The slowest 10%, and those with NaN, are dropped.

    `data` is an array (trials, channels, samples) with `sfreq` and `tmin_ms`, or `mne.Epochs`.
    """
    trials = as_trials(data, sfreq, tmin_ms)
    rt_ms = checked_rts(trials, rt_ms)
    count = int(np.isfinite(rt_ms).sum())
    if count < FEWEST_TRIALS_TO_BIN:
        raise RideError(f"rt_ms holds {count} reaction times. Binning needs at least {FEWEST_TRIALS_TO_BIN}.")
    ranks = np.argsort(np.argsort(rt_ms, kind="stable"))  # NaN ranks last
    bins = []
    for first, stop in pairwise(round_half_away(np.array(BIN_EDGES_PERCENT) * count / 100)):
        kept = (ranks >= first) & (ranks < stop)
        bins.append(Average(trials.data[kept].mean(axis=0), kept, float(np.median(rt_ms[kept]))))
    return BinnedAverages(tuple(bins), len(rt_ms) - sum(average.n_trials for average in bins))


def locked_average(trials: Trials, marker_ms: Floats, setting: str) -> Average:
    """Each sample is the mean of the trials that reach it, since zeros would shrink the epoch's ends."""
    kept, samples = ~np.isnan(marker_ms), trials.data.shape[-1]
    median_ms = float(np.median(marker_ms[kept]))
    # Rounding first removes the dust that would decide which way an exact half goes.
    lags = round_half_away(np.round((marker_ms[kept] - median_ms) / trials.sample_ms, 6))
    if np.ptp(lags) > samples:
        raise RideError(
            f"{setting} runs from {np.nanmin(marker_ms):g} to {np.nanmax(marker_ms):g} ms, which is more "
            "than the epoch's length. Set outliers to NaN, or cut longer epochs."
        )
    total, counts = np.zeros(trials.data.shape[1:]), np.zeros(samples)
    for trial, lag in zip(np.flatnonzero(kept), lags, strict=True):
        reached = slice(max(-lag, 0), samples - max(lag, 0))
        total[:, reached] += trials.data[trial, :, reached.start + lag : reached.stop + lag]
        counts[reached] += 1
    return Average(total / counts, kept, median_ms)
