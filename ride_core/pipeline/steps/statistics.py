"""Write the measures, the tests, and who was left out."""

from typing import Any

from ride_core.core.results import Row
from ride_core.outputs.columns import describe
from ride_core.outputs.writing import json_text, write_csv
from ride_core.pipeline.intermediates import load, load_summaries
from ride_core.pipeline.job import Job
from ride_core.pipeline.step import ANALYSIS, Step


def run(job: Job) -> None:
    from ride_core.group.answer.study_answers import StudyAnswer
    from ride_core.group.tables import group_tables
    from ride_core.group.wide import wide_table

    participants = list(dict.fromkeys(session.participant_id for session in job.sessions))
    validation = next(map(load, job.inputs("validation")), None)
    groups, left_out, covariates = (job.details[key] for key in ("groups", "left_out", "covariates"))
    summaries = load_summaries(job)
    for summary, errors in zip(summaries, map(load, job.inputs("errors")), strict=True):
        for condition, found in summary.conditions.items():
            found.errors = errors[condition]
    answers = [one for path in job.inputs("answers") for one in load(path)]
    false_answers = [row for path in job.inputs("answer_validation") for row in load(path)]
    people = groups, left_out, covariates
    tables = group_tables(summaries, job.settings, participants, *people, answers, validation, false_answers)
    further = {
        "counts": sorted(key for key in tables["counts"][0] if key.startswith("dropped_")),
        "stats": ["p_permutation"] * bool(validation),
    }
    for name, rows in tables.items():
        if rows or name in job.output_files:
            job.publish_group_table(name, rows, further.get(name, ()))
    _publish_wide(job, *wide_table(summaries, groups, covariates, job.settings))
    job.store("tables", (tables, [StudyAnswer(one.about, one.answer) for one in answers]))


def _publish_wide(job: Job, columns: dict[str, Any], rows: list[Row]) -> None:
    if subset := job.details["subset"]:
        columns["subset"], rows = describe("subset"), [{**row, "subset": subset} for row in rows]
    path = job.output_files.get("wide") or job.layout.group_file("wide.csv")
    with job.publishing(path) as draft:
        write_csv(draft, list(columns), rows)
    about = {"Description": "One row: a participant. A missing value is an empty cell."}
    job.publish_text(path.with_suffix(".json"), json_text(columns | about))


STEP = Step(
    run,
    sections=ANALYSIS,
    imports=("ride_core.group.tables",),
    details=lambda plan, _: (
        plan.group | {key: getattr(plan.participants, key) for key in ("groups", "left_out", "covariates")}
    ),
)
