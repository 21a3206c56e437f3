"""Answer every comparison in one measure: is its effect one of amplitude, of latency or of jitter?"""

from ride_core.core.records.session import Session
from ride_core.core.text import label
from ride_core.group.averages import common_ground
from ride_core.pipeline.intermediates import open_session
from ride_core.pipeline.job import Job
from ride_core.pipeline.plan import Wildcards
from ride_core.pipeline.step import Cost, Sections, Step


def _narrow(sections: Sections, wildcards: Wildcards) -> None:
    """Another measure reruns nothing here, nor does a window of RIDE's: only their number sets who
    is left out.
    """
    sections["measures"] = {
        name: one for name, one in sections["measures"].items() if label(name) == wildcards["measure"]
    }
    sections["ride"] = {"windows_ms": dict.fromkeys(sections["ride"]["windows_ms"], (0, 1000))}
    sections["statistics"] = {"alpha": sections["statistics"]["alpha"]}


def run(job: Job) -> None:
    from ride_core.group.answer.study_answers import MeasureAnswers

    (name,) = job.settings.measures
    answers = MeasureAnswers(name, job.settings, job.details["groups"])
    sessions = (Session.load(path) for path in job.inputs("session"))
    if usable := [session for session in sessions if any(trial.kept for trial in session.trials)]:
        common_ground(usable)
    for session in job.sessions:
        answers.add(*open_session(job, session))
    job.store("answers", list(answers.answers()))


STEP = Step(
    run,
    sections=("trials", "epochs", "ride", "contrasts", "measures", "design", "statistics"),
    details=lambda plan, _: plan.group | {"groups": plan.participants.groups},
    narrow=_narrow,
    jobs=lambda plan: [{"measure": name} for name in plan.explained],
    imports=("ride_core.group.answer.study_answers",),
    memory_mb=Cost(per_mb=6, per_session=5),
    minutes=Cost(per_session=0.02),
    repeats=lambda plan: len(plan.contrasts) + len(plan.conditions) * bool(plan.participants.groups),
)
