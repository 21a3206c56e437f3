"""Layout at little cost. Most of a figure's time goes into making ticks, and measuring them repeatedly."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

_MOST_TICK_INTERVALS = 5
# From the axes to their labels, in inches: room for a row of numbers below, and for five digits to the left.
_BELOW, _LEFT = 0.27, 0.46


def few_ticks(ax: Axes) -> None:
    for axis in (ax.xaxis, ax.yaxis):
        locator = axis.get_major_locator()
        if isinstance(locator, MaxNLocator):
            locator.set_params(nbins=_MOST_TICK_INTERVALS)


def fix_labels(ax: Axes) -> None:
    """Put the axis labels at a fixed distance, so that drawing need not measure the ticks."""
    few_ticks(ax)
    inches = ax.figure.dpi_scale_trans
    ax.xaxis.set_label_coords(0.5, 0, ax.transAxes + ScaledTranslation(0, -_BELOW, inches))
    ax.yaxis.set_label_coords(0, 0.5, ax.transAxes + ScaledTranslation(-_LEFT, 0, inches))


def constrained() -> ConstrainedLayoutEngine:
    return ConstrainedLayoutEngine(w_pad=0.09, h_pad=0.07)


class QuickFigure(Figure):
    def __init__(self, **options: Any) -> None:
        super().__init__(layout=constrained(), **options)


def lay_out_once(figure: Figure) -> None:
    """Fix the layout. Saving would otherwise draw the whole figure once more, only to lay it out."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
