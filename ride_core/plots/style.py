"""The look that all figures share."""

import io
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from ride_core.core.session import Session
from ride_core.core.signals import Floats

# Okabe and Ito's palette, which readers with any colour vision can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY, SHADE, DIVERGING = "#666666", "#E4E4E4", "RdBu_r"
_LETTERS_PER_INCH = 11
_DASHES = ("-", "--", ":", "-.")
TIME, AMPLITUDE = "Time from stimulus (ms)", "Amplitude (µV)"
LEAST_CHANNELS_FOR_TOPOGRAPHY = 8

_STYLE: Any = {
    "backend": "agg",
    "font.size": 9,
    "axes.titlesize": 9.5,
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
    mpl.rcParams.update(_STYLE)


def laid_out_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout=ConstrainedLayoutEngine(w_pad=0.09, h_pad=0.07))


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


def legend_below(figure: Figure, *axes: Axes) -> None:
    entries = {
        label: handle for ax in axes for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    columns = int(
        np.clip(
            figure.get_figwidth() * 12 // (max(map(len, entries), default=0) + 7), 1, max(len(entries), 1)
        )
    )
    place: Any = "outside lower center" if figure.get_layout_engine() else "lower center"
    figure.legend(list(entries.values()), list(entries), loc=place, ncols=columns)


def erp_axes(ax: Axes, times_ms: Floats, title: str, window_ms: tuple[float, float] | None = None) -> None:
    ax.axhline(0, color=GREY, linewidth=0.5)
    ax.axvline(0, color=GREY, linewidth=0.5)
    if window_ms:
        ax.axvspan(*window_ms, color=SHADE, zorder=0, label="measured window")
    ax.set(xlim=times_ms[[0, -1]], xlabel=TIME, ylabel=AMPLITUDE, title=title)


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


def why_no_topography(session: Session) -> str | None:
    placed = sum(name in session.positions_m for name in session.ch_names)
    if placed >= LEAST_CHANNELS_FOR_TOPOGRAPHY:
        return None
    if len(session.ch_names) >= LEAST_CHANNELS_FOR_TOPOGRAPHY:
        return (
            f"Topographies are left out: only {placed} channels have positions. The setting "
            "channels.montage gives them by name."
        )
    return (
        f"Topographies are left out: they need at least {LEAST_CHANNELS_FOR_TOPOGRAPHY} channels, and there "
        f"are {len(session.ch_names)}."
    )


def topographies(
    figure: Figure, axes: Sequence[Axes], maps: dict[str, Floats], session: Session, unit: str
) -> None:
    """Maps by title, on one colour scale."""
    from mne.viz import plot_topomap

    from ride_core.core.evokeds import make_info

    # Two labels on one spot, such as T3 and T7, cannot both be drawn.
    spots = {
        tuple(session.positions_m[name]): index
        for index, name in enumerate(session.ch_names)
        if name in session.positions_m
    }
    placed = list(spots.values())
    info = make_info([session.ch_names[index] for index in placed], session.sfreq, session.positions_m)
    limit = max(np.abs(values[placed]).max() for values in maps.values()) or 1
    for ax, (title, values) in zip(axes, maps.items(), strict=True):
        image, _ = plot_topomap(
            values[placed],
            info,
            axes=ax,
            vlim=(-limit, limit),
            cmap=DIVERGING,
            contours=0,
            res=48,
            show=False,
        )
        ax.set_title(title)
    figure.colorbar(image, ax=list(axes), label=unit, shrink=0.7)


def as_svg(figure: Figure) -> str:
    text = io.StringIO()
    with mpl.rc_context({key: _STYLE[key] for key in _STYLE if key.startswith("svg.")}):
        figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
    return text.getvalue()
