"""Which clusters the data support."""

from collections.abc import Iterator

from ride_core.core.errors import listing
from ride_core.group.cluster_models import LEAST_GAIN
from ride_core.report.page import Page, columns_of
from ride_core.report.references import Cite
from ride_core.report.study import StudyResults

PARAGRAPH = "decomposition"


def add(page: Page, study: StudyResults) -> None:
    for chosen in study.rows("models", chosen=True):
        page.heading(f"The data support the clusters {chosen['model']}")
        page.text(
            "The gain says how much better than S alone a set of clusters predicts a trial that it "
            "has not seen."
        )
        page.table(study.rows("models"), columns_of("models"))


def sentences(study: StudyResults, cite: Cite) -> Iterator[str]:
    for chosen in study.rows("models", chosen=True):
        yield (
            f"The sets of clusters {listing(row['model'] for row in study.rows('models'))} were "
            "compared by how well "
            "they predicted trials that they were not fitted to. The simplest that the best did not beat, by "
            f"{LEAST_GAIN:g} standard errors, by a tenth of its gain and in most participants, was "
            f"{chosen['model']}."
        )
