"""Decompose one session with each setting of the sensitivity grid."""

from ride_core.core.errors import RideError
from ride_core.participant.condition_trials import analysed_conditions, decompose_by_each, load_condition
from ride_core.participant.measure_values import MeasureValues, measure_decompositions, measured_channel_sets
from ride_core.pipeline.intermediates import open_session
from ride_core.pipeline.job import Job
from ride_core.pipeline.step import DECOMPOSITION, Cost, Step, each_session
from ride_core.settings.study import Settings
from ride_core.validation.variants import Variant, grid, varied


def _variants(settings: Settings) -> list[Variant]:
    return grid(settings.sensitivity, settings.ride) if settings.sensitivity else []


def run(job: Job) -> None:
    settings, channel_sets = job.settings, job.details["channel_sets"]
    session, epochs = open_session(job)
    conditions = analysed_conditions(session, job.details["conditions"], settings)
    trials = {name: load_condition(session, epochs, name) for name in conditions}
    found: dict[Variant, dict[str, MeasureValues] | str] = {}
    for variant in _variants(settings):
        ride = varied(settings.ride, variant, settings.epochs.window_ms)
        try:
            found[variant] = {
                name: measure_decompositions(
                    session, decompose_by_each(kept, ride, settings.seed, job.threads), channel_sets
                )
                for name, kept in trials.items()
            }
        except RideError as error:
            found[variant] = f"These settings do not fit {session.name}: {error}"
    job.store("variants", found)


STEP = Step(
    run,
    sections=(*DECOMPOSITION, "sensitivity"),
    details=lambda plan, _: {
        "conditions": sorted({side for sides in plan.contrasts.values() for side in sides}),
        "channel_sets": measured_channel_sets(plan.settings),
    },
    jobs=lambda plan: each_session(plan) if plan.varied else [],
    memory_mb=Cost(per_mb=10),
    minutes=Cost(per_mb=0.0016),
    repeats=lambda plan: plan.cost_of_methods * len(_variants(plan.settings)),
)
