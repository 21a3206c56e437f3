"""The warnings about single participants."""

from collections import Counter

from ride_core.report.page import Page, columns_of
from ride_core.report.study import StudyResults

_SUMMARIES = {
    "few_trials": "fewer trials than RIDE's authors advise",
    "weak_late_component": "a weak late component, so that C may be aligned noise",
    "latencies_at_limit": "C latencies piled at the search limit",
    "no_peak": "many trials without a peak",
    "next_stimulus": "the next stimulus inside the epoch",
    "little_rt_spread": "too little RT spread to tell S from R",
    "shapes_differ": "a C whose shape or topography differs between the conditions",
    "no_joint_fit": "no joint fit",
    "blinks": "blinks left in the kept trials",
    "overlap_noise": "intervals so regular that removing the overlap adds much noise",
    "input": "remarks on the input, such as interpolated channels",
}


def add(page: Page, study: StudyResults) -> None:
    page.heading("Warnings")
    rows = [row for row in study.rows("warnings") if row.get("participant_id") or row["kind"] == "input"]
    raised = [(row["kind"], row["participant_id"]) for row in rows if row["kind"] != "input"]
    raised += [("input", s.session.participant_id) for s in study.summaries if s.session.notes]
    kinds = Counter(kind for kind, _ in dict.fromkeys(raised))
    for kind, count in kinds.items():
        page.text(
            f"{count} of {len(study.participants)} participants: "
            f"{_SUMMARIES.get(kind, kind.replace('_', ' ') + ' warnings')}.",
            "warning",
        )
    page.table(rows, columns_of("warnings", "kind"), "Each warning")
    if not rows:
        page.text("No participant's decomposition raised a warning.")
