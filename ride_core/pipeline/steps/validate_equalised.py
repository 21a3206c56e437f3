"""Analyse copies of one session in which each contrast's conditions have equal size, or equal jitter."""

from typing import TYPE_CHECKING, Any

from ride_core.participant.condition_trials import analysed_conditions, load_condition
from ride_core.participant.joint_values import analyse_jointly
from ride_core.participant.measure_values import measured_channel_sets
from ride_core.pipeline.intermediates import open_session
from ride_core.pipeline.job import Job
from ride_core.pipeline.step import DECOMPOSITION, JOINT_FIT, LATENCY_MEASURES, Cost, Step, each_session
from ride_core.validation.equalised import MADE_EQUAL, SessionRebuilder

if TYPE_CHECKING:
    from ride_core.pipeline.plan import Plan


def _details(plan: "Plan", _wildcards: Any) -> dict[str, Any]:
    return {
        "channel_sets": measured_channel_sets(plan.settings),
        "draws": plan.settings.validation.pool_size("equal_size"),
    }


def run(job: Job) -> None:
    settings, pools = job.settings, {}
    session, epochs = open_session(job)
    names = analysed_conditions(session, settings.trials.conditions, settings)
    conditions = {name: load_condition(session, epochs, name) for name in names}
    contrasts = {name: sides for name, sides in settings.contrasts.items() if set(sides) <= set(names)}
    if contrasts and not isinstance(analysis := analyse_jointly(session, conditions, settings), str):
        rebuilder = SessionRebuilder(session, analysis, conditions, job.details["channel_sets"], settings)
        pools = {name: rebuilder.pools(sides, job.details["draws"]) for name, sides in contrasts.items()}
    job.store("pools", pools)


STEP = Step(
    run,
    sections=(*DECOMPOSITION, *LATENCY_MEASURES, *JOINT_FIT, "trials", "contrasts"),
    details=_details,
    jobs=lambda plan: each_session(plan) * plan.equalised,
    imports=("ride_core.decomposition.ride", "ride_core.decomposition.joint.analysis"),
    memory_mb=Cost(per_mb=14),
    minutes=Cost(per_mb=0.0016),
    repeats=lambda plan: (
        (plan.cost_of_methods + 1)
        * len(MADE_EQUAL)
        * len(plan.contrasts)
        * plan.settings.validation.pool_size("equal_size")
    ),
)
