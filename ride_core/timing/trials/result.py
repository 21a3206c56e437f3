"""The result that every single-trial latency method returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ride_core.core.results import Summarised, trials_frame
from ride_core.core.signals import Bools, Floats
from ride_core.core.trials import NO_TRIALS, Trials
from ride_core.timing.averages import locked_average
from ride_core.timing.curves import NOWHERE, global_field_power
from ride_core.timing.trials.search import Picks, Search

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

# Two or three chance hits are no sign that a window is too narrow.
EDGE_SHARE, CHANCE_HITS = 0.1, 3


@dataclass(frozen=True, repr=False)
class LatencyEstimate(Summarised):
    """The result of `estimate_latencies`. Summaries are over the kept trials, and NaN if those are too few.

    Attributes:
        method: The method that made it.
        latency_ms: Each trial's latency from the stimulus; NaN where it was rejected.
        kept: Whether each trial has a latency.
        reason: Why each trial was rejected; None where it was kept.
        kept_share: The share of trials that were kept.
        mean_ms: The latencies' mean.
        sd_ms: Their SD.
        mode_ms: Their mode.
        skewness: 3 (mean - median) / SD.
        average_peak_ms: The peak of the average of all trials, after the same low-pass.
        rt_bias_ms: The mean RT of the kept trials less that of all; NaN without RTs.
        aligned: (channels, samples): the kept trials' average, unfiltered, with each at the median latency.
        standard: The same trials' average before realigning.
        gfp_gain: The largest global field power in the window, after realigning over before.
        warnings: Reasons for caution.
        window_ms: The first and the last sample that was searched.
        channels: The indices of the channels that were searched.
        rt_ms: The response times that were given.
    """

    method: str
    latency_ms: Floats
    kept: Bools
    reason: tuple[str | None, ...]
    kept_share: float
    mean_ms: float
    sd_ms: float
    mode_ms: float
    skewness: float
    average_peak_ms: float
    rt_bias_ms: float
    aligned: Floats
    gfp_gain: float
    warnings: tuple[str, ...] = ()
    standard: Floats = field(default_factory=lambda: np.empty((0, 0)))
    window_ms: tuple[float, float] = (np.nan, np.nan)
    channels: tuple[int, ...] = ()
    rt_ms: Floats | None = None
    source: Trials = field(default=NO_TRIALS, compare=False)

    @property
    def times_ms(self) -> Floats:
        """The time of each sample of `aligned` and `standard`."""
        return self.source.times_ms

    def field_power(self) -> tuple[Floats, Floats]:
        """The global field power of the searched channels, before and after realigning the kept trials."""
        before, after = (
            global_field_power(erp[list(self.channels)]) for erp in (self.standard, self.aligned)
        )
        return before, after

    def to_data_frame(self) -> "DataFrame":
        """A row for each trial: its latency or why it has none, its RT, and the metadata of Epochs."""
        columns = {"latency_ms": self.latency_ms, "kept": self.kept, "reason": self.reason}
        return trials_frame(columns | ({} if self.rt_ms is None else {"rt_ms": self.rt_ms}), self.source)

    def plot(self, picks: Any = None, *, axes: Any = None, show: bool = True) -> "Figure":
        """The latencies' histogram with a normal fit, and the ERP and its field power around realigning.

        Args:
            picks: Channels to average for the ERP. By default those that were searched; for `topography`
                the largest of them.
            axes: Three Matplotlib axes to draw in.
            show: Whether to show the figure.
        """
        from ride_core.plots import canvas
        from ride_core.plots.results import timing_figures

        view = timing_figures.searched_view(self, picks)
        return canvas.draw_for_user(timing_figures.alignment, axes, show, self, view)

    def _summary(self) -> dict[str, str]:
        return {
            "method": self.method,
            "trials kept": f"{self.kept.sum()} of {len(self.kept)}",
            "mean": f"{self.mean_ms:.0f} ms" if np.isfinite(self.mean_ms) else "",
            "SD": f"{self.sd_ms:.0f} ms" if np.isfinite(self.sd_ms) else "",
        }


def summarise(method: str, search: Search, picks: Picks, rt_ms: Floats | None) -> LatencyEstimate:
    trials, times_ms = search.trials, search.trials.times_ms
    kept = picks.reasons == ""
    latency_ms = np.where(kept, times_ms[picks.samples], np.nan)
    mean_ms = sd_ms = mode_ms = skewness = gfp_gain = np.nan
    aligned = standard = np.full(trials.data.shape[1:], np.nan)
    if kept.any():
        mean_ms = mode_ms = float(latency_ms[kept].mean())
        average = locked_average(trials, latency_ms, "latency_ms")
        assert average.standard is not None
        aligned, standard = average.waveform, average.standard
        gfp_gain = _gfp_gain(search, standard, aligned)
    if kept.sum() > 1:
        sd_ms = float(picks.samples[kept].std(ddof=1) * trials.sample_ms)
    if sd_ms > 0:
        mode_ms = _mode_ms(latency_ms[kept], sd_ms, times_ms[search.window])
        skewness = float(3 * (mean_ms - np.median(latency_ms[kept])) / sd_ms)
    return LatencyEstimate(
        method=method,
        latency_ms=latency_ms,
        kept=kept,
        reason=tuple(str(reason) or None for reason in picks.reasons),
        kept_share=float(kept.mean()),
        mean_ms=mean_ms,
        sd_ms=sd_ms,
        mode_ms=mode_ms,
        skewness=skewness,
        average_peak_ms=np.nan if picks.average_peak == NOWHERE else float(times_ms[picks.average_peak]),
        rt_bias_ms=_rt_bias_ms(rt_ms, kept),
        aligned=aligned,
        gfp_gain=gfp_gain,
        warnings=picks.warnings + _edge_warnings(search.window, picks, kept),
        standard=standard,
        window_ms=(float(times_ms[search.window][0]), float(times_ms[search.window][-1])),
        channels=tuple(search.channels.tolist()),
        rt_ms=rt_ms,
        source=trials.without_data(),
    )


def _mode_ms(latency_ms: Floats, sd_ms: float, times_ms: Floats) -> float:
    """The sample at which a Gaussian kernel density of Silverman's bandwidth is highest."""
    lower, upper = np.percentile(latency_ms, [25, 75])
    bandwidth_ms = 0.9 * min(sd_ms, (upper - lower) / 1.34) * len(latency_ms) ** -0.2
    distances = (times_ms[:, None] - latency_ms) / max(bandwidth_ms, (times_ms[1] - times_ms[0]) / 2)
    return float(times_ms[np.exp(-0.5 * distances**2).sum(axis=1).argmax()])


def _gfp_gain(search: Search, standard: Floats, aligned: Floats) -> float:
    after, before = (
        global_field_power(erp[search.channels, search.window]).max() for erp in (aligned, standard)
    )
    return float(after / before) if before > 0 else np.nan


def _rt_bias_ms(rt_ms: Floats | None, kept: Bools) -> float:
    if rt_ms is None or np.isnan(rt_ms[kept]).all():
        return np.nan
    return float(np.nanmean(rt_ms[kept]) - np.nanmean(rt_ms))


def _edge_warnings(window: slice, picks: Picks, kept: Bools) -> tuple[str, ...]:
    at_edge = np.isin(picks.samples[kept], (window.start, window.stop - 1)).sum()
    if at_edge <= max(EDGE_SHARE * kept.sum(), CHANCE_HITS):
        return ()
    return (
        f"{at_edge} of {kept.sum()} latencies lie on an end of window_ms, so their best fit may lie outside "
        "it. Widen or move the window.",
    )
