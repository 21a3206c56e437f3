"""A condition's single trials and their decomposition."""

from ride_core.core.records.session import Session
from ride_core.decomposition.result import Decomposition
from ride_core.outputs.columns import RELATIVE_LATENCIES
from ride_core.participant.condition_trials import ConditionTrials, through_filter
from ride_core.participant.latency_measures import LatencyMeasures
from ride_core.plots.results import trial_figures
from ride_core.plots.scalp import session_scalp
from ride_core.report.page import Page
from ride_core.report.participant_page.other_methods import add_other_methods
from ride_core.report.views import measured_channels
from ride_core.settings.study import Settings


def add_condition(
    page: Page,
    session: Session,
    condition: str,
    kept: ConditionTrials,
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
    page.text(f"{len(kept)} trials, decomposed by the method {result.method}.{jitters}{rounds}")
    if kept.rt_ms is not None and "marginal" in settings.ride.methods:
        page.text("The marginal method uses the RTs, so its latencies follow them by construction.", "note")
    measured = measured_channels(session, settings)
    averaged = trial_figures.rows_averaged(len(kept))
    smoothing = f" Each row is the mean of {averaged} neighbouring trials." if averaged > 1 else ""
    views = measured | (
        {"the principal-component channel": trial_figures.principal_channel(result)}
        if len(session.ch_names) > 1 or not measured
        else {}
    )
    for title, weights in views.items():
        figure = trial_figures.trial_images(page.canvas, through_filter(result, kept, weights), "µV")
        caption = (
            f"Single trials at {title}: as recorded, each component with the others removed, and "
            f"reconstructed.{smoothing}"
        )
        page.figure(figure, caption, *name, "trials", title if title in measured else "pc")
    scalp = session_scalp(session)
    if result.no_peak or result.convergence.sweeps or scalp:
        maps = "Each component's topography at its peak. " if scalp else ""
        caption = (
            f"{maps}Latencies and convergence. {RELATIVE_LATENCIES}"
            if result.no_peak
            else f"{maps}There is no C cluster, so no latency was estimated."
        )
        page.figure(trial_figures.diagnostics(page.canvas, result, scalp), caption, *name, "diagnostics")
    add_other_methods(page, session, name, kept, results, checks, measured or views)
