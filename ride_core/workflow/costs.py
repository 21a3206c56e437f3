"""Memory and time to ask a cluster for, from the size of the recordings. Each retry doubles them."""

from collections.abc import Mapping
from typing import NamedTuple

from ride_core.outputs.layout import Unit
from ride_core.workflow.plan import Plan

_BUILT_IN_SESSION_MB = 5.0


class Cost(NamedTuple):
    """A base, plus so much for each MB of a session's recordings, plus so much for each session of the run."""

    base: float
    per_mb: float = 0
    per_session: float = 0


# A 16-bit recording grows fourfold in memory, and filtering copies it.
_MEMORY_MB = {
    "ingest": Cost(600, 16),
    "decompose": Cost(500, 10),
    "score": Cost(500, 12),
    "validate": Cost(600, 16),
    "forecast_validation": Cost(600, 16),
    "vary_settings": Cost(600, 12),
    "participant_report": Cost(700, 10),
    "draw_preview": Cost(700, 10),
    "compare_waveforms": Cost(800, 0, 4),
    "summarise_validation": Cost(800, 0, 1),
}
_MINUTES = {
    "ingest": Cost(3, 0.02),
    "decompose": Cost(3, 0.01),
    "score": Cost(2, 0.005),
    "participant_report": Cost(4, 0.005),
    "compare_waveforms": Cost(15, 0, 0.2),
    "summarise_validation": Cost(10, 0, 0.2),
}
_MINUTES_PER_DECOMPOSITION_AND_MB = 0.0004


def _size_mb(plan: Plan, wildcards: Mapping[str, str]) -> float:
    if plan.built_in:
        return _BUILT_IN_SESSION_MB
    units = (
        [Unit.named(wildcards["unit"])]
        if "unit" in wildcards
        else plan.units_of(wildcards.get("participant", ""))
    )
    sessions = [
        [path for recording in plan.roster.units[unit] for path in recording.data_files()]
        for unit in units or plan.units[:1]
    ]
    return max(sum(path.stat().st_size for path in files if path.exists()) for files in sessions) / 2**20


def _amount(cost: Cost, plan: Plan, wildcards: Mapping[str, str], attempt: int) -> int:
    return round(
        (cost.base + cost.per_mb * _size_mb(plan, wildcards) + cost.per_session * len(plan.units))
        * 2 ** (attempt - 1)
    )


def memory_mb(plan: Plan, step: str, wildcards: Mapping[str, str], attempt: int) -> int:
    return _amount(_MEMORY_MB.get(step, Cost(800, 0, 0.5)), plan, wildcards, attempt)


def minutes(plan: Plan, step: str, wildcards: Mapping[str, str], attempt: int) -> int:
    cost, settings = _MINUTES.get(step, Cost(5, 0, 0.02)), plan.settings
    repeats = 0
    if step == "validate":
        splits = min(settings.validation.splits_per_job, settings.validation.splits_per_participant)
        repeats = splits * (3 if settings.validation.equal_halves else 2)
    elif step == "vary_settings" and settings.sensitivity:
        grid = settings.sensitivity
        repeats = len(grid.window_shifts_ms) * len(grid.window_margins_ms) * len(grid.latency_lowpass_hz)
    if repeats:
        # The marginal method costs several RIDEs.
        weight = sum(5 if method == "marginal" else 1 for method in settings.ride.methods)
        cost = Cost(5 + 0.002 * repeats * weight, _MINUTES_PER_DECOMPOSITION_AND_MB * repeats * weight)
    return _amount(cost, plan, wildcards, attempt)
