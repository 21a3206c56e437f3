"""The false-positive rates under each null."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ride_core.participant.joint_values import JOINT_C
from ride_core.plots.study import table_figures
from ride_core.report.page import Page, columns_of
from ride_core.report.references import Cite
from ride_core.report.study import StudyResults
from ride_core.report.wording import in_session

PARAGRAPH = "statistics"


def add(page: Page, study: StudyResults) -> None:
    page.heading("Validation")
    rows, alpha = study.rows("validation"), study.settings.statistics.alpha
    if copies := study.rows("answervalidation"):
        page.text(
            "For each question, the answer was repeated on copies of the study with its trials mixed and its "
            f"other findings put back. About {alpha:.0%} of them, or fewer, should give a false finding."
        )
        page.table(copies, ["session", *columns_of("answervalidation")])
        if not rows:
            return
    if not rows:
        off = not study.settings.validation.permutations
        page.text(
            "Validation is turned off in the settings." if off else "There is no group test to validate.",
            "note",
        )
        return
    page.text(
        f"Where there is no effect, {alpha:.0%} of t-tests should be significant. The mixed trials and "
        "the 1/f noise give the conditions the same noise, size and jitter. Passing them therefore does not "
        "show that an effect is one of size, or of jitter."
    )
    if study.settings.rebuilds_trials:
        page.text(
            "The nulls equal_size and equal_jitter do ask that. They rebuild each participant's trials from "
            "the joint fit with that one thing made equal, and all else as it was found. A test that stays "
            "significant is responding to something else, such as latency, noise or another wave. "
            "They are only "
            "as good as the joint fit's picture of the data."
        )
    sets = defaultdict(list)
    for row in study.rows("validationbins"):
        if study.is_headline(row) and row["measure"] != "jitter" and row["waveform"] != JOINT_C:
            sets[row["contrast"], row["measure"], row["session"]].append(row)
    for (contrast, measure, session), bins in sets.items():
        caption = f"False positives of {contrast} in {measure}{in_session(session)}."
        page.figure(
            table_figures.false_positive_bins(bins, alpha), caption, "validation", contrast, measure, session
        )
    rates = ("false_positive_rate", "ci_low", "ci_high", "monte_carlo_error")
    rows = [row | {key: f"{row[key]:.1%}" for key in rates if key in row} for row in rows]
    columns = ["session", *columns_of("validation")]
    page.table([row for row in rows if study.is_headline(row)], columns)
    page.table([row for row in rows if not study.is_headline(row)], columns, "Components and other measures")


def sentences(study: StudyResults, cite: Cite) -> Iterator[str]:
    settings = study.settings
    if study.rows("answervalidation"):
        yield (
            "False findings on amplitude, latency and jitter were counted in "
            f"{settings.validation.copies_per_answer} "
            "copies of the study, with its trials (or, between groups, its participants) mixed and its other "
            "findings planted."
        )
    if study.rows("validation"):
        validation = settings.validation
        mixed = (
            f"{validation.pool_size('permutation')} random splits of their mixed trials and on "
            if any(row["draws"] for row in study.rows("validation", null="permutation"))
            else ""
        )
        halves = (
            " False-positive rates of the mixed trials came from equal halves."
            if mixed and validation.equal_halves
            else ""
        )
        yield (
            f"For validation, each participant's decomposition was repeated on {mixed}"
            f"{validation.pool_size('noise')} data sets of 1/f noise, with the real trial counts; "
            f"{validation.permutations:,} group-level permutations each picked one repetition per "
            f"participant.{halves}"
        )
        if errors := [row["monte_carlo_error"] for row in study.rows("validation") if row["draws"]]:
            yield (
                f"The median Monte Carlo standard error of a false-positive rate was {np.median(errors):.1%}."
            )
    if any(row["draws"] for row in study.rows("validation", null="equal_size")):
        copies = settings.validation.pool_size("equal_size")
        yield (
            f"Each participant's trials were also rebuilt from the joint fit {copies} "
            "times with the size of C made equal across each contrast, and as often with its jitter made "
            "equal, and were analysed again. This gave each test of an amplitude or jitter its "
            "false-positive rate in this study."
        )
