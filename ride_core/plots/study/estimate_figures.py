"""Figures of estimates with their intervals, and of correlations."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from ride_core.core.signals import Floats
from ride_core.plots.style import COLOURS, GREY, legend_below, line, new_figure, short

Interval = tuple[float, float, float]  # the estimate, and its lower and upper end
_MARKERS = "osD^v"


def interval_plot(
    rows: Mapping[str, Mapping[str, Interval]], axis: str, limits: tuple[float, float] | None = None
) -> Figure:
    """A row for each name, with a mark for each of its series."""
    series = list(dict.fromkeys(name for marks in rows.values() for name in marks))
    figure, ((ax,),) = new_figure(1, 1, width=8, row_height=0.7 + len(rows) * (0.2 + 0.09 * len(series)))
    ax.axvline(0, color=GREY, linewidth=0.5)
    for index, name in enumerate(series):
        places = np.array([place for place, marks in enumerate(rows.values()) if name in marks], dtype=float)
        places += 0.7 * ((index + 0.5) / len(series) - 0.5)
        value, low, high = np.array([marks[name] for marks in rows.values() if name in marks]).T
        colour = line(index)["color"]
        ax.hlines(places, low, high, color=colour)
        ax.plot(
            value,
            places,
            _MARKERS[index % len(_MARKERS)],
            color=colour,
            markersize=4,
            label=short(name),
            clip_on=False,
        )
    ax.set_yticks(range(len(rows)), [short(name, 40) for name in rows])
    ax.set(xlabel=axis, xlim=limits, ylim=(len(rows) - 0.5, -0.5))
    legend_below(figure, ax)
    return figure


def scatter_panels(panels: Sequence[tuple[str, Floats, Floats]], x_axis: str, y_axis: str) -> Figure:
    """For each title, a point for each participant, with the least-squares line."""
    rows = -(-len(panels) // 5)
    columns = -(-len(panels) // rows)
    figure, axes = new_figure(rows, columns, width=min(11, 0.6 + 3 * columns), row_height=2.2)
    for ax in axes.flat[len(panels) :]:
        ax.remove()
    for ax, (title, x, y) in zip(axes.flat, panels, strict=False):
        ax.plot(x, y, "o", color=COLOURS[0], markersize=3.5, alpha=0.8)
        ends, slope = np.array([x.min(), x.max()]), np.cov(x, y)[0, 1] / x.var(ddof=1)
        ax.plot(ends, y.mean() + slope * (ends - x.mean()), color="black", linewidth=0.9)
        ax.set(title=title, xlabel=short(x_axis, 24))
    for ax in axes[:, 0]:
        ax.set_ylabel(y_axis)
    return figure
