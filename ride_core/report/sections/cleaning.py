"""Methods text: bad channels and artefacts."""

from collections.abc import Iterator

from ride_core.report.references import Cite
from ride_core.report.study import StudyResults

PARAGRAPH = "data"


def sentences(study: StudyResults, cite: Cite) -> Iterator[str]:
    preprocess = study.settings.preprocess
    repaired = {
        s.session.participant
        for s in study.summaries
        if any(record.interpolated for record in s.session.recordings)
    }
    if repaired:
        yield (
            f"Bad or flat channels were interpolated by spherical splines in {len(repaired)} of the "
            "participants."
        )
    if preprocess.reject_uv:
        yield f"Epochs over {preprocess.reject_uv:g} µV peak to peak were rejected."
