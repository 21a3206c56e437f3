"""End a run: withdraw the results of earlier settings, and sum up."""

import sys
from pathlib import Path
from typing import Any

from ride_core.outputs.ledger import GROUP
from ride_core.pipeline.job import Job
from ride_core.pipeline.outdated import digests, withdraw_outdated
from ride_core.pipeline.plan import STEPS_OF, Plan, Wildcards
from ride_core.pipeline.records import read_records
from ride_core.pipeline.step import Step
from ride_core.pipeline.summary import closing_words


def _details(plan: Plan, wildcards: Wildcards) -> dict[str, Any]:
    target = wildcards["ending"].partition("-")[0]
    participants = plan.participants
    return {
        "target": target,
        "subset": participants.subset,
        "participants": participants.names,
        "study": sorted({f"sub-{recording.participant}" for recording in participants.study}),
        "left_out": sorted({row["participant_id"] for row in participants.left_out}),
        "run": digests(plan, STEPS_OF[target]),
        "not_run": digests(plan, [step for step in STEPS_OF["all"] if step not in STEPS_OF[target]]),
    }


def _current_results(job: Job) -> set[Path]:
    run, not_run = job.details["run"], job.details["not_run"]
    current = set(job.inputs("results"))
    for record in read_records(job.layout, job.details["participants"]):
        if record.digest == run.get(record.job) or (
            record.digest == not_run.get(record.job) and record.is_newer_than_inputs
        ):
            current |= set(map(Path, record.published))
    return current


def run(job: Job) -> None:
    layout, details = job.layout, job.details
    spared = set(details["study"]) - set(details["participants"])
    # Each run of a job array may see only a part of the data set.
    known = {*details["participants"], *details["left_out"]}
    owners = known if details["target"] == "participants" else {GROUP, *layout.ledger.owners()}
    withdraw_outdated(layout, _current_results(job), owners - spared, job.scratch)
    words = closing_words(layout, details["target"], details["subset"])
    with job.writing("words") as draft:
        draft.write_text(words, "utf-8")
    if job.params.get("prints"):
        print(layout.ledger.news() + words, file=sys.__stdout__, flush=True)


STEP = Step(
    run,
    details=_details,
    jobs=lambda plan: [{"ending": plan.ending(target)} for target in ("participants", "tables", "all")],
    draws=True,
)
