"""Layout at little cost. Most of a figure's time goes into making ticks, and measuring them repeatedly."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.markers import TICKDOWN, TICKLEFT
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

_MOST_TICK_INTERVALS, _WIDE_INCHES = 5, 4
_IMAGE_COLUMNS_PER_INCH = 120
# From the axes to their labels, in inches: room for a row of numbers below, and for five digits to the left.
_BELOW, _LEFT, _TO_NUMBERS = 0.27, 0.46, 0.1


def few_ticks(ax: Axes) -> None:
    wide = ax.bbox.width > _WIDE_INCHES * ax.figure.dpi
    for axis in (ax.yaxis,) if wide else (ax.xaxis, ax.yaxis):
        locator = axis.get_major_locator()
        if isinstance(locator, MaxNLocator):
            locator.set_params(nbins=_MOST_TICK_INTERVALS)


def fix_labels(ax: Axes) -> None:
    """Put the axis labels at a fixed distance, so that drawing need not measure the ticks."""
    few_ticks(ax)
    inches = ax.figure.dpi_scale_trans
    ax.xaxis.set_label_coords(0.5, 0, ax.transAxes + ScaledTranslation(0, -_BELOW, inches))
    ax.yaxis.set_label_coords(0, 0.5, ax.transAxes + ScaledTranslation(-_LEFT, 0, inches))


class Ruler(Artist):
    """Stands in for an axis with a fixed label: one line draws all its marks, and one text its numbers."""

    def __init__(self, ax: Axes, name: str) -> None:
        super().__init__()
        self._along_x = name == "x"
        self._axis: Axis = ax.xaxis if self._along_x else ax.yaxis
        edge = ax.get_xaxis_transform() if name == "x" else ax.get_yaxis_transform()
        self._marks = Line2D([], [], linestyle="", color="black", markersize=3.5, markeredgewidth=0.8)
        self._marks.set(marker=TICKDOWN if name == "x" else TICKLEFT, transform=edge, figure=ax.figure)
        self._number = Text(ha="center", va="top") if name == "x" else Text(ha="right", va="center_baseline")
        gap = ScaledTranslation(*self._xy(0, -_TO_NUMBERS), ax.figure.dpi_scale_trans)
        self._number.set(transform=edge + gap, figure=ax.figure)
        self._axis.set_visible(False)
        ax.add_artist(self)

    def _xy(self, along: Any, across: Any) -> tuple[Any, Any]:
        return (along, across) if self._along_x else (across, along)

    def draw(self, renderer: RendererBase) -> None:
        if not self.axes or not self.axes.axison:
            return
        low, high = self._axis.get_view_interval()
        slack = 1e-9 * (high - low)
        places = [at for at in self._axis.get_major_locator()() if low - slack <= at <= high + slack]
        self._marks.set_data(*self._xy(places, np.zeros(len(places))))
        self._marks.draw(renderer)
        for at in places:
            self._number.set_position(self._xy(at, 0))
            self._number.set_text(f"{round(at, 9) + 0:g}".replace("-", "\N{MINUS SIGN}"))
            self._number.draw(renderer)
        self._axis.label.draw(renderer)


def constrained() -> ConstrainedLayoutEngine:
    return ConstrainedLayoutEngine(w_pad=0.09, h_pad=0.07)


def lay_out_once(figure: Figure) -> None:
    """Fix the layout. Saving would otherwise draw the whole figure once more, only to lay it out."""
    if engine := figure.get_layout_engine():
        for ax in figure.axes:
            few_ticks(ax)
        engine.execute(figure)
        figure.set_layout_engine(None)


def thin_images(figure: Figure) -> None:
    """Average the neighbouring columns that a page is too narrow to show, and that would be slow to pack."""
    for ax in figure.axes:
        most = int(_IMAGE_COLUMNS_PER_INCH * ax.bbox.width / figure.dpi)
        for image in ax.images:
            values = np.asarray(image.get_array())
            if (
                values.ndim == 2
                and not np.ma.is_masked(image.get_array())
                and values.shape[1] > 1.5 * most > 0
            ):
                edges = np.linspace(0, values.shape[1], most + 1).round().astype(int)
                image.set_data(np.add.reduceat(values, edges[:-1], axis=1) / np.diff(edges))
