"""The figure of a contrast in one measure."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ride_core.core.records.session import Session
from ride_core.core.signals import Floats
from ride_core.plots import style
from ride_core.plots.scalp import topographies
from ride_core.plots.study.answer_figures import draw_band
from ride_core.plots.style import erp_axes, legend_below, paired_dots, short

Band = tuple[Floats, Floats]  # a mean waveform, and half the width of its interval
_DASHES = ("-", "--", "-.", ":")


@dataclass(frozen=True)
class Effect:
    """One waveform's side of Figure 7. Sequences follow the contrast's conditions."""

    name: str
    result: str
    traces: Sequence[Band]
    difference: Band
    values: Floats  # (conditions, participants)
    difference_map_uv: Floats | None  # (channels,)


def effect_figure(
    effects: list[Effect],
    jitters_ms: dict[str, Floats],
    colours: dict[str, str],
    window_ms: tuple[float, float],
    axis: str,
    ground: Session,
) -> Figure:
    """Figure 7 of the 2016 paper, with difference waves. `colours` is by condition."""
    maps = {one.name: one.difference_map_uv for one in effects if one.difference_map_uv is not None}
    apart = len(effects) > 2 and bool(maps)
    figure = style.laid_out_figure(11, 8 + 2 * apart)
    rows: Any = figure.subfigures(2 + apart, height_ratios=(1.7, 0.7, 1) if apart else (1.7, 1))
    top, *lower = rows
    waves = top.subplots(2, len(effects), sharex=True, sharey="row", squeeze=False, height_ratios=(3, 2))
    for (upper, under), effect in zip(waves.T, effects, strict=True):
        _draw_waves(upper, under, effect, colours, window_ms, ground.times_ms)
    parts = lower if apart or not maps else list(lower[0].subfigures(1, 2, width_ratios=(2, 3)))
    if maps:
        topographies(parts[0], list(parts[0].subplots(1, len(maps))), maps, ground, "Difference (µV)")
    panels = [(effect.name.replace(" ", "\n"), axis, effect.values) for effect in effects]
    panels += [
        (
            "Jitter of" + ("\n" if "_" in name else " ") + name.replace("_", " "),
            "SD of the latency (ms)",
            values,
        )
        for name, values in jitters_ms.items()
    ]
    dots = parts[-1].subplots(1, len(panels), squeeze=False)[0]
    for ax in dots[1 : len(effects)]:
        ax.sharey(dots[0])
    for ax, (title, label, values) in zip(dots, panels, strict=True):
        paired_dots(ax, list(values), list(colours), colours=list(colours.values()))
        ax.set(title=title, ylabel=label)
        if not values.size:
            ax.text(0.5, 0.5, "no values", transform=ax.transAxes, ha="center", color=style.GREY)
    legend_below(figure, *waves[:, 0], dots[0])
    return figure


def _draw_waves(
    upper: Axes,
    under: Axes,
    effect: Effect,
    colours: dict[str, str],
    window_ms: tuple[float, float],
    times_ms: Floats,
) -> None:
    erp_axes(upper, times_ms, f"{effect.name}\n{effect.result}", window_ms)
    for index, ((condition, colour), band) in enumerate(zip(colours.items(), effect.traces, strict=True)):
        draw_band(
            upper, times_ms, band, colour, label=short(condition), linestyle=_DASHES[index % len(_DASHES)]
        )
    erp_axes(under, times_ms, "", window_ms)
    draw_band(under, times_ms, effect.difference, "black", label="difference")
    under.set_ylabel("Difference (µV)")
    upper.label_outer()
    under.label_outer()
