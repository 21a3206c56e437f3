"""The classical averages: locked to the response or to a latency, and binned by reaction time."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ride_core.core.errors import RideError
from ride_core.core.results import Summarised, trials_frame
from ride_core.core.signals import Bools, Floats, round_half_away
from ride_core.core.trials import NO_TRIALS, Trials, as_trials
from ride_core.timing.checks import checked_rts, checked_times

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

BIN_EDGES_PERCENT = (0, 30, 60, 90)
FEWEST_TRIALS_TO_BIN = 4


@dataclass(frozen=True, repr=False)
class Average(Summarised):
    """A locked average, or one bin of RTs, on the epoch's own time axis.

    Attributes:
        waveform: (channels, samples), in the unit of the data.
        kept: Whether each trial was averaged.
        median_ms: The median of the kept trials' RTs or latencies. A locked average has its event here.
        standard: Of a locked average: the same trials, locked to the stimulus.
        marker_ms: Each trial's RT or latency.
        marker: Which of the two that is: `rt_ms` or `latency_ms`.
    """

    waveform: Floats
    kept: Bools
    median_ms: float
    standard: Floats | None = None
    marker: str = "rt_ms"
    marker_ms: Floats | None = None
    source: Trials = field(default=NO_TRIALS, compare=False)

    @property
    def n_trials(self) -> int:
        """The number of trials in the average."""
        return int(self.kept.sum())

    @property
    def n_dropped(self) -> int:
        """The number of trials that are not."""
        return len(self.kept) - self.n_trials

    @property
    def times_ms(self) -> Floats:
        """The time of each sample."""
        return self.source.times_ms

    def to_data_frame(self) -> "DataFrame":
        """A row for each trial: its RT or latency, whether it was averaged, and the metadata of Epochs."""
        return trials_frame({self.marker: self.marker_ms, "kept": self.kept}, self.source)

    def plot(self, picks: Any = None, *, axes: Any = None, show: bool = True) -> "Figure":
        """The average beside the stimulus-locked one, in one axes. Arguments as for `Decomposition.plot`."""
        from ride_core.plots import canvas, picking
        from ride_core.plots.results import timing_figures

        view = picking.view_of(self.source, picks, self.waveform)
        return canvas.draw_for_user(timing_figures.averages, axes, show, [self], view)

    def _summary(self) -> dict[str, str]:
        return {
            "trials": f"{self.n_trials} of {len(self.kept)}",
            "median RT" if self.marker == "rt_ms" else "median latency": f"{self.median_ms:.0f} ms",
        }


@dataclass(frozen=True, repr=False)
class BinnedAverages(Summarised):
    """The result of `rt_binned_averages`.

    Attributes:
        bins: A stimulus-locked `Average` for each bin, from the fastest responses to the slowest.
        n_dropped: The trials in no bin: the slowest, and those without an RT.
    """

    bins: tuple[Average, ...]
    n_dropped: int

    def to_data_frame(self) -> "DataFrame":
        """A row for each trial: its RT, its `bin` from 1 (NaN if dropped), and the metadata of Epochs."""
        numbers = np.select([one.kept for one in self.bins], range(1, len(self.bins) + 1), np.nan)
        return trials_frame({"rt_ms": self.bins[0].marker_ms, "bin": numbers}, self.bins[0].source)

    def plot(self, picks: Any = None, *, axes: Any = None, show: bool = True) -> "Figure":
        """Each bin's average and median RT, in one axes. Arguments as for `Decomposition.plot`."""
        from ride_core.plots import canvas, picking
        from ride_core.plots.results import timing_figures

        view = picking.view_of(self.bins[0].source, picks, np.hstack([one.waveform for one in self.bins]))
        return canvas.draw_for_user(timing_figures.averages, axes, show, self.bins, view)

    def _summary(self) -> dict[str, str]:
        return {
            "trials": ", ".join(str(one.n_trials) for one in self.bins),
            "median RT": ", ".join(f"{one.median_ms:.0f}" for one in self.bins) + " ms",
            "dropped": str(self.n_dropped),
        }


def response_locked_average(
    data: Any, *, rt_ms: ArrayLike, sfreq: float | None = None, tmin_ms: float | None = None
) -> Average:
    """Average with every response moved to the median RT. Trials whose RT is NaN are dropped.

    `data` is an array (trials, channels, samples) with `sfreq` and `tmin_ms`, or `mne.Epochs`, with which
    `rt_ms` may name a metadata column.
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
    `data` is an array (trials, channels, samples) with `sfreq` and `tmin_ms`, or `mne.Epochs`, with which
    `latency_ms` may name a metadata column.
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

    `data` is an array (trials, channels, samples) with `sfreq` and `tmin_ms`, or `mne.Epochs`, with which
    `rt_ms` may name a metadata column.
    """
    trials = as_trials(data, sfreq, tmin_ms)
    rt_ms = checked_rts(trials, rt_ms)
    count = int(np.isfinite(rt_ms).sum())
    if count < FEWEST_TRIALS_TO_BIN:
        raise RideError(f"rt_ms holds {count} reaction times. Binning needs at least {FEWEST_TRIALS_TO_BIN}.")
    ranks = np.argsort(np.argsort(rt_ms, kind="stable"))  # NaN ranks last
    bins, source = [], trials.without_data()
    for first, stop in pairwise(round_half_away(np.array(BIN_EDGES_PERCENT) * count / 100)):
        kept = (ranks >= first) & (ranks < stop)
        waveform, median_ms = trials.data[kept].mean(axis=0), float(np.median(rt_ms[kept]))
        bins.append(Average(waveform, kept, median_ms, marker_ms=rt_ms, source=source))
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
    standard = np.tensordot(kept / kept.sum(), trials.data, axes=1)
    return Average(total / counts, kept, median_ms, standard, setting, marker_ms, trials.without_data())
