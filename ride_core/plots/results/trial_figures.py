"""Figures of one condition's single trials."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ride_core.core.errors import RideError, did_you_mean, listing
from ride_core.core.records.results import DecompositionLike
from ride_core.core.signals import Floats, clipped_window
from ride_core.plots import style
from ride_core.plots.canvas import Canvas
from ride_core.plots.scalp import Scalp, draw_maps
from ride_core.plots.style import COLOURS, GREY, erp_axes, line, new_figure, short

_TRIALS_PER_SMOOTHED_ROW = 15


def principal_channel(result: DecompositionLike) -> Floats:
    """The paper's virtual channel: the sum of each component's first principal component, of unit length."""
    total = np.zeros(len(result.standard))
    # A principal component has no sign of its own, so the largest sets it and the others agree with it.
    for component in sorted(result.components.values(), key=lambda form: -np.sum(form**2)):
        pattern = np.linalg.svd(component - component.mean(axis=1, keepdims=True), full_matrices=False)[0][
            :, 0
        ]
        course = pattern @ component
        agreement = pattern @ total if total.any() else course[np.abs(course).argmax()]
        total += pattern if agreement >= 0 else -pattern
    return (total / np.linalg.norm(total))[None]


def rows_averaged(n_trials: int) -> int:
    return 2 * (n_trials // (2 * _TRIALS_PER_SMOOTHED_ROW)) + 1


def _smoothed(image: Floats) -> Floats:
    reach = rows_averaged(len(image)) // 2
    return np.array([image[max(row - reach, 0) : row + reach + 1].mean(axis=0) for row in range(len(image))])


def _sorting(result: DecompositionLike, sort_by: str | None) -> tuple[str, Floats, bool]:
    """The key's name and values, and whether those are times in the epoch."""
    keys = {} if result.rt_ms is None else dict.fromkeys(("rt", "r"), ("RT", result.rt_ms, True))
    keys |= {name: (f"{name.upper()} onset", times, True) for name, times in result.markers_ms.items()}
    keys |= {name: (f"{name.upper()} latency", result.latencies_ms[name], False) for name in result.no_peak}
    keys.setdefault("trial", ("trial number", np.arange(len(result.trials.data), dtype=np.float64), False))
    if sort_by is not None and (not isinstance(sort_by, str) or sort_by not in keys):
        raise RideError(f"sort_by is {sort_by!r}. Choose from {listing(keys)}.{did_you_mean(sort_by, keys)}")
    return keys[sort_by or next(iter(keys))]


def _image_axes(canvas: Canvas, columns: int, headed: bool) -> Any:
    margins = {"left": 0.065, "right": 0.91, "bottom": 0.17, "wspace": 0.12, "hspace": 0.08}
    return canvas.fixed_grid(2, columns, 4.6, top=0.88 if headed else 0.94, height_ratios=(1.3, 1), **margins)


def _diagnostic_axes(canvas: Canvas, panels: int, has_maps: bool) -> Any:
    width, height = 10.9 / max(panels, 1), 3.0 * bool(panels)
    boxes = [(0.8 + index * width, 0.8, width - 0.9, 1.9) for index in range(panels)]
    return canvas.placed(height + 2.0 * has_maps, *boxes, *[(1.1, height + 0.1, 8, 1.85)] * has_maps)


def make_usual_axes(canvas: Canvas) -> None:
    """For S and C, with and without R, and with and without maps."""
    for more in (False, True):
        _image_axes(canvas, 4 + more, headed=False)
        _diagnostic_axes(canvas, 3, more)


def trial_images(
    canvas: Canvas, virtual: DecompositionLike, unit: str, sort_by: str | None = None, heading: str = ""
) -> Figure:
    """Figure 6 of the 2016 paper, for a result on one virtual channel."""
    sorted_by, key, is_time = _sorting(virtual, sort_by)
    order, times_ms = np.argsort(key, kind="stable"), virtual.times_ms
    # Each column's title, trials, stimulus-locked average and aligned one.
    columns: list[tuple[str, Floats, Floats, Floats | None]] = [
        ("Recorded", virtual.trials.data, virtual.standard, None)
    ]
    for name, aligned in virtual.components.items():
        columns.append((name.upper(), virtual.component_trials(name), virtual.stimulus_locked[name], aligned))
    columns.append(("Reconstructed", virtual.reconstructed_trials(), virtual.standard, virtual.reconstructed))
    images = [_smoothed(trials[order, 0]) for _, trials, _, _ in columns]
    limit = np.percentile(np.abs(images[0]), 99) or 1
    figure, (tops, bottoms) = _image_axes(canvas, len(columns), bool(heading))
    half_ms = virtual.trials.sample_ms / 2
    extent = (times_ms[0] - half_ms, times_ms[-1] + half_ms, 0.5, len(order) + 0.5)
    for top, bottom, image, (title, _, blurred, form) in zip(tops, bottoms, images, columns, strict=True):
        drawn = top.imshow(
            image, origin="lower", extent=extent, vmin=-limit, vmax=limit, **style.SIGNED_IMAGE
        )
        if is_time and top is not tops[-1]:
            top.plot(key[order], np.arange(1, len(order) + 1), color="black", linewidth=0.9, label=sorted_by)
        top.set(title=title, xlim=times_ms[[0, -1]], ylim=extent[2:])
        erp_axes(bottom, times_ms, "")
        bottom.plot(times_ms, blurred[0], color=COLOURS[0], linestyle="--", label="stimulus-locked average")
        if form is not None:
            bottom.plot(times_ms, form[0], color=COLOURS[1], label="latency-aligned")
        bottom.set(xlabel="Time (ms)", ylabel="")
    amplitude = style.in_unit("Amplitude", unit)
    tops[0].set_ylabel(f"Trials, sorted by {sorted_by}")
    bottoms[0].set_ylabel(amplitude)
    canvas.colour_bar(drawn, tops[-1], amplitude)
    canvas.legend(tops[0], bottoms[-1])
    if heading:
        averaged = rows_averaged(len(order))
        canvas.heading(heading + f"; each row is the mean of {averaged} neighbouring trials" * (averaged > 1))
    return figure


def _peak_maps(result: DecompositionLike) -> dict[str, Floats]:
    maps, times_ms = {}, result.times_ms
    for name, component in result.components.items():
        window = clipped_window(times_ms, result.windows_ms[name])
        peak = window.start + (component[:, window] ** 2).sum(axis=0).argmax()
        maps[f"{name.upper()} at {times_ms[peak]:.0f} ms"] = component[:, peak]
    return maps


def diagnostics(canvas: Canvas, result: DecompositionLike, scalp: Scalp | None) -> Figure:
    """Component topographies where they can be drawn, latencies against RT, and convergence."""
    panels = [_latencies, _latency_changes] * bool(result.no_peak) + [_sweeps] * bool(
        result.convergence.sweeps
    )
    figure, axes = _diagnostic_axes(canvas, len(panels), bool(scalp))
    for draw, ax in zip(panels, axes, strict=False):
        draw(ax, result)
    if scalp:
        image = draw_maps(axes[-1:], list(_peak_maps(result).items()), scalp, spacing=1.6)
        canvas.colour_bar(image, axes[-1], style.AMPLITUDE, (1.08, 0.1, 0.045 / len(result.components), 0.7))
    if result.no_peak:
        canvas.legend(axes[0])
    return figure


def _latency_changes(ax: Axes, result: DecompositionLike) -> None:
    for index, changes in enumerate(result.convergence.latency_change_ms.values()):
        ax.plot(range(1, len(changes) + 1), changes, marker="o", markersize=3, **line(index))
    ax.set(xlabel="Round", ylabel="Change of latencies (ms)", title="Convergence of the latencies")
    ax.locator_params("x", integer=True)
    ax.set_ylim(bottom=0)


def _sweeps(ax: Axes, result: DecompositionLike) -> None:
    rounds = range(1, len(result.convergence.sweeps) + 1)
    ax.bar(rounds, result.convergence.sweeps, color=COLOURS[5], width=0.6)
    ax.set(
        xlabel="Round",
        ylabel="Sweeps over the components",
        title="Convergence of the waveforms",
        xticks=rounds,
    )
    ax.locator_params("y", integer=True)


def _against_rt(ax: Axes, latency_ms: Floats, rt_ms: Floats | None, name: str, index: int) -> str:
    """Plot latencies against RT, or against the trial's number, and return their correlation as text."""
    x = np.arange(1, len(latency_ms) + 1) if rt_ms is None else rt_ms
    ax.plot(x, latency_ms, "os^v"[index % 4], markersize=3, alpha=0.7, color=line(index)["color"], label=name)
    ax.set_xlabel("Trial" if rt_ms is None else "RT (ms)")
    found = np.isfinite(latency_ms)
    if rt_ms is None or found.sum() < 3 or not (np.ptp(latency_ms[found]) and np.ptp(rt_ms[found])):
        return ""
    return f"r = {np.corrcoef(rt_ms[found], latency_ms[found])[0, 1]:.2f}"


def _latencies(ax: Axes, result: DecompositionLike) -> None:
    titles, rt_ms = [], result.rt_ms
    for index, (name, no_peak) in enumerate(result.no_peak.items()):
        latency_ms, limit_ms = result.latencies_ms[name], result.max_lag_ms[name]
        titles.append(
            f"{name.upper()} latency {_against_rt(ax, latency_ms, rt_ms, name.upper(), index)}".strip()
        )
        if no_peak.any():
            x = np.arange(1, len(no_peak) + 1) if rt_ms is None else rt_ms
            ax.plot(x[no_peak], latency_ms[no_peak], "x", color="black", label="no peak: drawn at random")
        for sign in (-1, 1):
            ax.axhline(sign * limit_ms, color=GREY, linestyle=":", linewidth=0.8, label="search limit")
    ax.set(ylabel="Latency from the median (ms)", title="; ".join(titles))


def further_latencies(latencies_ms: dict[str, tuple[Floats, str]], rt_ms: Floats | None) -> Figure:
    """One panel for each entry: its latencies, and the label of their axis."""
    columns = min(len(latencies_ms), 3)
    figure, axes = new_figure(-(-len(latencies_ms) // columns), columns, width=3.6 * columns, row_height=2.4)
    for ax in axes.flat[len(latencies_ms) :]:
        ax.remove()
    for index, (ax, (name, (latency_ms, axis))) in enumerate(
        zip(axes.flat, latencies_ms.items(), strict=False)
    ):
        correlation = _against_rt(ax, latency_ms, rt_ms, name, index)
        ax.set(
            title=(
                f"{short(name)}\n{np.isfinite(latency_ms).sum()} of {len(latency_ms)} "
                f"trials{correlation and ', '}{correlation}"
            ),
            ylabel=axis,
        )
    return figure
