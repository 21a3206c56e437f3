"""A condition's further decompositions, classical averages, latencies and timing."""

from ride_core.core.session import Session
from ride_core.core.signals import Floats
from ride_core.decomposition.result import Decomposition
from ride_core.participant.condition_trials import ConditionTrials
from ride_core.participant.latency_measures import LatencyMeasures
from ride_core.plots import table_figures, timing_figures, trial_figures, waveform_figures
from ride_core.report.page import Page, columns_of
from ride_core.timing.component_result import ComponentTiming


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
    if checks.timings:
        panels: dict[str, dict[str, ComponentTiming]] = {}
        for (entry, waveform), timing in checks.timings.items():
            panels.setdefault(entry, {})[waveform] = timing
        page.figure(
            timing_figures.timed_powers(panels),
            "Component timing from topographies. What was not found has no mark.",
            *name,
            "timing",
        )
        page.table(checks.timing_rows(), columns_of("timing"))
