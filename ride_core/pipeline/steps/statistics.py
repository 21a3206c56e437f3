"""Write the measures, the tests, and who was left out."""

from ride_core.pipeline.intermediates import load, load_summaries
from ride_core.pipeline.job import Job
from ride_core.pipeline.step import ANALYSIS, Step


def run(job: Job) -> None:
    from ride_core.group.tables import group_tables

    participants = list(dict.fromkeys(session.participant_id for session in job.sessions))
    validation = next(map(load, job.inputs("validation")), None)
    groups, left_out = job.details["groups"], job.details["left_out"]
    tables = group_tables(load_summaries(job), job.settings, participants, groups, left_out, validation)
    further = {
        "counts": sorted(key for key in tables["counts"][0] if key.startswith("dropped_")),
        "stats": ["p_permutation"] * bool(validation),
    }
    for name, rows in tables.items():
        if rows or name in job.output_files:
            job.publish_group_table(name, rows, further.get(name, ()))
    job.store("tables", tables)


STEP = Step(
    run,
    sections=ANALYSIS,
    details=lambda plan, _: (
        plan.group | {"groups": plan.participants.groups, "left_out": plan.participants.left_out}
    ),
)
