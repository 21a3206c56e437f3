"""Memory and time to ask a cluster for, from the size of the recordings. Each retry doubles them.

The steps' slopes were measured on 32-bit recordings of 65 channels at 500 Hz, and doubled, since a 16-bit
file holds twice the samples. Memory has a further fifth in hand, and time allows for a processor a third as
fast.
"""

import math

from ride_core.pipeline.plan import Plan, Wildcards
from ride_core.pipeline.step import Cost, step_named

_BUILT_IN_SESSION_MB = 5.0
# Python and its libraries, the two Snakemake processes of a SLURM job, and the kernel's first compilation.
_BASE_MB = 1000
# Each step of a job reads the Snakefile, and with it the list of all recordings.
_BASE_MINUTES = 3


def memory_mb(plan: Plan, step: str, wildcards: Wildcards, attempt: int) -> int:
    costs = [step_named(step).memory_mb, *(cost for cost, _ in step_named(step).options(plan.settings))]
    return math.ceil(_BASE_MB + sum(_amount(cost, plan, wildcards) for cost in costs)) << (attempt - 1)


def minutes(plan: Plan, step: str, wildcards: Wildcards, attempt: int) -> int:
    costs = [step_named(step).minutes, *(cost for _, cost in step_named(step).options(plan.settings))]
    once = sum(_amount(cost, plan, wildcards) for cost in costs)
    return math.ceil(_BASE_MINUTES + once * step_named(step).repeats(plan)) << (attempt - 1)


def _amount(cost: Cost, plan: Plan, wildcards: Wildcards) -> float:
    size_mb = _size_mb(plan, wildcards) if cost.per_mb else 0
    return cost.fixed + cost.per_mb * size_mb + cost.per_session * len(plan.sessions)


def _size_mb(plan: Plan, wildcards: Wildcards) -> float:
    """Of the largest session that a job reads."""
    if plan.built_in:
        return _BUILT_IN_SESSION_MB
    recordings = plan.participants.sessions
    sizes = [
        sum(path.stat().st_size for one in recordings[session] for path in one.data_files() if path.exists())
        for session in plan.sessions_of(wildcards)
    ]
    return max(sizes) / 2**20
