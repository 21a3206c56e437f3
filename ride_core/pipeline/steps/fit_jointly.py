"""Fit a session's conditions together. It needs nothing of RIDE's decompositions."""

from ride_core.participant.condition_trials import analysed_conditions, load_condition
from ride_core.participant.joint_values import analyse_jointly
from ride_core.pipeline.intermediates import open_session
from ride_core.pipeline.job import Job
from ride_core.pipeline.step import JOINT_FIT, Cost, Step, each_session


def run(job: Job) -> None:
    settings, (session, epochs) = job.settings, open_session(job)
    names = analysed_conditions(session, settings.trials.conditions, settings)
    conditions = {name: load_condition(session, epochs, name) for name in names}
    analysis = (
        analyse_jointly(session, conditions, settings) if conditions else "no condition has enough trials"
    )
    job.store("joint", (analysis, ()) if isinstance(analysis, str) else (analysis.result, analysis.halves()))


STEP = Step(
    run,
    sections=("trials", "epochs", "ride", *JOINT_FIT),
    jobs=lambda plan: each_session(plan) * plan.settings.fits_jointly,
    imports=("ride_core.decomposition.joint.analysis",),
    memory_mb=Cost(per_mb=8),
    minutes=Cost(per_mb=0.002),
)
