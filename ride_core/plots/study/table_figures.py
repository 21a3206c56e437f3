"""Figures drawn from the rows of the group tables."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ride_core.core.results import Row
from ride_core.core.signals import Floats
from ride_core.plots.style import COLOURS, legend_below, line, new_figure, paired_dots, short

_NULL_TITLES = {
    "permutation": "The study's own trials, mixed",
    "noise": "1/f noise",
    "equal_size": "C's size made equal",
}
_CRITERIA = {
    "kept_share": "Share of trials kept",
    "sd_ms": "Within-participant SD (ms)",
    "rt_bias_ms": "RT bias (ms)",
}


def false_positive_bins(bins: list[Row], alpha: float) -> Figure:
    """Figure 8 of the 2016 paper, for one contrast and measure."""
    nulls = list(dict.fromkeys(row["null"] for row in bins))
    waveforms = list(dict.fromkeys(row["waveform"] for row in bins))
    figure, (axes,) = new_figure(1, len(nulls), sharey=True, row_height=2.4)
    for ax, null in zip(axes, nulls, strict=True):
        for index, waveform in enumerate(waveforms):
            own = [row for row in bins if (row["null"], row["waveform"]) == (null, waveform)]
            rates = [100 * row["false_positive_rate"] for row in own]
            ax.plot(
                [row["bin"] for row in own],
                rates,
                linewidth=0.9,
                marker=".+x1"[index % 4],
                markersize=3,
                label=waveform,
                **line(index),
            )
        ax.axhline(
            100 * alpha,
            color="black",
            linestyle="--",
            linewidth=0.8,
            label=f"significance level, {alpha:.0%}",
        )
        ax.set(
            title=_NULL_TITLES[null], xlabel=f"Set of {bins[0]['draws']} draws", ylabel="False positives (%)"
        )
    axes[0].set_ylim(0, max(200 * alpha, 110 * max(row["false_positive_rate"] for row in bins)))
    legend_below(figure, *axes)
    return figure


def dot_panels(panels: dict[str, tuple[dict[str, Floats], str]], joined: bool = False) -> Figure:
    """By title: the participants' values in each named column, and the label of their axis."""
    columns = min(len(panels), 3)
    figure, axes = new_figure(-(-len(panels) // columns), columns, width=max(5, 3.6 * columns))
    for ax in axes.flat[len(panels) :]:
        ax.remove()
    for ax, (title, (values, axis)) in zip(axes.flat, panels.items(), strict=False):
        paired_dots(ax, list(values.values()), list(values), joined=joined)
        ax.set(title=short(title, 44), ylabel=axis)
    legend_below(figure, *axes.flat[: len(panels)])
    return figure


def trial_fates(counts: list[Row]) -> Figure:
    totals: defaultdict[str, defaultdict[str, int]] = defaultdict(lambda: defaultdict(int))
    for row in counts:
        totals["kept" if row["analysed"] else "kept, but the cell was left out"][row["condition"]] += row[
            "kept"
        ]
        for key, count in row.items():
            if key.startswith("dropped_"):
                totals[key.replace("_", ": ", 1).replace("_", " ")][row["condition"]] += count
    conditions = list(dict.fromkeys(row["condition"] for row in counts))
    figure, ((ax,),) = new_figure(1, 1, row_height=1.1 + 0.3 * len(conditions))
    left = np.zeros(len(conditions))
    for index, fate in enumerate(sorted(totals, key=lambda fate: fate != "kept")):
        widths = np.array([totals[fate][condition] for condition in conditions])
        hatch = "//" * (index // len(COLOURS))
        ax.barh(
            range(len(conditions)),
            widths,
            left=left,
            color=line(index)["color"],
            edgecolor="white",
            hatch=hatch,
            label=f"{fate} ({widths.sum()})",
        )
        left += widths
    ax.set_yticks(range(len(conditions)), [short(condition) for condition in conditions])
    ax.invert_yaxis()
    ax.set_xlabel("Trials of all participants")
    legend_below(figure, ax)
    return figure


def parameter_grid(rows: Sequence[Row]) -> Figure:
    """The three criteria of Smulders et al., averaged over cells."""
    criteria = {key: axis for key, axis in _CRITERIA.items() if any(np.isfinite(row[key]) for row in rows)}
    figure, axes = new_figure(2, len(criteria), row_height=2.3)
    for (method, parameter, axis), panels in zip(
        (
            ("peak", "lowpass_hz", "Peak-picking: low-pass (Hz)"),
            ("template", "template_ms", "Template: duration (ms)"),
        ),
        axes,
        strict=True,
    ):
        own = [row for row in rows if row["method"] == method]
        steps = list(dict.fromkeys(row[parameter] for row in own))
        for ax, (key, criterion) in zip(panels, criteria.items(), strict=True):
            for fit, noise in dict.fromkeys((row["fit"], row["noise_criterion"]) for row in own):
                values = [
                    [
                        row[key]
                        for row in own
                        if (row["fit"], row["noise_criterion"], row[parameter]) == (fit, noise, step)
                        and np.isfinite(row[key])
                    ]
                    for step in steps
                ]
                name = (fit or "peak") + (", with the noise range" if noise else "")
                colour = COLOURS[(None, "covariance", "correlation").index(fit)]
                ax.plot(
                    [np.mean(found) if found else np.nan for found in values],
                    "s--" if noise else "o-",
                    markersize=3,
                    color=colour,
                    label=name,
                )
            ax.set_xticks(range(len(steps)), [f"{step:g}" if step else "none" for step in steps], fontsize=7)
            ax.set(xlabel=axis, ylabel=criterion)
    legend_below(figure, *axes.flat)
    return figure
