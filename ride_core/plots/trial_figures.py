"""Figures of one cell's single trials."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ride_core.core.session import Session
from ride_core.core.signals import Floats, clipped_window
from ride_core.decomposition.result import Decomposition
from ride_core.participant.latency_measures import LatencyMeasures
from ride_core.plots import style
from ride_core.plots.style import COLOURS, GREY, erp_axes, legend_below, line, new_figure, short

_TRIALS_PER_SMOOTHED_ROW = 15


def principal_channel(result: Decomposition) -> Floats:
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


def _fixed_figure(height: float) -> Figure:
    # These two figures are drawn for every cell, and an automatic layout would triple their cost.
    return Figure(figsize=(11, height))


def trial_images(virtual: Decomposition, rt_ms: Floats | None) -> Figure:
    """Figure 6 of the 2016 paper, for a result on one virtual channel."""
    latent = next(iter(virtual.no_peak), None)
    key = rt_ms if rt_ms is not None else virtual.latencies_ms[latent or "s"]
    sorted_by = "RT" if rt_ms is not None else f"{latent.upper()} latency" if latent else "time"
    order, times_ms = np.argsort(key, kind="stable"), virtual.times_ms
    # By title: the trials, their stimulus-locked average and their aligned one.
    columns: dict[str, tuple[Floats, Floats, Floats | None]] = {
        "Recorded": (virtual.trials.data, virtual.standard, None)
    }
    for name, aligned in virtual.components.items():
        columns[name.upper()] = virtual.component_trials(name), virtual.stimulus_locked[name], aligned
    columns["Reconstructed"] = virtual.reconstructed_trials(), virtual.standard, virtual.reconstructed
    images = [_smoothed(trials[order, 0]) for trials, _, _ in columns.values()]
    limit = np.percentile(np.abs(images[0]), 99) or 1
    figure = _fixed_figure(4.6)
    margins = {"left": 0.065, "right": 0.91, "bottom": 0.17, "top": 0.94, "wspace": 0.12, "hspace": 0.08}
    tops, bottoms = figure.subplots(
        2, len(columns), sharex=True, sharey="row", height_ratios=(1.3, 1), gridspec_kw=margins
    )
    extent = (times_ms[0], times_ms[-1], 0.5, len(order) + 0.5)
    for top, bottom, image, (title, (_, blurred, form)) in zip(
        tops, bottoms, images, columns.items(), strict=True
    ):
        drawn = top.imshow(
            image,
            aspect="auto",
            origin="lower",
            extent=extent,
            cmap=style.DIVERGING,
            vmin=-limit,
            vmax=limit,
            interpolation="none",
        )
        if rt_ms is not None and title != "Reconstructed":
            top.plot(rt_ms[order], np.arange(1, len(order) + 1), color="black", linewidth=0.9, label="RT")
        top.set_title(title, y=1)
        erp_axes(bottom, times_ms, "")
        bottom.plot(times_ms, blurred[0], color=COLOURS[0], linestyle="--", label="stimulus-locked average")
        if form is not None:
            bottom.plot(times_ms, form[0], color=COLOURS[1], label="latency-aligned")
        bottom.set(xlabel="Time (ms)", ylabel=style.AMPLITUDE if title == "Recorded" else "")
    tops[0].set_ylabel(f"Trials, sorted by {sorted_by}")
    figure.colorbar(drawn, cax=figure.add_axes((0.925, 0.53, 0.012, 0.41)), label=style.AMPLITUDE)
    legend_below(figure, tops[0], bottoms[-1])
    return figure


def _peak_maps(
    result: Decomposition, times_ms: Floats, windows_ms: dict[str, tuple[float, float]]
) -> dict[str, Floats]:
    maps = {}
    for name, component in result.components.items():
        # A marker's window counts from its event; there the whole epoch is searched.
        from_stimulus = name == "s" or name in result.no_peak
        window = clipped_window(times_ms, windows_ms[name] if from_stimulus else (0, np.inf))
        peak = window.start + (component[:, window] ** 2).sum(axis=0).argmax()
        maps[f"{name.upper()} at {times_ms[peak]:.0f} ms"] = component[:, peak]
    return maps


def diagnostics(
    result: Decomposition, session: Session, rt_ms: Floats | None, windows_ms: dict[str, tuple[float, float]]
) -> Figure:
    """Component topographies where they can be drawn, latencies against RT, and convergence."""
    has_maps, sweeps = style.why_no_topography(session) is None, result.convergence.sweeps
    n_plots = 2 * bool(result.no_peak) + bool(sweeps)
    plots_height = 3.0 * bool(n_plots)
    height = plots_height + 2.0 * has_maps
    figure = _fixed_figure(height)
    if has_maps:
        maps = _peak_maps(result, session.times_ms, windows_ms)
        margins = {
            "left": 0.1,
            "right": 0.9,
            "bottom": (plots_height + 0.1) / height,
            "top": 1 - 0.3 / height,
        }
        style.topographies(
            figure,
            list(figure.subplots(1, len(maps), squeeze=False, gridspec_kw=margins)[0]),
            maps,
            session,
            style.AMPLITUDE,
        )
    if not n_plots:
        return figure
    margins = {"left": 0.07, "right": 0.98, "bottom": 0.8 / height, "top": 2.7 / height, "wspace": 0.3}
    axes = figure.subplots(1, n_plots, squeeze=False, gridspec_kw=margins)[0]
    if result.no_peak:
        _latencies(axes[0], result, rt_ms)
        for index, changes in enumerate(result.convergence.latency_change_ms.values()):
            axes[1].plot(range(1, len(changes) + 1), changes, marker="o", markersize=3, **line(index))
        axes[1].set(
            xlabel="Round",
            ylabel="Mean change of latency (ms)",
            title="Convergence of the latencies",
            ylim=(0, None),
        )
        axes[1].xaxis.get_major_locator().set_params(integer=True)
        legend_below(figure, axes[0])
    if sweeps:
        rounds = range(1, len(sweeps) + 1)
        axes[-1].bar(rounds, sweeps, color=GREY, width=0.6)
        axes[-1].set(
            xlabel="Round",
            ylabel="Sweeps of the slowest channel",
            title="Convergence of the waveforms",
            xticks=rounds,
        )
    return figure


def _against_rt(ax: Axes, latency_ms: Floats, rt_ms: Floats | None, name: str, index: int) -> str:
    """Plot latencies against RT, or against the trial's number, and return their correlation as text."""
    x = np.arange(1, len(latency_ms) + 1) if rt_ms is None else rt_ms
    ax.plot(x, latency_ms, "os^v"[index % 4], markersize=3, alpha=0.7, color=line(index)["color"], label=name)
    ax.set_xlabel("Trial" if rt_ms is None else "RT (ms)")
    found = np.isfinite(latency_ms)
    if rt_ms is None or found.sum() < 3 or not (np.ptp(latency_ms[found]) and np.ptp(rt_ms[found])):
        return ""
    return f"r = {np.corrcoef(rt_ms[found], latency_ms[found])[0, 1]:.2f}"


def _latencies(ax: Axes, result: Decomposition, rt_ms: Floats | None) -> None:
    titles = []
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


def component_timings(checks: LatencyMeasures) -> Figure:
    names = list(dict.fromkeys(name for name, _ in checks.timings))
    figure, (axes,) = new_figure(1, len(names), width=min(11, 6 * len(names)))
    for (name, waveform), timing in checks.timings.items():
        ax, colour = axes[names.index(name)], COLOURS[waveform != "standard"]
        ax.plot(
            timing.times_ms,
            timing.gfp,
            color=colour,
            linestyle="--" if waveform == "standard" else "-",
            label=waveform,
        )
        for corner, marker in (("onset", ">"), ("peak", "*"), ("offset", "<")):
            time_ms = getattr(timing, f"{corner}_ms")
            ax.plot(
                time_ms,
                np.interp(time_ms, timing.times_ms, timing.gfp),
                marker,
                color="black",
                markerfacecolor=colour,
                markersize=9,
                label=corner,
            )
        ax.set(title=short(name), xlabel=style.TIME, ylabel="Global field power (µV)")
    legend_below(figure, *axes)
    return figure
