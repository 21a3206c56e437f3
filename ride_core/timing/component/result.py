"""The result of `component_timing`."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ride_core.core.results import Summarised
from ride_core.core.signals import Floats
from ride_core.core.trials import NO_TRIALS, Trials
from ride_core.core.units import unit_column
from ride_core.timing.component.similarity_edges import SILENT_SHARE, scharr_gradient, unit_maps

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

CORNERS = ("onset", "peak", "offset")


@dataclass(frozen=True, repr=False)
class ComponentTiming(Summarised):
    """The result of `component_timing`. What could not be found is NaN.

    Attributes:
        onset_ms: Where the component's map begins.
        peak_ms: Where its global field power is largest.
        offset_ms: Where its map ends.
        duration_ms: From onset to offset.
        rise_speed_per_s: The growth of the field power from onset to peak, in the data's unit per second.
        fall_speed_per_s: Its decline from peak to offset.
        reason: Why something is missing; None if nothing is.
        refined: Which of `onset`, `peak` and `offset` come from the fit of the flanks.
        gfp: The global field power over the whole epoch.
        times_ms: The time of each sample.
        erp: (channels, samples): the average that was timed, with all its channels.
        window_ms: The first and the last sample that was searched.
        channels: The indices of the channels that form the maps.
    """

    gfp: Floats
    times_ms: Floats
    onset_ms: float = np.nan
    peak_ms: float = np.nan
    offset_ms: float = np.nan
    duration_ms: float = np.nan
    rise_speed_per_s: float = np.nan
    fall_speed_per_s: float = np.nan
    reason: str | None = None
    refined: tuple[str, ...] = ()
    erp: Floats = field(default_factory=lambda: np.empty((0, 0)))
    window_ms: tuple[float, float] = (np.nan, np.nan)
    channels: tuple[int, ...] = ()
    source: Trials = field(default=NO_TRIALS, compare=False)

    def similarity(self) -> Floats:
        """(samples, samples): the cosine between each two maps."""
        maps = self._maps()
        return maps.T @ maps

    def gradient(self) -> Floats:
        """(samples, samples): how fast the similarity changes, per ms. Boundaries are its ridges."""
        return scharr_gradient(self._maps(), self.source.sample_ms)

    def to_data_frame(self) -> "DataFrame":
        """One row, as an average has no trials: the times, the speeds, `reason` and the `unit` of Epochs."""
        import pandas as pd

        names = [f"{name}_ms" for name in (*CORNERS, "duration")]
        names += ["rise_speed_per_s", "fall_speed_per_s", "reason"]
        return pd.DataFrame(
            {name: [getattr(self, name)] for name in names} | unit_column(self.source, self.channels)
        )

    def plot(self, picks: Any = None, *, info: Any = None, axes: Any = None, show: bool = True) -> "Figure":
        """Figure 1 of Wang, Zhu and Tian: the ERP with its field power, the similarity and its gradient.

        Args:
            picks: The channels whose waveforms are drawn. By default those that were timed.
            info: For an array: an `mne.Info` with the channels' positions. Without positions there is no row
                of maps over time.
            axes: Three Matplotlib axes to draw in, and a fourth if the maps are wanted.
            show: Whether to show the figure.
        """
        from ride_core.plots import canvas, picking
        from ride_core.plots.results import timing_figures

        timed = list(self.channels)
        shown = picking.channels_of(self.source, timed if picks is None else picks)
        wanted = axes is None or np.size(axes) == 4
        scalp = picking.scalp_if_placed(self.source, timed, info) if wanted else None
        scale, unit = picking.unit_of(self.source, shown)
        return canvas.draw_for_user(timing_figures.evolution, axes, show, self, shown, scale, unit, scalp)

    def _maps(self) -> Floats:
        return unit_maps(self.erp[list(self.channels)], SILENT_SHARE * self.gfp.max())

    def _summary(self) -> dict[str, str]:
        times_ms = {corner: getattr(self, f"{corner}_ms") for corner in CORNERS}
        found = {corner: f"{ms:.0f} ms" for corner, ms in times_ms.items() if np.isfinite(ms)}
        return found | {"missing": self.reason or ""}
