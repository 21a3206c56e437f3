"""Figures of what cleaning took out of a session."""

import numpy as np
from matplotlib.figure import Figure

from ride_core.core.records.cleaning_record import RemovedSource
from ride_core.core.records.session import Session
from ride_core.plots.scalp import draw_maps, session_scalp
from ride_core.plots.style import AMPLITUDE, COLOURS, erp_axes, legend_below, new_figure, short

_STAGES = {
    "before": ("before", "#B0B0B0", 3.0),
    "ocular": ("without eye activity", COLOURS[0], 1.6),
    "overlap": ("without neighbouring trials", COLOURS[1], 0.9),
}
_MOST_MAPS = 6


def before_and_after_figure(
    erps_uv: dict[str, dict[str, dict[str, list[float]]]], session: Session
) -> Figure:
    """A row for each condition, and a column for each channel."""
    channels = list(next(iter(erps_uv.values()))["before"])
    figure, axes = new_figure(len(erps_uv), len(channels), row_height=2.1, sharex=True, sharey="col")
    for row, (condition, stages) in zip(axes, erps_uv.items(), strict=True):
        for ax, channel in zip(row, channels, strict=True):
            erp_axes(ax, session.times_ms, f"{short(condition, 20)}, {short(channel, 10)}")
            for stage, traces in stages.items():
                label, colour, width = _STAGES[stage]
                ax.plot(session.times_ms, traces[channel], color=colour, label=label, linewidth=width)
            ax.set_ylabel(AMPLITUDE if ax is row[0] else "")
    for ax in axes[:-1].flat:
        ax.set_xlabel("")
    legend_below(figure, axes[0, 0])
    return figure


def eye_sources_figure(sources: list[RemovedSource], session: Session) -> Figure:
    """Each source's map or, where channels have no positions, its size at each channel."""
    sources, scalp = sources[:_MOST_MAPS], session_scalp(session)
    figure, axes = new_figure(1, len(sources), width=min(11, 3.4 * len(sources)), row_height=2.2)
    for number, (ax, source) in enumerate(zip(axes[0], sources, strict=True), 1):
        title, sizes = f"{number}: {source.kind}", np.array(source.map_uv)
        if scalp:
            figure.colorbar(draw_maps([ax], [(title, sizes)], scalp), ax=ax, label="µV", shrink=0.7)
        else:
            largest = np.argsort(-np.abs(sizes))[:8][::-1]
            ax.barh(
                [short(session.ch_names[index], 10) for index in largest], sizes[largest], color=COLOURS[0]
            )
            ax.set(title=title, xlabel=AMPLITUDE)
    return figure
