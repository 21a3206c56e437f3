"""One participant's page."""

from ride_core.core.errors import listing
from ride_core.core.session import Session
from ride_core.core.signals import Floats
from ride_core.decomposition.result import Decomposition
from ride_core.outputs.columns import RELATIVE_LATENCIES, TABLES
from ride_core.participant.condition_trials import ConditionTrials, channel_mean_weights, through_filter
from ride_core.participant.latency_measures import LatencyMeasures
from ride_core.participant.measure_values import SessionSummary, channel_set
from ride_core.plots import table_figures, trial_figures, waveform_figures
from ride_core.plots.style import why_no_topography
from ride_core.report.page import Page
from ride_core.settings.study import Settings


def columns_of(table: str, *without: str) -> list[str]:
    return [column for column in TABLES[table][1].split() if column not in without]


def measured_channels(session: Session, settings: Settings) -> dict[str, Floats]:
    """A spatial filter for each distinct set of measured channels that the session has, by its title."""
    distinct = {channel_set(measure.channels): measure.channels for measure in settings.measures.values()}
    filters = {
        listing(channels, 6): channel_mean_weights(session, channels) for channels in distinct.values()
    }
    return {title: weights for title, weights in filters.items() if weights is not None}


def add_session(page: Page, summary: SessionSummary) -> None:
    session = summary.session
    page.heading(f"Session {session.session}: trials" if session.session else "Trials")
    reasons = sorted({key for row in summary.counts for key in row if key.startswith("dropped_")})
    page.table(
        [dict.fromkeys(reasons, 0) | row for row in summary.counts],
        [*columns_of("counts", "participant_id", "session"), *reasons],
    )
    for row in summary.exclusions:
        page.text(f"Left out: {row.get('condition') or 'a recording'} ({row['reason']}).", "warning")
    for row in summary.warnings:
        page.text(
            f"{row['condition']}: {row['message']}" if row.get("condition") else row["message"], "warning"
        )
    if session.ch_names:
        others = dict.fromkeys(name for record in session.recordings for name in record.other_channels)
        kept_out = f" Kept out as not brain channels: {listing(others, 40)}." if others else ""
        page.text(f"{len(session.ch_names)} channels at {session.sfreq:g} Hz.{kept_out}")
    if summary.conditions and (reason := why_no_topography(session)):
        page.text(reason, "note")


def add_condition(
    page: Page,
    session: Session,
    condition: str,
    cell: ConditionTrials,
    results: dict[str, Decomposition],
    checks: LatencyMeasures,
    settings: Settings,
) -> None:
    result, name = results[""], (session.session and f"ses{session.session}", condition)
    page.heading(f"Session {session.session}: {condition}" if session.session else condition)
    jitters = "".join(
        f" The jitter of {cluster.upper()} is {result.jitter_ms[cluster]:.0f} ms."
        for cluster in result.no_peak
    )
    ending = "settled" if result.convergence.converged else "were still changing at the limit"
    rounds = f" The latencies {ending} after {result.convergence.rounds} rounds." if result.no_peak else ""
    page.text(f"{len(cell)} trials, decomposed by the method {result.method}.{jitters}{rounds}")
    if cell.rt_ms is not None and "marginal" in settings.ride.methods:
        page.text("The marginal method uses the RTs, so its latencies follow them by construction.", "note")
    measured = measured_channels(session, settings)
    averaged = trial_figures.rows_averaged(len(cell))
    smoothing = f" Each row is the mean of {averaged} neighbouring trials." if averaged > 1 else ""
    views = measured | (
        {"the principal-component channel": trial_figures.principal_channel(result)}
        if len(session.ch_names) > 1 or not measured
        else {}
    )
    for title, weights in views.items():
        figure = trial_figures.trial_images(through_filter(result, cell, weights), cell.rt_ms)
        caption = (
            f"Single trials at {title}: as recorded, each component with the others removed, and "
            f"reconstructed.{smoothing}"
        )
        page.figure(figure, caption, *name, "trials", title if title in measured else "pc")
    if result.no_peak or result.convergence.sweeps or why_no_topography(session) is None:
        maps = "" if why_no_topography(session) else "Each component's topography at its peak. "
        caption = (
            f"{maps}Latencies and convergence. {RELATIVE_LATENCIES}"
            if result.no_peak
            else f"{maps}There is no C cluster, so no latency was estimated."
        )
        page.figure(
            trial_figures.diagnostics(result, session, cell.rt_ms, settings.ride.windows_ms),
            caption,
            *name,
            "diagnostics",
        )
    _add_other_methods(page, session, name, cell, results, checks, measured or views)


def _add_other_methods(
    page: Page,
    session: Session,
    name: tuple[str | None, str],
    cell: ConditionTrials,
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
            trial_figures.further_latencies(latencies, cell.rt_ms),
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
        page.figure(
            trial_figures.component_timings(checks),
            "Component timing from topographies. What was not found has no mark.",
            *name,
            "timing",
        )
        page.table(checks.timing_rows(), columns_of("timing"))
