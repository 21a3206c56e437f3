"""Decompose a batch of one session's splits under each null."""

from itertools import product
from typing import TYPE_CHECKING, Any

from ride_core.core.errors import RideError
from ride_core.participant.condition_trials import ConditionTrials, analysed_conditions
from ride_core.participant.measure_values import MeasureValues, measured_channel_sets
from ride_core.pipeline.intermediates import open_session
from ride_core.pipeline.job import Job
from ride_core.pipeline.plan import Wildcards
from ride_core.pipeline.step import DECOMPOSITION, LATENCY_MEASURES, Cost, Step
from ride_core.validation.measuring import measure_trials
from ride_core.validation.splits import Splitter, build_pool, nulls_of

if TYPE_CHECKING:
    from ride_core.pipeline.plan import Plan


def _jobs(plan: "Plan") -> list[Wildcards]:
    jobs = product(plan.sessions, plan.contrasts if plan.validated else (), range(plan.batches))
    return [{**session.wildcards, "contrast": name, "batch": str(batch)} for session, name, batch in jobs]


def _details(plan: "Plan", wildcards: Wildcards) -> dict[str, Any]:
    validation = plan.settings.validation
    start = int(wildcards["batch"]) * validation.splits_per_job
    sides, stop = plan.contrasts[wildcards["contrast"]], start + validation.splits_per_job
    return {
        "sides": list(sides),
        "splits": {
            null: [start, min(stop, validation.pool_size(null))]
            for null in nulls_of(sides, plan.settings)
            if start < validation.pool_size(null)
        },
        "channel_sets": measured_channel_sets(plan.settings),
    }


def _repeats(plan: "Plan") -> int:
    validation = plan.settings.validation
    nulls = ("permutation", "noise", *["halves"] * validation.equal_halves)
    return plan.cost_of_methods * sum(min(validation.splits_per_job, validation.pool_size(n)) for n in nulls)


def run(job: Job) -> None:
    settings, sides = job.settings, tuple(job.details["sides"])
    session, epochs = open_session(job)

    def estimator(kept: ConditionTrials, seed: int) -> MeasureValues:
        try:
            return measure_trials(session, kept, settings, job.details["channel_sets"], seed, job.threads)
        except RideError as error:
            raise RideError(f"{session.name}, validation of {' against '.join(sides)}: {error}") from None

    pool = {}
    if conditions := analysed_conditions(session, sides, settings):
        splitter = Splitter(session, epochs, conditions, settings, estimator)
        pool = build_pool(splitter, {null: range(*ends) for null, ends in job.details["splits"].items()})
    job.store("pool", pool)


STEP = Step(
    run,
    sections=(*DECOMPOSITION, *LATENCY_MEASURES, "trials"),
    details=_details,
    jobs=_jobs,
    imports=("ride_core.decomposition.ride",),
    memory_mb=Cost(per_mb=14),
    minutes=Cost(per_mb=0.0016),
    repeats=_repeats,
)
