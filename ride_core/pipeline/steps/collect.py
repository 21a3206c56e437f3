"""Write the long table of single trials, and the study's provenance."""

from typing import TYPE_CHECKING, Any

from ride_core.core.text import read_json
from ride_core.outputs.columns import describe
from ride_core.outputs.derivative import provenance
from ride_core.outputs.writing import json_text, read_tsv
from ride_core.pipeline.intermediates import load_summaries
from ride_core.pipeline.job import Job
from ride_core.pipeline.plan import Wildcards
from ride_core.pipeline.step import ANALYSIS, Step

if TYPE_CHECKING:
    from ride_core.pipeline.plan import Plan


def _details(plan: "Plan", _wildcards: Wildcards) -> dict[str, Any]:
    return plan.group | {
        "groups": plan.participants.groups,
        "resolved": plan.settings.sections(*ANALYSIS) | {"task": plan.participants.task},
        "checksums": plan.participants.checksums,
    }


def run(job: Job) -> None:
    groups, summaries = job.details["groups"], load_summaries(job)
    columns = {name: describe(name) for name in ("participant_id", "session", *(["group"] if groups else []))}
    for path in job.inputs("events"):
        columns |= read_json(path.with_suffix(".json"))
    del columns["kept"], columns["drop_reason"]
    rows = (
        {**row, **summary.session.identity, "group": groups.get(summary.session.participant_id)}
        for path, summary in zip(job.inputs("events"), summaries, strict=True)
        for row in read_tsv(path)
        if row["kept"] == "true" and row["condition"] in summary.conditions
    )
    job.publish_marked("trials", columns, rows)
    checksums = {
        path: checksum for summary in summaries for path, checksum in summary.session.checksums.items()
    }
    record = provenance(job.details["resolved"], checksums | job.details["checksums"])
    record["Participants"] = list(dict.fromkeys(session.participant_id for session in job.sessions))
    record["Subset"] = job.details["subset"]
    job.publish_text(job.output_files["provenance"], json_text(record))


STEP = Step(run, details=_details)
