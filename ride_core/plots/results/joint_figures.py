"""Figures of the joint fit."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ride_core.core.records.results import JointFitLike
from ride_core.core.results import Row
from ride_core.plots.canvas import Canvas
from ride_core.plots.picking import View
from ride_core.plots.style import COLOURS, GREY, TIME, erp_axes, line, new_figure, short

_PART_COLOURS = {
    "whole": GREY,
    "size": COLOURS[0],
    "latency": COLOURS[1],
    "jitter": COLOURS[2],
    "rest": "#BBB",
}
_PART_NAMES = {"whole": "The standard effect", "rest": "the rest"}


def conditions(canvas: Canvas, fit: JointFitLike, view: View) -> Figure:
    """One participant's fit. What the data do not determine is not drawn."""
    figure, ((erps, components, latencies),) = canvas.grid(1, 3, 3.3, sharex=True)
    erp_axes(erps, fit.times_ms, f"The standard ERP, {view.title}", unit=view.unit)
    erp_axes(components, fit.times_ms, "C without jitter", unit=view.unit)
    latencies.set(title="The latency of C's peak", xlabel=TIME, ylabel="Share of trials (most common = 1)")
    for index, (name, c) in enumerate(fit.c.items()):
        erps.plot(fit.times_ms, view.weights @ fit.standard[name], label=short(str(name)), **line(index))
        if np.isfinite(fit.latency_ms[name]):
            components.plot(fit.times_ms, view.weights @ c, **line(index))
        if np.isfinite(fit.jitter_ms[name]):
            times_ms, shares = fit.latency_shares(name)
            latencies.plot(times_ms, shares / shares.max(), **line(index))
    latencies.set_xlim(fit.times_ms[[0, -1]])
    canvas.legend(erps)
    return figure


def effect_parts(panels: dict[str, Sequence[Row]]) -> Figure:
    """By title: the rows of parts.tsv."""
    columns = min(len(panels), 3)
    rows = -(-len(panels) // columns)
    figure, axes = new_figure(
        rows, columns, width=1.4 + 3.2 * columns, row_height=1.7, sharex=True, sharey=True
    )
    for ax in axes.flat[len(panels) :]:
        ax.remove()
    for ax, (title, parts) in zip(axes.flat, panels.items(), strict=False):
        names, means = [row["part"] for row in parts], [row["mean_difference"] for row in parts]
        margins = [row.get("ci_high", mean) - mean for row, mean in zip(parts, means, strict=True)]
        ax.barh(
            range(len(parts)), means, xerr=margins, color=[_PART_COLOURS[name] for name in names], height=0.7
        )
        ax.axvline(0, color="black", linewidth=0.6)
        ax.set_yticks(range(len(parts)), [_PART_NAMES.get(name, f"due to {name}") for name in names])
        ax.tick_params(labelbottom=True)
        ax.set(title=short(title, 44), xlabel="Difference (µV)", ylim=(len(parts) - 0.4, -0.6))
    return figure
