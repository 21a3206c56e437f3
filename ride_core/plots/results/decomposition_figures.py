"""Figures of one decomposition's waveforms and maps."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ride_core.core.errors import RideError
from ride_core.core.records.results import DecompositionLike
from ride_core.core.signals import Floats, Ints
from ride_core.plots.canvas import Canvas, GivenAxes
from ride_core.plots.picking import View
from ride_core.plots.scalp import Scalp, draw_maps
from ride_core.plots.style import GREY, erp_axes, in_unit, line, short

_MOST_MAPS = 8


def waveforms(canvas: Canvas, result: DecompositionLike, view: View) -> Figure:
    figure, (axes,) = canvas.grid(1, 3, 3.3, sharey=True)
    times_ms = result.times_ms
    titles = (f"The ERP, {view.title}", "Components, latency-aligned", "Components, stimulus-locked")
    for ax, title in zip(axes, titles, strict=True):
        erp_axes(ax, times_ms, title, unit=view.unit)
        ax.plot(times_ms, view.weights @ result.standard, color=GREY, linestyle="--", label="standard")
    axes[0].plot(times_ms, view.weights @ result.reconstructed, color="black", label="reconstructed")
    for ax, forms in zip(axes[1:], (result.components, result.stimulus_locked), strict=True):
        ax.set_ylabel("")
        for index, (name, form) in enumerate(forms.items()):
            ax.plot(times_ms, view.weights @ form, label=short(name.upper()), **line(index))
    canvas.legend(*axes)
    return figure


def map_samples(epoch_ms: Floats, times_ms: Any) -> Ints:
    """The samples nearest to the times; by default to round ones after the stimulus."""
    if times_ms is None:
        first = max(epoch_ms[0], 0) if epoch_ms[-1] > 0 else epoch_ms[0]
        rounded = np.array(MaxNLocator(_MOST_MAPS + 2, steps=[1, 2, 2.5, 5]).tick_values(first, epoch_ms[-1]))
        times_ms = rounded[(rounded > first) & (rounded <= epoch_ms[-1])]
    try:
        wanted = np.array(times_ms, dtype=np.float64).ravel()
    except (TypeError, ValueError):
        wanted = np.array([])
    step_ms = epoch_ms[1] - epoch_ms[0]
    if not wanted.size or not ((wanted >= epoch_ms[0] - step_ms) & (wanted <= epoch_ms[-1] + step_ms)).all():
        raise RideError(
            f"times_ms is {times_ms!r}. Give times inside the epoch, {epoch_ms[0]:.0f} to "
            f"{epoch_ms[-1]:.0f} ms."
        )
    if 0 < np.abs(wanted).max() <= epoch_ms[-1] / 1000:
        raise RideError(f"times_ms is at most {wanted.max():g}, which looks like seconds. Give it in ms.")
    return np.asarray(np.abs(epoch_ms - wanted[:, None]).argmin(axis=1))


def topomaps(canvas: Canvas, result: DecompositionLike, scalp: Scalp, times_ms: Any = None) -> Figure:
    """A row of maps for each latency-aligned component."""
    samples, rows = map_samples(result.times_ms, times_ms), len(result.components)
    columns = len(samples) if isinstance(canvas, GivenAxes) and canvas.axes.size > rows else 1
    size = min(1.8, 9.6 / len(samples))
    figure, axes = canvas.grid(rows, columns, rows * (1.2 * size + 0.15) + 0.2, size * len(samples) + 1.4)
    maps = [
        (f"{short(name.upper(), 8)}, {result.times_ms[sample]:.0f} ms", component[:, sample])
        for name, component in result.components.items()
        for sample in samples
    ]
    image = draw_maps(list(axes.flat), maps, scalp)
    figure.colorbar(image, ax=list(axes.flat), label=in_unit("Amplitude", scalp.unit), shrink=0.6, pad=0.02)
    return figure
