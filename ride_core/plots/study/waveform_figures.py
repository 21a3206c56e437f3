"""Figures of averaged waveforms."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ride_core.core.signals import Floats
from ride_core.plots import style
from ride_core.plots.style import COLOURS, GREY, erp_axes, legend_below, line, new_figure, short

_MOST_COLUMNS = 4


def _panels(count: int, **options: bool) -> tuple[Figure, list]:
    columns = min(count, _MOST_COLUMNS)
    figure, axes = new_figure(-(-count // columns), columns, width=min(11, 3 + 5 * columns), **options)
    for ax in axes.flat[count:]:
        ax.remove()
    return figure, list(axes.flat[:count])


def overlay(
    panels: dict[str, dict[str, Floats]], times_ms: Floats, window_ms: tuple[float, float] | None = None
) -> Figure:
    """A panel for each title, with a line for each name. A name keeps its colour across panels."""
    names = list(dict.fromkeys(name for traces in panels.values() for name in traces))
    figure, axes = _panels(len(panels), sharey=True)
    for ax, (title, traces) in zip(axes, panels.items(), strict=True):
        erp_axes(ax, times_ms, short(title), window_ms)
        for name, trace in traces.items():
            look = (
                {"color": GREY, "linestyle": "--"}
                if name == "standard"
                else line(names.index(name) - ("standard" in names))
            )
            ax.plot(times_ms, trace, label=short(name), **look)
    legend_below(figure, *axes)
    return figure


def r_realignment(traces: dict[str, tuple[Floats, Floats, float]], times_ms: Floats) -> Figure:
    """By condition: R before and after realignment, and the median RT at which it then lies."""
    figure, ((before, after, locked),) = new_figure(1, 3, sharey=True)
    erp_axes(before, times_ms, "R, averaged as it is")
    erp_axes(after, times_ms, "R, realigned across participants")
    erp_axes(locked, np.array([-400.0, 400.0]), "The same, locked to the response")
    locked.set_xlabel("Time from response (ms)")
    for index, (condition, (plain, aligned, rt_ms)) in enumerate(traces.items()):
        before.plot(times_ms, plain, label=short(condition), **line(index))
        after.plot(times_ms, aligned, **line(index))
        locked.plot(times_ms - rt_ms, aligned, **line(index))
    legend_below(figure, before)
    return figure


def cluster_maps(
    tests: dict[str, tuple[Floats, Floats]], times_ms: Floats, ch_names: Sequence[str]
) -> Figure:
    """By title: t values (channels, times), and which of them lie in a significant cluster."""
    figure, (axes,) = new_figure(
        1, len(tests), row_height=float(np.clip(1.2 + 0.13 * len(ch_names), 2.2, 6)), sharey=True
    )
    limit = max(np.percentile(np.abs(t), 99) for t, _ in tests.values()) or 1
    step_ms = times_ms[1] - times_ms[0]
    extent = (times_ms[0] - step_ms / 2, times_ms[-1] + step_ms / 2, len(ch_names) - 0.5, -0.5)
    for ax, (title, (t, significant)) in zip(axes, tests.items(), strict=True):
        image = ax.imshow(
            t,
            aspect="auto",
            extent=extent,
            cmap=style.DIVERGING,
            vmin=-limit,
            vmax=limit,
            interpolation="none",
        )
        if significant.any():
            outline = np.pad(np.kron(significant, np.ones((4, 1))), 1)
            x = times_ms[0] + step_ms * (np.arange(outline.shape[1]) - 1)
            ax.contour(
                x, (np.arange(len(outline)) - 0.5) / 4 - 0.5, outline, [0.5], colors="black", linewidths=1.1
            )
        ax.set(title=title, xlabel=style.TIME, xlim=extent[:2], ylim=extent[2:])
    every = -(-len(ch_names) // 34)
    axes[0].set_yticks(
        range(0, len(ch_names), every), [short(name, 12) for name in ch_names[::every]], fontsize=7
    )
    axes[0].set_ylabel("Channel")
    figure.colorbar(image, ax=list(axes), label="t", extend="both")
    return figure


def preview_figure(
    erp: Floats,
    times_ms: Floats,
    measured: dict[str, Floats],
    rt_ms: Floats | None,
    windows_ms: dict[str, tuple[float, float]],
) -> Figure:
    """All channels of one condition's ERP above the windows and the RTs, on one time axis."""
    ratios = [3, 0.3 + 0.25 * len(windows_ms), *([1.3] if rt_ms is not None else [])]
    figure, axes = new_figure(
        len(ratios), 1, row_height=sum(ratios) / len(ratios), sharex=True, height_ratios=ratios
    )
    waves, bars = axes[0, 0], axes[1, 0]
    erp_axes(waves, times_ms, "")
    waves.plot(times_ms, erp.T, color="#BBBBBB", linewidth=0.6, label="each channel")
    for index, (name, trace) in enumerate(measured.items()):
        waves.plot(times_ms, trace, linewidth=2, label=short(name), **line(index))
    starts, stops = np.array(list(windows_ms.values())).T
    bars.barh(range(len(starts)), stops - starts, left=starts, height=0.6, color=COLOURS[5])
    bars.set_yticks(range(len(starts)), [short(name) for name in windows_ms])
    bars.invert_yaxis()
    if rt_ms is not None:
        axes[2, 0].hist(rt_ms, bins=30, color=COLOURS[2], label="RTs of all kept trials")
        axes[2, 0].set_ylabel("Trials")
    waves.set_xlabel("")
    axes[-1, 0].set_xlabel(style.TIME)
    legend_below(figure, *axes[:, 0])
    return figure
