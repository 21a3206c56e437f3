"""Count the false findings of one measure's answers in copies of the study."""

from ride_core.core.seeds import generator
from ride_core.pipeline.intermediates import load
from ride_core.pipeline.job import Job
from ride_core.pipeline.step import Cost, Step


def run(job: Job) -> None:
    from ride_core.validation.answers import false_findings

    settings, rows = job.settings, []
    for one in load(job.input("answers")):
        if one.basis:
            rng = generator(settings.seed, "answers", *one.about.values())
            found = false_findings(
                one.basis[0], one.basis[1], job.details["copies"], settings.statistics.alpha, rng
            )
            rows += [one.about | row for row in found]
    job.store("rows", rows)


STEP = Step(
    run,
    sections=("statistics", "seed"),
    details=lambda plan, _: {"copies": plan.settings.validation.copies_per_answer},
    jobs=lambda plan: [{"measure": name} for name in plan.explained if plan.validates_answers],
    imports=("ride_core.validation.answers",),
    memory_mb=Cost(per_session=5),
    minutes=Cost(per_session=0.001),
    repeats=lambda plan: (
        (len(plan.contrasts) + len(plan.conditions)) * plan.settings.validation.copies_per_answer
    ),
)
