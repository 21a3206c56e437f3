"""A condition's further decompositions, classical averages, latencies and timing."""

from dataclasses import replace

import numpy as np

from ride_core.core.records.session import Session
from ride_core.core.signals import Floats
from ride_core.decomposition.result import Decomposition
from ride_core.participant.condition_trials import ConditionTrials
from ride_core.participant.latency_measures import LatencyMeasures
from ride_core.plots.results import timing_figures, trial_figures
from ride_core.plots.scalp import session_scalp
from ride_core.plots.study import table_figures, waveform_figures
from ride_core.report.page import Page, columns_of
from ride_core.timing.component.result import ComponentTiming

_ALIGNED_NOISE = "Realigning also lines up noise, so it raises the peak even where latencies do not vary."


def add_other_methods(
    page: Page,
    session: Session,
    name: tuple[str | None, str],
    kept: ConditionTrials,
    results: dict[str, Decomposition],
    checks: LatencyMeasures,
    views: dict[str, Floats],
) -> None:
    erps = {
        "standard": results[""].standard,
        **{f"{result.method}, reconstructed": result.reconstructed for result in results.values()},
    }
    averages = checks.existing_averages()
    families = {
        "Decompositions": erps if len(results) > 1 else {},
        "Locked averages": {key: form for key, form in averages.items() if "locked" in key},
        "RT bins, fastest first": {key: form for key, form in averages.items() if key.startswith("rt_bin")},
    }
    for title, weights in views.items():
        for family, forms in families.items():
            if forms:
                traces = {
                    key: (weights @ form)[0] for key, form in {"standard": erps["standard"], **forms}.items()
                }
                page.figure(
                    waveform_figures.overlay({family: traces}, session.times_ms),
                    f"{family}, at {title}.",
                    *name,
                    family,
                    title,
                )
    latencies = {key: (estimate.latency_ms, "Latency (ms)") for key, estimate in checks.latencies.items()}
    for prefix, result in results.items():
        if prefix:
            latencies |= {
                prefix + key: (result.latencies_ms[key], "Latency from the median (ms)")
                for key in result.no_peak
            }
    if latencies:
        page.figure(
            trial_figures.further_latencies(latencies, kept.rt_ms),
            "Single-trial latencies by the other methods.",
            *name,
            "latencies",
        )
        page.table(checks.latency_rows(), columns_of("latencies"))
    if checks.grid_rows:
        for entry in dict.fromkeys(row["name"] for row in checks.grid_rows):
            figure = table_figures.parameter_grid([row for row in checks.grid_rows if row["name"] == entry])
            page.figure(
                figure, f"The scoring conditions of Smulders et al. (1994) for {entry}.", *name, "grid", entry
            )
    _add_alignments(page, session, name, checks)
    if checks.timings:
        _add_timings(page, session, name, checks)


def _add_alignments(
    page: Page, session: Session, name: tuple[str | None, str], checks: LatencyMeasures
) -> None:
    for entry, estimate in checks.latencies.items():
        if estimate.method == "topography" and estimate.kept.any():
            view = replace(timing_figures.searched_view(estimate), unit="µV")
            caption = f"{entry}: the latencies, and the average before and after realigning. {_ALIGNED_NOISE}"
            page.figure(
                timing_figures.alignment(page.canvas, estimate, view), caption, *name, "alignment", entry
            )


def _add_timings(page: Page, session: Session, name: tuple[str | None, str], checks: LatencyMeasures) -> None:
    panels: dict[str, dict[str, ComponentTiming]] = {}
    for (entry, waveform), timing in checks.timings.items():
        panels.setdefault(entry, {})[waveform] = timing
    for entry, timings in panels.items():
        timing = timings["standard"]
        scalp = session_scalp(session, timing.channels)
        figure = timing_figures.evolution(page.canvas, timing, np.array(timing.channels), 1, "µV", scalp)
        caption = (
            f"{entry}: how the standard ERP's map changes. A component is a square of similar maps on the "
            "diagonal, and its boundaries are the ridges of the gradient."
        )
        page.figure(figure, caption, *name, "similarity", entry)
    caption = f"Component timing from topographies. What was not found has no mark. {_ALIGNED_NOISE}"
    page.figure(timing_figures.timed_powers(panels), caption, *name, "timing")
    page.table(checks.timing_rows(), columns_of("timing"))
