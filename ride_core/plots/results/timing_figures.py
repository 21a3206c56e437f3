"""Figures of single-trial latencies, of a component's timing, and of the classical averages."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ride_core.core.records.results import AverageLike, ComponentTimingLike, LatencyEstimateLike
from ride_core.core.signals import Floats, Ints, clipped_window
from ride_core.plots import style
from ride_core.plots.canvas import Canvas
from ride_core.plots.picking import View, view_of
from ride_core.plots.results.decomposition_figures import map_samples
from ride_core.plots.scalp import Scalp, draw_maps
from ride_core.plots.style import COLOURS, GREY, SHADE, TIME, erp_axes, in_unit, line, short

_MARKERS = {"onset": ">", "peak": "*", "offset": "<"}
# More would make a page large, and no screen shows them.
_MOST_MATRIX_SAMPLES = 200
_BEFORE: dict[str, Any] = {"color": GREY, "linestyle": "--", "label": "stimulus-locked"}


def averages(canvas: Canvas, found: Sequence[AverageLike], view: View) -> Figure:
    """One locked average, or the bins of RT."""
    figure, ((ax,),) = canvas.grid(1, 1, 3.6, 7)
    times_ms, event = found[0].times_ms, "RT" if found[0].marker == "rt_ms" else "latency"
    erp_axes(ax, times_ms, view.title, unit=view.unit)
    for index, average in enumerate(found):
        name = f"bin {index + 1}" if len(found) > 1 else "one bin"
        if average.standard is not None:
            ax.plot(times_ms, view.weights @ average.standard, **_BEFORE)
            name = "response-locked" if event == "RT" else "latency-locked"
        label = f"{name}, {average.n_trials} trials"
        ax.plot(times_ms, view.weights @ average.waveform, label=label, **line(index))
        # Latencies may count from their own median, and then mark no time in the epoch.
        if event == "RT":
            ax.axvline(average.median_ms, color=line(index)["color"], linestyle=":", linewidth=1)
    if event == "RT":
        ax.plot([], color="black", linestyle=":", linewidth=1, label="median RT")
    canvas.legend(ax)
    return figure


def searched_view(estimate: LatencyEstimateLike, picks: Any = None) -> View:
    """By default the channels that were searched; of a whole map, the largest in the window."""
    erp = estimate.standard[:, clipped_window(estimate.times_ms, estimate.window_ms)]
    if picks is None:
        picks = list(estimate.channels)
        if estimate.method == "topography":
            picks = picks[np.nan_to_num(np.abs(erp[picks])).max(axis=1).argmax()]
    return view_of(estimate.source, picks, erp)


def alignment(canvas: Canvas, estimate: LatencyEstimateLike, view: View) -> Figure:
    """Figures 3C, 3D and 4 of Wang, Zhu and Tian, for any method."""
    figure, ((spread, waves, power),) = canvas.grid(1, 3, 3.2)
    _histogram(spread, estimate)
    gain = f": {estimate.gfp_gain:.2f} times as high" if np.isfinite(estimate.gfp_gain) else ""
    erps = (view.weights @ estimate.standard, view.weights @ estimate.aligned)
    powers = view.weights.sum() * np.array(estimate.field_power())
    for ax, title, (before, after) in (
        (waves, f"The ERP, {view.title}", erps),
        (power, f"Field power{gain}", powers),
    ):
        erp_axes(ax, estimate.times_ms, title, unit=view.unit)
        ax.axvspan(*estimate.window_ms, color=SHADE, zorder=0, label="searched window")
        ax.plot(estimate.times_ms, before, **_BEFORE)
        ax.plot(estimate.times_ms, after, color=COLOURS[1], label="realigned")
    power.set_ylabel(in_unit("Global field power", view.unit))
    canvas.legend(spread, waves)
    return figure


def _histogram(ax: Axes, estimate: LatencyEstimateLike) -> None:
    latency_ms, step_ms = estimate.latency_ms[estimate.kept], estimate.source.sample_ms
    first_ms, last_ms = estimate.window_ms
    # Latencies lie on samples, so every bar spans equally many of them.
    chosen = np.histogram_bin_edges(latency_ms, "sqrt")
    width_ms = step_ms * max(1, round((chosen[1] - chosen[0]) / step_ms))
    edges = np.arange(first_ms - step_ms / 2, last_ms + width_ms, width_ms)
    ax.stairs(np.histogram(latency_ms, edges)[0], edges, fill=True, color=COLOURS[5], label="latencies")
    title = f"{len(latency_ms)} of {len(estimate.kept)} trials"
    if estimate.sd_ms > 0:
        times_ms = np.linspace(edges[0], edges[-1], 200)
        z = (times_ms - estimate.mean_ms) / estimate.sd_ms
        density = np.exp(-(z**2) / 2) / (estimate.sd_ms * np.sqrt(2 * np.pi))
        ax.plot(times_ms, len(latency_ms) * width_ms * density, color="black", label="normal fit")
        title += f": mean {estimate.mean_ms:.0f} ms, SD {estimate.sd_ms:.0f} ms"
    ax.set(title=title, xlabel=f"Latency by the {estimate.method} method (ms)", ylabel="Trials")
    ax.locator_params("y", integer=True)


def evolution(
    canvas: Canvas, timing: ComponentTimingLike, shown: Ints, scale: float, unit: str, scalp: Scalp | None
) -> Figure:
    """Figure 1 of Wang, Zhu and Tian."""
    if scalp:
        figure, axes = canvas.row_below_strip(3, 3.5)
        samples = map_samples(timing.times_ms, None)
        maps = [(f"{timing.times_ms[sample]:.0f} ms", timing.erp[:, sample]) for sample in samples]
        image = draw_maps(axes[3:], maps, scalp)
        axes[3].figure.colorbar(
            image, label=in_unit("Amplitude", scalp.unit), pad=0.02, aspect=10, panchor=False
        )
    else:
        figure, (axes,) = canvas.grid(1, 3, 3.5)
    waves, times_ms = axes[0], timing.times_ms
    erp_axes(waves, times_ms, "The ERP and its field power", unit=unit)
    waves.axvspan(*timing.window_ms, color=SHADE, zorder=0, label="searched window")
    waves.plot(times_ms, scale * timing.erp[shown].T, color="#AAAAAA", linewidth=0.5)
    _marked_power(waves, timing, scale, color=COLOURS[1], label="global field power")
    every = slice(None, None, -(-len(times_ms) // _MOST_MATRIX_SAMPLES))
    half_ms = (times_ms[every][1] - times_ms[0]) / 2
    span_ms = (times_ms[0] - half_ms, times_ms[every][-1] + half_ms)
    gradient = timing.gradient()[every, every]
    matrices = (
        ("Similarity of the maps", timing.similarity()[every, every], "Cosine", "viridis", (-1, 1)),
        ("Its gradient", gradient, "Change per ms", "Greys", (0, np.percentile(gradient, 99) or 1)),
    )
    for ax, (title, matrix, label, colours, limits) in zip(axes[1:3], matrices, strict=True):
        image = ax.imshow(
            matrix, colours, origin="lower", extent=span_ms * 2, aspect="auto", interpolation="none"
        )
        image.set_clim(limits)
        ax.figure.colorbar(image, label=label)
        ax.set(title=title, xlabel=TIME, ylabel=TIME)
        for corner, marker in _MARKERS.items():
            time_ms = getattr(timing, f"{corner}_ms")
            _mark(ax, time_ms, time_ms, marker, COLOURS[1], corner)
    if timing.reason:
        canvas.heading(f"Missing: {timing.reason}")
    canvas.legend(waves)
    return figure


def timed_powers(panels: Mapping[str, Mapping[str, ComponentTimingLike]]) -> Figure:
    """By title and waveform: the field power, with the component's onset, peak and offset."""
    columns = min(len(panels), 3)
    figure, axes = style.new_figure(-(-len(panels) // columns), columns, width=min(11, 7 * columns))
    for ax in axes.flat[len(panels) :]:
        ax.remove()
    for ax, (title, timings) in zip(axes.flat, panels.items(), strict=False):
        for index, (waveform, timing) in enumerate(timings.items()):
            dashes = "--" if waveform == "standard" else "-"
            _marked_power(ax, timing, 1, color=COLOURS[index], linestyle=dashes, label=waveform)
        ax.set(title=short(title), xlabel=TIME, ylabel="Global field power (µV)")
    style.legend_below(figure, *axes.flat[: len(panels)])
    return figure


def _marked_power(ax: Axes, timing: ComponentTimingLike, scale: float, **look: Any) -> None:
    power: Floats = scale * timing.gfp
    ax.plot(timing.times_ms, power, **look)
    for corner, marker in _MARKERS.items():
        time_ms = getattr(timing, f"{corner}_ms")
        _mark(ax, time_ms, np.interp(time_ms, timing.times_ms, power), marker, look["color"], corner)


def _mark(ax: Axes, x: float, y: float, marker: str, colour: str, label: str) -> None:
    if np.isfinite(x):
        ax.plot(x, y, marker, color="black", markerfacecolor=colour, markersize=9, label=label)
