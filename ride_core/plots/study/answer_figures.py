"""The picture that makes an answer believable, and everyone's fit."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ride_core.core.records.waves import ComparedWaves, Pair
from ride_core.core.signals import Floats
from ride_core.core.spread import half_width, within_half_width
from ride_core.plots.canvas import Canvas
from ride_core.plots.style import COLOURS, GREY, SHADE, TIME, erp_axes, in_unit, paired_dots, short

_DASHES = ("-", "--")
_SHEET_COLUMNS = 6


def answer(canvas: Canvas, waves: ComparedWaves) -> Figure:
    figure, ((recorded, equalised, people),) = canvas.grid(1, 3, 2.7, 7.6, width_ratios=(5, 5, 3.6))
    equalised.sharey(recorded)
    draw_sides(recorded, waves, waves.recorded, "As recorded")
    draw_sides(equalised, waves, waves.equalised, "With equal timing")
    equalised.set_ylabel("")
    if waves.paired:
        effects = [np.subtract(*waves.measured(own)) for own in (waves.recorded, waves.equalised)]
        paired_dots(people, effects, ["as is", "equal"], colours=(GREY, COLOURS[2]))
        people.axhline(0, color=GREY, linewidth=0.5)
        people.set(title="Each person's effect", ylabel=in_unit("Difference", waves.unit))
    else:
        paired_dots(people, waves.measured(waves.equalised), waves.names, joined=False)
        people.set(title="Each person, equal timing", ylabel=in_unit("Amplitude", waves.unit))
    canvas.legend(recorded)
    return figure


def draw_sides(ax: Axes, waves: ComparedWaves, pair: Pair, title: str) -> None:
    """The means with 95% bands, which for the same people are those within participants."""
    erp_axes(ax, waves.times_ms, title, waves.window_ms, waves.unit)
    reaches = within_half_width(np.stack(pair, axis=1)) if waves.paired else map(half_width, pair)
    for own, reach, name, colour, dashes in zip(pair, reaches, waves.names, COLOURS, _DASHES, strict=False):
        draw_band(ax, waves.times_ms, (own.mean(axis=0), reach), colour, label=short(name), linestyle=dashes)


def draw_band(ax: Axes, times_ms: Floats, band: Pair, colour: str, **line: str) -> None:
    mean, reach = band
    ax.fill_between(times_ms, mean - reach, mean + reach, color=colour, alpha=0.2, linewidth=0)
    ax.plot(times_ms, mean, color=colour, **line)  # type: ignore[arg-type]


def fit_sheet(waves: ComparedWaves, names: Sequence[str], misfits: Sequence[float]) -> Figure:
    """Everyone's ERPs and their fits, worst first. One axes holds them all, since making axes is slow."""
    sides = (
        [(0, 1)] * len(names) if waves.paired else [(s,) for s, own in enumerate(waves.recorded) for _ in own]
    )
    rows = -(-len(names) // _SHEET_COLUMNS)
    figure = Figure(figsize=(11, 0.35 + 1.15 * rows))
    ax = figure.add_axes((0, 0, 1, 1), xlim=(0, _SHEET_COLUMNS), ylim=(-rows - 0.3, 0))
    ax.set_axis_off()
    across, window = (
        0.04 + 0.92 * (np.asarray(ms) - waves.times_ms[0]) / np.ptp(waves.times_ms)
        for ms in (waves.times_ms, waves.window_ms)
    )
    for place, person in enumerate(np.argsort(misfits)[::-1]):
        row, column = divmod(place, _SHEET_COLUMNS)
        index = person - (0 if waves.paired or sides[person] == (0,) else len(waves.recorded[0]))
        erps = np.array([waves.recorded[side][index] for side in sides[person]])
        low, size = erps.min(), np.ptp(erps) or 1
        ax.fill_between(column + window, -row - 0.97, -row - 0.2, color=SHADE, linewidth=0)
        for side in sides[person]:
            for own, width, alpha in ((waves.recorded, 0.6, 0.55), (waves.fitted, 1.3, 1)):
                heights = -row - 0.95 + 0.73 * (own[side][index] - low) / size
                ax.plot(column + across, heights, color=COLOURS[side], linewidth=width, alpha=alpha)
        text = f"{short(names[person], 14)}: {misfits[person]:.1f} ({size:.0f} {waves.unit})"
        ax.text(column + 0.04, -row - 0.15, text, fontsize=8)
    for side, name in enumerate(waves.names):
        ax.text(0.04 + 1.5 * side, -rows - 0.2, short(name, 28), color=COLOURS[side])
    ax.text(3.04, -rows - 0.2, f"{TIME}: {waves.times_ms[0]:.0f} to {waves.times_ms[-1]:.0f}")
    return figure
