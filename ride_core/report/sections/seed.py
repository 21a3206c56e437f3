"""Methods text: the random seed."""

from collections.abc import Iterator

from ride_core.report.references import Cite
from ride_core.report.study import StudyResults

PARAGRAPH = "statistics"


def sentences(study: StudyResults, cite: Cite) -> Iterator[str]:
    yield f"The random seed was {study.settings.seed}."
