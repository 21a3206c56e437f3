"""The first screen: for each contrast the joint fit's sentence, then RIDE's result and whether they agree."""

from collections.abc import Iterator

import numpy as np

from ride_core.core.signals import window_slice
from ride_core.group.answer.verdict import NULL_OF, null_row
from ride_core.outputs.writing import Row
from ride_core.participant.joint_values import JOINT_C
from ride_core.participant.measure_values import channel_weights
from ride_core.report import ride_result
from ride_core.report.page import Page, columns_of
from ride_core.report.study import StudyResults
from ride_core.report.wording import in_session

_ANSWER_COLUMNS = (
    "test n n_missing mean_difference unit ci_low ci_high t df p p_corrected p_permutation dz bf10"
)
_ERPS = ("standard", "reconstructed")
_MOST_GROUP_SENTENCES = 4
_ABOUT_THE_JOINT_FIT = (
    "The sentences on C's size, latency and jitter come from the joint fit, which is ride-bids's own method "
    "and has not been peer-reviewed. Each p is corrected for the three tests; the intervals are not. “No "
    "evidence” is not “no difference”: the interval says how large one could be."
)
_WITHOUT_THE_JOINT_FIT = (
    "Without the joint fit, this report cannot say whether C is larger, later or more variable. A difference "
    "in the reconstructed amplitude can come from any of the three."
)


def add(page: Page, study: StudyResults) -> None:
    page.heading("Results")
    for contrast in study.settings.contrasts:
        for session in sorted(study.values.sessions, key=str):
            _add_contrast(page, study, {"contrast": contrast, "session": session})
    _add_groups(page, study)
    if study.rows("verdict"):
        page.text(_ABOUT_THE_JOINT_FIT, "note")
    elif study.rows("stats") and study.settings.ride.latent_clusters:
        page.text(_WITHOUT_THE_JOINT_FIT, "note")
    _add_cautions(page, study)
    page.table(
        study.rows("stats"),
        ["session", *columns_of("stats", "family"), "p_permutation"],
        "All paired tests, components included",
    )


def _add_contrast(page: Page, study: StudyResults, about: Row) -> None:
    if not study.rows("stats", **about):
        return
    sides = study.settings.contrasts[about["contrast"]]
    page.heading(f"{about['contrast']} ({sides.formula()}){in_session(about['session'])}", 3)
    verdict = next(iter(study.rows("verdict", group_1=None, **about)), {})
    if verdict:
        page.text(verdict["sentence"], "answer")
    for text in _ride_sentences(study, about, verdict):
        page.text(text, "" if verdict else "answer")
    for row in study.rows("truth", contrast=about["contrast"]):
        page.text(
            f"These data are simulated, and the conditions differ in {row['true_cause']}. Without jitter and "
            f"noise, {row['measure']} would differ by {float(row['true_difference_uv']):+.2f} µV.",
            "note",
        )
    rows = [row | {"n_missing": row["n_missing"] or None} for row in _main_tests(study, about)]
    page.table(rows, _ANSWER_COLUMNS.split(), "The tests behind these sentences")


def _ride_sentences(study: StudyResults, about: Row, verdict: Row) -> Iterator[str]:
    settings, alpha = study.settings, study.settings.statistics.alpha
    method = "RIDE" if settings.ride.method == "ride" else f"The {settings.ride.method} method"

    def first(table: str, **wanted: str) -> Row:
        return next(iter(study.rows(table, **about, **wanted)), {})

    def agreement(test: Row, quantity: str, expected: Row) -> str:
        if not verdict:
            return ""
        null = null_row(study.rows("validation"), NULL_OF[quantity], test)
        direction = expected.get("mean_difference", 0)
        return " " + ride_result.agreement(test, quantity, verdict[quantity], direction, null, alpha)

    for name in settings.measures:
        standard, reconstructed = (first("stats", measure=name, waveform=erp) for erp in _ERPS)
        if standard and reconstructed:
            change = first("change", measure=name, waveform="reconstructed")
            text = f"{method} on {name}: {ride_result.reconstruction(standard, reconstructed, change, alpha)}"
            if _shows_c(study, name):
                text += agreement(reconstructed, "size", first("parts", measure=name, part="size"))
                whole, rest = (first("parts", measure=name, part=part) for part in ("whole", "rest"))
                text += ride_result.beyond_c(standard, whole, rest, alpha)
            yield text
    for cluster in settings.ride.latent_clusters:
        if test := first("stats", measure="jitter", waveform=cluster):
            said = agreement(test, "jitter", first("stats", measure="jitter", waveform=JOINT_C))
            yield f"{method} on the jitter of {cluster.upper()}: {ride_result.jitter(test)}{said}"


def _shows_c(study: StudyResults, name: str) -> bool:
    """Whether a measure is an amplitude of which C makes up more than S does. An N1 says nothing of C."""
    measure, latent = study.settings.measures[name], study.settings.ride.latent_clusters
    weights = channel_weights(study.ground, measure.channel_set)
    if measure.unit == "ms" or measure.minus_channels or weights is None or not latent:
        return False
    window = window_slice(study.ground.times_ms, measure.window_ms)
    c, s = (
        sum(np.abs(weights @ forms[cluster][:, window]).sum() for forms in study.grand_averages.values())
        for cluster in (latent[0], "s")
    )
    return bool(c > s)


def _main_tests(study: StudyResults, about: Row) -> Iterator[Row]:
    for row in study.rows("stats", waveform=JOINT_C, **about):
        yield {**row, "test": f"{row['measure']} of C, joint fit"}
    for name in study.settings.measures:
        for row in filter(study.is_headline, study.rows("stats", measure=name, **about)):
            if row["waveform"] != JOINT_C:
                yield {**row, "test": f"{name}, {row['waveform']}"}
        for row in study.rows("change", measure=name, **about):
            yield {**row, "test": f"{name}, {row['waveform']} less standard"}
    for row in study.rows("stats", measure="jitter", **about):
        if row["waveform"] != JOINT_C:
            yield {**row, "test": f"jitter of {row['waveform']}"}


def _add_groups(page: Page, study: StudyResults) -> None:
    verdicts = [row for row in study.rows("verdict") if row["group_1"]]
    if verdicts:
        page.heading("Between groups", 3)
    for row in verdicts[:_MOST_GROUP_SENTENCES]:
        page.text(row["sentence"], "answer")
    page.table(verdicts[_MOST_GROUP_SENTENCES:], ["sentence"], "Further comparisons")


def _add_cautions(page: Page, study: StudyResults) -> None:
    for row in study.rows("warnings", participant_id=None):
        page.text(row["message"], "note" if row["kind"] in ("no_test", "no_joint_fit") else "warning")
    missing = {row["participant_id"] for row in study.rows("exclusions")}
    warned = {row.get("participant_id") for row in study.rows("warnings")} - {None}
    if missing or warned:
        page.text(
            f"Participants missing from some or all of the analysis: {len(missing)}. With warnings: "
            f"{len(warned)}. Trials and Warnings, below, say why."
        )
