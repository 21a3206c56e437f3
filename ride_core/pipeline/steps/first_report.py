"""The answers, on a page that stands in for the report while the validation runs."""

import sys
from typing import TYPE_CHECKING, Any

from ride_core.pipeline.intermediates import load, load_summaries
from ride_core.pipeline.job import Job
from ride_core.pipeline.outdated import are_done, digests
from ride_core.pipeline.plan import Wildcards
from ride_core.pipeline.step import ANALYSIS, Step

if TYPE_CHECKING:
    from ride_core.pipeline.plan import Plan


def _details(plan: "Plan", _wildcards: Wildcards) -> dict[str, Any]:
    people = {key: getattr(plan.participants, key) for key in ("groups", "left_out", "covariates")}
    return plan.group | people | {"awaited": digests(plan, ["validate", "validate_equalised"])}


def run(job: Job) -> None:
    from ride_core.group.tables import group_tables
    from ride_core.report.group_page import build_first_page
    from ride_core.report.page import Page
    from ride_core.report.study import StudyResults

    details, words = job.details, ""
    participants = list(dict.fromkeys(session.participant_id for session in job.sessions))
    if not are_done(job.layout, participants, details["awaited"]):
        summaries, answers = (
            load_summaries(job),
            [one for path in job.inputs("answers") for one in load(path)],
        )
        people = details["groups"], details["left_out"], details["covariates"]
        tables = group_tables(summaries, job.settings, participants, *people, answers)
        page = Page(f"ERP study, task {job.layout.task}", None)
        build_first_page(
            page, StudyResults(job.settings, summaries, details["groups"], details["subset"], tables, answers)
        )
        job.publish_text(job.layout.page("report"), page.html())
        # The full report takes its place, which must not make this job run again.
        job.published.clear()
        words = f"First answers, not yet validated: {job.layout.page('report').resolve()}"
        print(words, file=sys.__stderr__, flush=True)
    with job.writing("words") as draft:
        draft.write_text(words, "utf-8")


STEP = Step(
    run,
    sections=ANALYSIS,
    details=_details,
    jobs=lambda plan: [{}] * plan.validated,
    draws=True,
    imports=("ride_core.group.tables", "ride_core.report.group_page"),
)
