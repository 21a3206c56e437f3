"""The measurement error of each participant's values, and their reliability across participants."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ride_core.core.errors import listing
from ride_core.core.results import Row
from ride_core.group.tests.correlation import LEAST_PARTICIPANTS
from ride_core.participant.data_quality import BOOTSTRAP_DRAWS
from ride_core.plots.study.estimate_figures import Interval, interval_plot
from ride_core.report.page import Page, columns_of
from ride_core.report.references import Cite
from ride_core.report.study import StudyResults
from ride_core.report.wording import in_session, score_name

PARAGRAPH = "statistics"
# The usual least for ranking people.
ADEQUATE_RELIABILITY = 0.7


def add(page: Page, study: StudyResults) -> None:
    page.heading("Data quality")
    if errors := _error_summaries(study):
        page.text(
            "The standardised measurement error (SME) is the standard error of one participant's value "
            "on the "
            "standard ERP. Where its root mean square (RMS) nears the SD of the values, participants differ "
            "mostly by noise."
        )
        page.table(errors, errors[0])
    if rows := study.rows("reliability"):
        _add_reliability(page, study, rows)
    else:
        page.text(
            f"No reliability is given: it needs a measure or a jitter in {LEAST_PARTICIPANTS} participants.",
            "note",
        )


def _error_summaries(study: StudyResults) -> list[Row]:
    cells = defaultdict(list)
    for row in sorted(study.rows("measures", waveform="standard"), key=lambda row: row["measure"]):
        if np.isfinite(row["sme"]):
            cells[row["measure"], row["condition"], row["session"]].append(row)
    summaries = []
    for (measure, condition, session), rows in cells.items():
        worst = max(rows, key=lambda row: row["sme"])
        summaries.append(
            {
                "measure": measure,
                "condition": condition,
                "session": session,
                "n": len(rows),
                "unit": worst["unit"],
            }
            | {"sd_of_values": np.std([row["value"] for row in rows], ddof=1) if len(rows) > 1 else None}
            | {"rms_sme": np.sqrt(np.mean([row["sme"] ** 2 for row in rows]))}
            | {"largest_sme": worst["sme"], "in": worst["participant_id"]}
        )
    return summaries


def _add_reliability(page: Page, study: StudyResults, rows: list[Row]) -> None:
    of_conditions = [row for row in rows if "contrast" not in row]
    marks: defaultdict[str, dict[str, Interval]] = defaultdict(dict)
    for row in of_conditions:
        if "reliability" in row:
            marks[score_name(row)][row["outcome"] + in_session(row["session"])] = (
                row["reliability"],
                row["ci_low"],
                row["ci_high"],
            )
    lowest = {name: min(value for value, _, _ in found.values()) for name, found in marks.items()}
    if poor := [f"{name} ({value:.2f})" for name, value in lowest.items() if value < ADEQUATE_RELIABILITY]:
        page.text(
            f"Reliability is below {ADEQUATE_RELIABILITY} in at least one condition for {listing(poor, 99)}. "
            "Such values rank people poorly, and weaken any correlation. That alone does not harm a "
            "test between conditions.",
            "warning",
        )
    if withheld := dict.fromkeys(score_name(row) for row in of_conditions if "reliability" not in row):
        page.text(
            f"Some or all conditions have no reliability for {listing(withheld, 99)}; the table says why.",
            "note",
        )
    if marks:
        caption = (
            "Split-half reliability across participants, with 95% intervals, cut off at -1. A bias that both "
            "halves share, such as RIDE's with a participant's noise, counts as reliable."
        )
        lower = min(0, *(low for found in marks.values() for _, low, _ in found.values()))
        page.figure(interval_plot(marks, "Reliability", (lower, 1)), caption, "reliability")
    page.table(
        rows,
        ["session", *columns_of("reliability")],
        "Reliability of each condition and of each contrast's differences",
    )


def sentences(study: StudyResults, cite: Cite) -> Iterator[str]:
    if measures := study.settings.measures.values():
        drawn = (
            f", from {BOOTSTRAP_DRAWS} bootstrap samples of the trials unless the measure was a mean"
            * any(measure.kind != "mean" for measure in measures)
        )
        yield f"The standardised measurement error ({cite('luck2021')}) was taken on the standard ERP{drawn}."
    if study.rows("reliability"):
        yield (
            "Reliability was the correlation across participants between odd and even trials, each analysed "
            "on its own, with the Spearman-Brown correction."
        )
