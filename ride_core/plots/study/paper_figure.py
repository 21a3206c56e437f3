"""One comparison in one measure, at a journal's column width. It is drawn from the rows of its own table."""

import io
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ride_core.core.errors import RideError
from ride_core.core.signals import Floats
from ride_core.plots.canvas import Canvas, GivenAxes
from ride_core.plots.layout import lay_out_once
from ride_core.plots.scalp import LEAST_CHANNELS_FOR_TOPOGRAPHY, Scalp, draw_maps
from ride_core.plots.style import COLOURS, erp_axes, paired_dots, short, styled

Rows = Sequence[Mapping[str, Any]]
COLUMN_WIDTH_INCHES = 3.5  # 89 mm
_TEXT: Any = {"font.size": 7.5, "axes.titlesize": 8, "lines.linewidth": 1.1}
_DASHES = ("-", "--", "-.", ":")
_QUANTITIES = {"uV": "Amplitude (µV)", "ms": "Latency (ms)", "uV*ms": "Area (µV·ms)"}


def paper_figure(canvas: Canvas, about: Mapping[str, Any], rows: Rows) -> Figure:
    """Given axes take the waveforms, the difference, the participants and the map, as far as they reach."""
    panels: defaultdict[str, defaultdict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        panels[row["panel"]][row.get("series") or ""].append(row)
    mapped = len(panels["map"][""]) >= LEAST_CHANNELS_FOR_TOPOGRAPHY
    with styled(_TEXT):
        axes = _axes(canvas, mapped)
        start_ms, stop_ms = _column(panels["window"][""], "time_ms")
        titles = short(f"{about['measure']} at {about['site']}", 48), "Difference"
        for ax, name, title, colours in zip(
            axes, ("waveform", "difference"), titles, (COLOURS, ("black", COLOURS[2])), strict=False
        ):
            _curves(ax, panels[name], title, (start_ms, stop_ms), colours)
        if len(axes) > 2:
            _people(axes[2], panels["participants"], about["paired"])
        if len(axes) > 3:
            _map(canvas, axes[3], panels["map"][""], f"{start_ms:g} to {stop_ms:g} ms")
        if not isinstance(canvas, GivenAxes):
            lay_out_once(canvas.figure)
    return canvas.figure


def _axes(canvas: Canvas, mapped: bool) -> list[Axes]:
    if not isinstance(canvas, GivenAxes):
        mosaic = [["waves"] * 2, ["difference"] * 2, ["people", "map" if mapped else "people"]]
        return canvas.mosaic(mosaic, COLUMN_WIDTH_INCHES, 5.4, height_ratios=(4, 3, 3))
    if len(canvas.axes) > 3 + mapped:
        raise RideError(
            f"This plot has {3 + mapped} panels, and got {len(canvas.axes)} axes: the waveforms, "
            "their difference, "
            "the participants and, where 8 channels have positions, the map. Give fewer."
        )
    return list(canvas.axes)


def _column(rows: Rows, name: str) -> Floats:
    return np.array([row[name] for row in rows], dtype=float)


def _curves(
    ax: Axes, series: Mapping[str, Rows], title: str, window_ms: tuple[float, float], colours: Sequence[str]
) -> None:
    erp_axes(ax, _column(next(iter(series.values())), "time_ms"), title, window_ms)
    lines = []
    for index, rows in enumerate(series.values()):
        times_ms, colour = _column(rows, "time_ms"), colours[index % len(colours)]
        ax.fill_between(
            times_ms, _column(rows, "ci_low"), _column(rows, "ci_high"), color=colour, alpha=0.2, linewidth=0
        )
        lines += ax.plot(
            times_ms, _column(rows, "value"), color=colour, linestyle=_DASHES[index % len(_DASHES)]
        )
    ax.legend(
        lines, [short(name, 20) for name in series], fontsize="small", handlelength=1.8, borderaxespad=0.2
    )


def _people(ax: Axes, series: Mapping[str, Rows], paired: bool) -> None:
    paired_dots(ax, [_column(rows, "value") for rows in series.values()], list(series), joined=paired)
    unit = next((rows[0]["unit"] for rows in series.values()), "")
    ax.set(
        title="Participants" if series else "No participant has a value", ylabel=_QUANTITIES.get(unit, unit)
    )


def _map(canvas: Canvas, ax: Axes, rows: Rows, title: str) -> None:
    positions_m = np.column_stack([_column(rows, f"{axis}_m") for axis in "xyz"])
    image = draw_maps([ax], [(title, _column(rows, "value"))], Scalp.of(np.arange(len(rows)), positions_m))
    canvas.colour_bar(image, ax, "Difference (µV)", (1.02, 0.1, 0.06, 0.8))


def as_pdf(figure: Figure) -> bytes:
    content = io.BytesIO()
    with styled({"pdf.fonttype": 42}):  # TrueType, which stays text
        figure.savefig(
            content, format="pdf", dpi=300, metadata={"CreationDate": None, "Creator": None, "Producer": None}
        )
    return content.getvalue()
