"""Figures of the joint fit across participants."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from ride_core.plots.style import COLOURS, GREY, new_figure, short

if TYPE_CHECKING:
    from ride_core.outputs.writing import Row

_PART_COLOURS = {
    "whole": GREY,
    "size": COLOURS[0],
    "latency": COLOURS[1],
    "jitter": COLOURS[2],
    "rest": "#BBB",
}
_PART_NAMES = {"whole": "The standard effect", "rest": "the rest"}


def effect_parts(panels: dict[str, Sequence["Row"]]) -> Figure:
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
