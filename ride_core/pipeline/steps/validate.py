"""Decompose a batch of one session's splits under each null."""

from itertools import product
from typing import TYPE_CHECKING, Any

from ride_core.core.errors import RideError
from ride_core.participant.condition_trials import ConditionTrials, analysed_conditions
from ride_core.participant.measure_values import MeasureValues, measured_channel_sets
from ride_core.pipeline.intermediates import open_session
from ride_core.pipeline.job import Job
from ride_core.pipeline.step import DECOMPOSITION, LATENCY_MEASURES, Cost, Sections, Step, Wildcards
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
    return {
        "sides": list(plan.contrasts[wildcards["contrast"]]),
        "splits": [start, min(start + validation.splits_per_job, validation.splits_per_participant)],
        "channel_sets": measured_channel_sets(plan.settings),
    }


def _narrow(sections: Sections, _wildcards: Wildcards) -> None:
    sections["validation"] = {"equal_halves": sections["validation"]["equal_halves"]}


def _repeats(plan: "Plan") -> int:
    validation = plan.settings.validation
    splits = min(validation.splits_per_job, validation.splits_per_participant)
    return plan.cost_of_methods * splits * (3 if validation.equal_halves else 2)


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
        pool = build_pool(splitter, nulls_of(sides, settings), range(*job.details["splits"]))
    job.store("pool", pool)


STEP = Step(
    run,
    sections=(*DECOMPOSITION, *LATENCY_MEASURES, "trials", "validation"),
    details=_details,
    narrow=_narrow,
    jobs=_jobs,
    memory_mb=Cost(per_mb=14),
    minutes=Cost(per_mb=0.0016),
    repeats=_repeats,
)
