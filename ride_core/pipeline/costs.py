"""Memory and time to ask a cluster for, from the size of the recordings. Each retry doubles them.

The slopes were measured on 32-bit recordings of 65 channels at 500 Hz, and doubled, since a 16-bit file holds
twice the samples. Memory has a further fifth in hand, and time allows for a processor a third as fast.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ride_core.outputs.layout import SessionId
from ride_core.pipeline.plan import Plan

_BUILT_IN_SESSION_MB = 5.0
# Python and its libraries, the two Snakemake processes of a SLURM job, and the kernel's first compilation.
_BASE_MB = 1000
# Each step of a job reads the Snakefile, and with it the list of all recordings.
_BASE_MINUTES = 3


class Cost(NamedTuple):
    """A step's need beyond the base, for each MB of a session's recordings and each session of the run."""

    per_mb: float = 0
    per_session: float = 0


_MEMORY_MB = {
    "ingest": Cost(per_mb=10),
    "decompose": Cost(per_mb=5),
    "score": Cost(per_mb=6),
    "validate": Cost(per_mb=14),
    "forecast_validation": Cost(per_mb=14),
    "vary_settings": Cost(per_mb=10),
    "participant_report": Cost(per_mb=5),
    "draw_preview": Cost(per_mb=6, per_session=1),
    "compare_waveforms": Cost(per_session=3),
}
_OTHER_MEMORY_MB = Cost(per_session=1)
_MINUTES = {
    "ingest": Cost(per_mb=0.004),
    "decompose": Cost(per_mb=0.002),
    "score": Cost(per_mb=0.002),
    "participant_report": Cost(per_mb=0.002),
    "draw_preview": Cost(per_session=0.05),
    # The rest are for one of the repeats that `_repeats` counts.
    "validate": Cost(per_mb=0.0016),
    "vary_settings": Cost(per_mb=0.0016),
    "compare_waveforms": Cost(per_session=1.2e-5),
    "summarise_validation": Cost(per_session=5e-8),
}
_OTHER_MINUTES = Cost(per_session=0.005)
# The marginal method takes more rounds on noisy data.
_METHOD_WEIGHTS = {"marginal": 3}


def memory_mb(plan: Plan, step: str, wildcards: Mapping[str, str], attempt: int) -> int:
    needed = _BASE_MB + _amount(_MEMORY_MB.get(step, _OTHER_MEMORY_MB), plan, wildcards)
    return math.ceil(needed) << (attempt - 1)


def minutes(plan: Plan, step: str, wildcards: Mapping[str, str], attempt: int) -> int:
    once = _amount(_MINUTES.get(step, _OTHER_MINUTES), plan, wildcards)
    return math.ceil(_BASE_MINUTES + once * _repeats(plan, step)) << (attempt - 1)


def _repeats(plan: Plan, step: str) -> int:
    """How often a step decomposes a session, or draws a permutation."""
    settings, validation, grid = plan.settings, plan.settings.validation, plan.settings.sensitivity
    methods = settings.ride.methods
    weight = sum(_METHOD_WEIGHTS.get(method, 1) for method in methods)
    match step:
        case "validate":
            splits = min(validation.splits_per_job, validation.splits_per_participant)
            return weight * splits * (3 if validation.equal_halves else 2)
        case "vary_settings" if grid:
            windows = len(grid.window_shifts_ms) * len(grid.window_margins_ms)
            return weight * windows * len(grid.latency_lowpass_hz)
        case "compare_waveforms":
            return len(plan.contrasts) * (1 + len(methods)) * settings.statistics.cluster_permutations
        case "summarise_validation":
            tests = len(plan.contrasts) * max(1, len(settings.measures)) * len(methods)
            return tests * validation.permutations
    return 1


def _amount(cost: Cost, plan: Plan, wildcards: Mapping[str, str]) -> float:
    size_mb = _size_mb(plan, wildcards) if cost.per_mb else 0
    return cost.per_mb * size_mb + cost.per_session * len(plan.units)


def _size_mb(plan: Plan, wildcards: Mapping[str, str]) -> float:
    """Of the largest session that a job reads."""
    if plan.built_in:
        return _BUILT_IN_SESSION_MB
    units = plan.units
    if "unit" in wildcards:
        units = [SessionId.named(wildcards["unit"])]
    elif "participant" in wildcards:
        units = plan.units_of(wildcards["participant"])
    sessions = (
        [path for recording in plan.roster.units[unit] for path in recording.data_files()] for unit in units
    )
    return max(sum(path.stat().st_size for path in files if path.exists()) for files in sessions) / 2**20
