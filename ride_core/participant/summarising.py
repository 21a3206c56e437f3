"""A session's summary: its counts, each condition's values, and its warnings."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from ride_core.core.errors import listing
from ride_core.core.notes import said_once
from ride_core.core.records.session import Session
from ride_core.core.results import Row
from ride_core.decomposition.joint.result import JointFit
from ride_core.decomposition.result import Decomposition
from ride_core.ingest.trials.responses import response_outcome
from ride_core.outputs.warning_kinds import warning
from ride_core.participant.condition_trials import ConditionTrials
from ride_core.participant.data_quality import measure_halves
from ride_core.participant.effect_parts import effect_parts
from ride_core.participant.joint_values import joint_row, joint_values, values_of_half
from ride_core.participant.latency_measures import parameter_grids
from ride_core.participant.measure_values import (
    ConditionSummary,
    SessionSummary,
    measure_condition,
    measure_waveforms,
    measured_channel_sets,
)
from ride_core.participant.quality_warnings import (
    method_warnings,
    quality_warnings,
    residual_noise_uv,
    shared_epochs,
)
from ride_core.participant.trial_table import count_trials, unused_values
from ride_core.settings.study import Settings


def new_summary(session: Session, settings: Settings) -> SessionSummary:
    failures = [
        {**session.identity, "left_out_of": "recording", "reason": record.failure}
        for record in session.recordings
        if record.failure
    ]
    summary = SessionSummary(
        replace(session, trials=[], glances={}), {}, [], failures, _warnings(session, settings)
    )
    summary.unused_values = unused_values(session, settings.trials.conditions)
    return summary


def add_left_out(summary: SessionSummary, session: Session, condition: str, reason: str) -> None:
    identity = {**session.identity, "condition": condition}
    summary.counts.append({**identity, **count_trials(session, condition), "analysed": False})
    summary.exclusions.append({**identity, "left_out_of": "condition", "reason": reason})


def add_decomposed(
    summary: SessionSummary,
    session: Session,
    condition: str,
    kept: ConditionTrials,
    results: dict[str, Decomposition],
    settings: Settings,
) -> None:
    identity = {**session.identity, "condition": condition}
    values, checks = measure_condition(session, kept, results, measured_channel_sets(settings), settings)
    checks.grid_rows = parameter_grids(session, kept, settings)
    noise_uv = residual_noise_uv(results[""])
    halves = measure_halves(session, kept, settings)
    summary.conditions[condition] = ConditionSummary(len(kept), values, checks, kept.rt_ms, noise_uv, halves)
    summary.counts.append(
        {**identity, **count_trials(session, condition), "analysed": True, "noise_uv": noise_uv}
        | {"correct_percent": _correct_percent(session, condition)}
    )
    warnings = list(quality_warnings(session, condition, kept, results[""], settings.ride))
    warnings += [warning for result in results.values() for warning in method_warnings(result)]
    warnings += [
        ("latency_method", f"{name}: {text}")
        for name, found in checks.latencies.items()
        for text in found.warnings
    ]
    summary.warnings += [warning(kind, message, **identity) for kind, message in warnings]


def add_joint_fit(
    summary: SessionSummary,
    session: Session,
    fit: JointFit | str,
    halves: Sequence[JointFit],
    settings: Settings,
) -> None:
    channel_sets = measured_channel_sets(settings)
    for condition, found in summary.conditions.items():
        values = joint_values(session, fit, condition, channel_sets, settings)
        found.scores.update(values)
        found.joint = joint_row(fit, condition, values, session, settings)
        for own, half in zip(found.halves, halves, strict=False):
            own.values |= values_of_half(half, condition, settings)
    if isinstance(fit, str):
        summary.warnings.append(warning("no_joint_fit", f"No joint fit: {fit}", **session.identity))
        return
    if fit.shape_warning:
        summary.warnings.append(warning("shapes_differ", fit.shape_warning, **session.identity))
    summary.effect_parts = {
        name: measure_waveforms(session, effect_parts(fit, sides), channel_sets)
        for name, sides in settings.contrasts.items()
        if set(sides) <= set(summary.conditions)
    }


def _correct_percent(session: Session, condition: str) -> float | None:
    trials = (trial for trial in session.trials if trial.condition == condition)
    outcomes = [found for trial in trials if (found := response_outcome(trial))]
    return 100 * outcomes.count("correct") / len(outcomes) if outcomes else None


def _warnings(session: Session, settings: Settings) -> list[Row]:
    found = [("input", note) for note in said_once(session.notes)]
    found += session.cleaning.warnings.items() if session.cleaning else []
    needed = [(name, measure.all_channels) for name, measure in settings.measures.items()]
    needed += [(name, entry.channels or []) for name, entry in settings.latencies.items()]
    needed += [(name, entry.channels or []) for name, entry in settings.timing.items()]
    for name, channels in needed:
        if session.ch_names and session.channel_indices(channels) is None:
            message = f"No value for {name}: not all of {listing(channels)} are usable brain channels."
            found.append(("missing_channel", message))
    for name, sides in settings.contrasts.items():
        if count := sum(shared_epochs(session, *pair) for pair in combinations(sides, 2)):
            message = f"{count} events on both sides of {name} fall on one sample, and share an epoch."
            found.append(("shared_epochs", message))
    return [warning(kind, message, **session.identity) for kind, message in found]
