"""The look that all figures share."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ride_core.core.signals import Floats
from ride_core.plots.layout import constrained, lay_out_once, thin_images

# Okabe and Ito's palette, which readers with any colour vision can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY, SHADE, DIVERGING = "#666666", "#E4E4E4", "RdBu_r"
# The eye tells no more levels apart, and the files are half as large.
SIGNED_IMAGE: Any = {
    "cmap": mpl.colormaps[DIVERGING].resampled(33),
    "aspect": "auto",
    "interpolation": "none",
}
_LETTERS_PER_INCH = 11
_PATH, _FINE_DIGITS = re.compile(r'<path d="[^"]*'), re.compile(r"(?<=\.\d\d)\d+")
_DASHES = ("-", "--", ":", "-.")
TIME, AMPLITUDE = "Time from stimulus (ms)", "Amplitude (µV)"

_STYLE: Any = {
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Arial"],  # each text of an SVG file repeats the list
    "axes.titlesize": 9.5,
    # A fixed height spares a search for what a title might collide with.
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    # Users' names stay text, with dollar signs too.
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "ride-bids",
}


def use_style() -> None:
    """For a process that only writes reports. A user's process gets `styled`."""
    mpl.rcParams.update(_STYLE)


@contextmanager
def styled(further: Any = None) -> Iterator[None]:
    # `rc_context` would also undo what a notebook's backend sets when the first figure starts it.
    own: Any = {key: mpl.rcParams[key] for key in (*_STYLE, *(further or ()))}
    mpl.rcParams.update(_STYLE | (further or {}))
    try:
        yield
    finally:
        mpl.rcParams.update(own)


def laid_out_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout=constrained())


def in_unit(quantity: str, unit: str) -> str:
    """An axis label. An array's unit is not known, and is given as nothing."""
    return f"{quantity} ({unit})" if unit else quantity


def new_figure(
    rows: int, columns: int, *, width: float = 11, row_height: float = 2.7, **options: Any
) -> tuple[Figure, Any]:
    figure = laid_out_figure(width, rows * row_height + 0.4)
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def line(index: int) -> dict[str, Any]:
    return {
        "color": COLOURS[index % len(COLOURS)],
        "linestyle": _DASHES[index // len(COLOURS) % len(_DASHES)],
    }


def short(name: str, most: int = 32) -> str:
    """A user's name as it fits a figure. Matplotlib hides labels that start with an underscore."""
    name = name if len(name) <= most else f"{name[: most - 1]}…"
    return f" {name}" if name.startswith("_") else name


def legend_entries(axes: Sequence[Axes]) -> dict[str, Any]:
    return {
        label: handle for ax in axes for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }


def legend_below(figure: Figure, *axes: Axes) -> None:
    entries = legend_entries(axes)
    columns = int(
        np.clip(
            figure.get_figwidth() * 12 // (max(map(len, entries), default=0) + 7), 1, max(len(entries), 1)
        )
    )
    place: Any = "outside lower center" if figure.get_layout_engine() else "lower center"
    figure.legend(list(entries.values()), list(entries), loc=place, ncols=columns)


def erp_axes(
    ax: Axes, times_ms: Floats, title: str, window_ms: tuple[float, float] | None = None, unit: str = "µV"
) -> None:
    ax.axhline(0, color=GREY, linewidth=0.5)
    ax.axvline(0, color=GREY, linewidth=0.5)
    if window_ms:
        ax.axvspan(*window_ms, color=SHADE, zorder=0, label="measured window")
    ax.set(xlim=times_ms[[0, -1]], xlabel=TIME, ylabel=in_unit("Amplitude", unit), title=title)


def paired_dots(
    ax: Axes,
    columns: Sequence[Floats],
    names: Sequence[str],
    *,
    joined: bool = True,
    colours: Sequence[str] = COLOURS,
) -> None:
    """Each participant's values, with the mean and SD beside them."""
    if joined and len(columns) > 1:
        ax.plot(np.arange(len(columns)), np.array(columns), color="#BBBBBB", linewidth=0.6, zorder=1)
    for place, values in enumerate(columns):
        colour = colours[place % len(colours)]
        ax.plot(np.full(len(values), place), values, "o", color=colour, markersize=3, alpha=0.7)
        if len(values):
            sd = np.std(values, ddof=1) if len(values) > 1 else 0
            ax.errorbar(
                place + 0.2,
                np.mean(values),
                sd,
                fmt="s",
                color="black",
                markersize=4,
                capsize=2,
                label="mean ± SD",
            )
    # Until the figure is laid out, an axes' width is only a guide.
    crowded = max(map(len, names), default=0) * len(names) > _LETTERS_PER_INCH * ax.bbox.width / ax.figure.dpi
    ax.set_xticks(
        range(len(names)),
        [short(name, 16) for name in names],
        rotation=25 * crowded,
        ha="right" if crowded else "center",
    )
    ax.set_xlim(-0.5, len(names) - 0.4)


def as_svg(figure: Figure) -> str:
    text = io.StringIO()
    with styled():
        lay_out_once(figure)
        thin_images(figure)
        figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
    # A hundredth of a point is finer than any print, and the files are a quarter smaller.
    return _PATH.sub(lambda path: _FINE_DIGITS.sub("", path[0]), text.getvalue())
