"""Where a figure is drawn: apart from pyplot for a report, and in pyplot or given axes for a user."""

from collections.abc import Callable
from itertools import product
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from ride_core.core.errors import RideError
from ride_core.plots.layout import Ruler, constrained, few_ticks, fix_labels
from ride_core.plots.style import legend_below, legend_entries, styled

Box = tuple[float, float, float, float]  # left, bottom, width and height; in inches unless said otherwise
_BAR = (1.05, 0, 0.06, 1)


class Canvas:
    """Makes a new figure for each grid that is asked of it."""

    figure: Figure

    def __init__(self, make_figure: Callable[..., Figure] = Figure) -> None:
        self._make_figure = make_figure

    def grid(self, rows: int, columns: int, height: float, width: float = 11, **options: Any) -> Any:
        """The figure and its axes, as (rows, columns). The options are those of `Figure.subplots`."""
        self.figure = self._make_figure(figsize=(width, height), layout=constrained())
        return self.figure, self.figure.subplots(rows, columns, squeeze=False, **options)

    def fixed_grid(self, rows: int, columns: int, height: float, **margins: Any) -> Any:
        """The same within given margins, which is quicker. Only the outer axes have ticks."""
        self.figure = self._make_figure(figsize=(11, height), layout="none")
        axes = self.figure.subplots(
            rows, columns, squeeze=False, sharex=True, sharey="row", gridspec_kw=margins
        )
        for (row, column), ax in np.ndenumerate(axes):
            fix_labels(ax)
            ax.xaxis.set_visible(row == rows - 1)
            ax.yaxis.set_visible(column == 0)
        return self.figure, axes

    def placed(self, height: float, *boxes: Box) -> Any:
        """The figure, and an axes in each box."""
        self.figure = self._make_figure(figsize=(11, height), layout="none")
        axes = [self.figure.add_axes(np.divide(box, (11, height) * 2).tolist()) for box in boxes]
        for ax in axes:
            fix_labels(ax)
        return self.figure, axes

    def mosaic(self, names: Any, width: float, height: float, **options: Any) -> list[Axes]:
        """The axes of `Figure.subplot_mosaic`, in reading order."""
        self.figure = self._make_figure(figsize=(width, height), layout=constrained())
        return list(self.figure.subplot_mosaic(names, **options).values())

    def row_below_strip(self, columns: int, height: float) -> Any:
        """The figure, a row of axes, and one as wide as the figure above them."""
        self.figure = self._make_figure(figsize=(11, height + 1.4), layout=constrained())
        ((upper,), (lower,)) = self.figure.subfigures(2, squeeze=False, height_ratios=(1.4, height))
        return self.figure, [*lower.subplots(1, columns), upper.subplots()]

    def colour_bar(self, image: ScalarMappable, beside: Axes, label: str, box: Box = _BAR) -> None:
        """`box` is in the width and height of the axes."""
        bar = self.figure.colorbar(image, cax=beside.inset_axes(box), label=label)
        few_ticks(bar.ax)

    def legend(self, *axes: Axes) -> None:
        legend_below(self.figure, *axes)

    def heading(self, text: str) -> None:
        self.figure.suptitle(text, fontsize="medium")


class ReusedCanvas(Canvas):
    """Wipes a fixed figure for the next of its shape, as making axes costs more than drawing in them.

    A figure must be saved before the next is asked for.
    """

    def __init__(self) -> None:
        super().__init__()
        self._made: dict[str, Any] = {}
        self._bars: dict[Axes, Any] = {}

    def fixed_grid(self, *shape: Any, **margins: Any) -> Any:
        return self._wiped(super().fixed_grid, *shape, **margins)

    def placed(self, *shape: Any) -> Any:
        return self._wiped(super().placed, *shape)

    def colour_bar(self, image: ScalarMappable, beside: Axes, label: str, box: Box = _BAR) -> None:
        if bar := self._bars.get(beside):
            bar.mappable.set_clim(image.get_clim())
            bar.set_label(label)
        else:
            super().colour_bar(image, beside, label, box)
            self._bars[beside] = image.colorbar

    def _wiped(self, make: Callable[..., Any], *shape: Any, **margins: Any) -> Any:
        key = repr((shape, margins))
        if key not in self._made:
            self._made[key] = make(*shape, **margins)
            for ax, name in product(np.ravel(self._made[key][1]), ("x", "y")):
                if getattr(ax, f"{name}axis").get_visible():
                    Ruler(ax, name)
        self.figure, axes = self._made[key]
        self.figure.legends.clear()
        for ax in np.ravel(axes):
            for artist in (*ax.lines, *ax.images, *ax.patches, *ax.collections, *ax.texts):
                artist.remove()
            ax.containers.clear()
            ax.relim()
            ax.set_autoscale_on(True)
        return self.figure, axes


class GivenAxes(Canvas):
    """The user's axes. The rest of their figure is left alone."""

    def __init__(self, axes: Any) -> None:
        self.axes = np.array(list(axes.values()) if isinstance(axes, dict) else axes, dtype=object).ravel()
        if not self.axes.size or not all(isinstance(ax, Axes) for ax in self.axes):
            raise RideError("axes must be Matplotlib axes, as plt.subplots returns them after the figure.")
        self.figure = self.axes[0].figure.figure

    def grid(self, rows: int, columns: int, *_: Any, **__: Any) -> Any:
        if self.axes.size != rows * columns:
            raise RideError(
                f"This plot needs {rows * columns} axes, and got {self.axes.size}. Make them with "
                f"plt.subplots({rows}, {columns}), or leave axes out."
            )
        return self.figure, self.axes.reshape(rows, columns)

    fixed_grid = grid

    def row_below_strip(self, columns: int, height: float) -> Any:
        return self.figure, list(self.grid(1, columns + 1)[1][0])

    def legend(self, *axes: Axes) -> None:
        if entries := legend_entries(axes):
            axes[-1].legend(list(entries.values()), list(entries), fontsize="small")

    def heading(self, text: str) -> None:
        pass


def draw_for_user(draw: Callable[..., Figure], axes: Any, show: bool, *arguments: Any) -> Figure:
    """`draw(canvas, *arguments)`, with MNE's meaning of `axes` and `show`."""
    import matplotlib.pyplot as plt

    with styled():
        figure = draw(Canvas(plt.figure) if axes is None else GivenAxes(axes), *arguments)
    # Without a screen, Matplotlib would only warn that it cannot show anything.
    if show and mpl.get_backend().lower() != "agg":
        plt.show()
    return figure
