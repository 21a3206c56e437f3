"""Correlations with the covariates."""

from collections import defaultdict
from collections.abc import Iterator

from ride_core.core.errors import listing
from ride_core.core.results import Row
from ride_core.core.text import p_text
from ride_core.group.behaviour import RT, behaviour_values
from ride_core.group.tests.covariates import matched
from ride_core.plots.study.estimate_figures import scatter_panels
from ride_core.plots.style import short
from ride_core.report.page import Page, columns_of
from ride_core.report.references import Cite
from ride_core.report.study import StudyResults
from ride_core.report.wording import axis_label, in_session, score_name

PARAGRAPH = "statistics"


def add(page: Page, study: StudyResults) -> None:
    if not (rows := study.rows("correlations")):
        return
    page.heading("Covariates")
    page.text("Data quality, above, gives the reliability that limits these correlations.")
    samples = study.values, behaviour_values(study.summaries, study.settings)
    values = {_key(about): found for sample in samples for about, found, _ in sample.outcomes(study.settings)}
    figures = defaultdict(list)
    for row in rows:
        if "r" in row and _is_shown(study, row):
            figures[row["covariate"], row["measure"], row["waveform"], row["session"]].append(row)
    for (covariate, measure, waveform, session), tests in figures.items():
        panels = [
            (
                f"{short(row.get('contrast') or row['outcome'], 24)}\nr = {row['r']:.2f}, {p_text(row)}",
                *matched(study.covariates[covariate], values[_key(row)]),
            )
            for row in tests
        ]
        caption = (
            f"{score_name(tests[0])} against {covariate}{in_session(session)}. These p values are not "
            "corrected."
        )
        figure = scatter_panels(panels, covariate, axis_label(study, measure, waveform))
        page.figure(figure, caption, "covariate", covariate, measure, waveform, session)
    columns = ["session", *columns_of("correlations", "family")]
    page.table([row for row in rows if _is_shown(study, row)], columns)
    page.table([row for row in rows if not _is_shown(study, row)], columns, "Components and other measures")


def _key(row: Row) -> tuple[str | None, ...]:
    return tuple(row.get(column) for column in ("contrast", "outcome", "measure", "waveform", "session"))


def _is_shown(study: StudyResults, row: Row) -> bool:
    return study.is_headline(row) or (row["measure"], row["waveform"]) == RT


def sentences(study: StudyResults, cite: Cite) -> Iterator[str]:
    if names := dict.fromkeys(row["covariate"] for row in study.rows("correlations")):
        yield (
            "Each condition's values and each contrast's differences were correlated (Pearson) with "
            f"{listing(names, 99)}, across all participants who had both."
        )
