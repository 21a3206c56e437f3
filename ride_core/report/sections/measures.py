"""Methods text: what was measured, and how conditions were compared."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ride_core.core.errors import listing
from ride_core.report.references import Cite
from ride_core.report.study import StudyResults
from ride_core.report.wording import span

PARAGRAPH = "statistics"


_TABLES = {
    "stats": "paired tests",
    "change": "tests of reconstructed against standard effects",
    "groups": "tests between groups",
    "anova": "effects of the ANOVAs",
    "jackknife": "jackknife tests",
    "correlations": "correlations",
}
_CORRECTIONS = {
    "holm": "Holm's method",
    "bonferroni": "Bonferroni's method",
    "fdr_bh": "the false discovery rate of Benjamini and Hochberg",
}


def sentences(study: StudyResults, cite: Cite) -> Iterator[str]:
    settings, statistics = study.settings, study.settings.statistics
    for name, measure in settings.measures.items():
        yield (
            f"The measure {name} was {measure.wording} at {measure.site()} from {span(measure.window_ms)}."
        )
    if study.rows("jitter"):
        fitted = " (for the marginal method, that of the fitted distribution)" * (
            "marginal" in settings.ride.methods
        )
        yield f"Jitter was the standard deviation of a C cluster's latency across trials{fitted}."
    if any(row["n_missing"] for row in study.rows("stats")):
        yield (
            "A participant without a value left that test alone, and a test was withheld if fewer than half "
            "of the participants remained."
        )
    if len(study.summaries) > len(study.participants):
        yield (
            "Sessions were tested apart."
            if settings.design.session_factor
            else "A participant's sessions were averaged before testing."
        )
    if study.rows("stats"):
        yield (
            f"Conditions were compared by two-sided paired t-tests at α = {statistics.alpha:g}, as was "
            "the reconstructed effect with the standard one."
        )
        if not all(contrast.is_pair for contrast in settings.contrasts.values()):
            yield "A weighted contrast was tested as each participant's weighted sum against zero."
    if statistics.correction != "none" and (families := list(_families(study))):
        yield (
            f"Corrected p values use {_CORRECTIONS[statistics.correction]}, within each of these families of "
            f"tests: {'; '.join(families)}."
        )


def _families(study: StudyResults) -> Iterator[str]:
    """As they were corrected, with their sizes."""
    tested = [row["question"] == "effect" for row in study.rows("answers") if np.isfinite(row["p_corrected"])]
    if count := tested.count(False):
        yield f"the questions of amplitude, latency and jitter in all comparisons ({count})"
    for table, words in _TABLES.items():
        sizes = Counter(row["family"] for row in study.rows(table) if "p_corrected" in row)
        names = {
            "all": "all of the EEG",
            "size, latency and jitter": "size, latency and jitter of the joint fit's C",
        }
        if sizes:
            own = (f"{names.get(name, name.replace('_', ' '))} ({count})" for name, count in sizes.items())
            yield f"among the {words}, {listing(own, 999)}"
