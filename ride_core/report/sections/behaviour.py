"""The tests of RT and accuracy, and the RT effect beside that on C's latency."""

from collections.abc import Iterator

from ride_core.core.errors import listing
from ride_core.core.results import Row
from ride_core.group.behaviour import ACCURACY, RT
from ride_core.group.values import BEHAVIOUR
from ride_core.plots.study.estimate_figures import interval_plot
from ride_core.report.page import Page, columns_of
from ride_core.report.references import Cite
from ride_core.report.study import StudyResults
from ride_core.report.wording import in_session

PARAGRAPH = "statistics"
_PARTS = {"rt": "RT", "up_to_c": "up to C's peak", "after_c": "from C's peak to the response"}


def add(page: Page, study: StudyResults) -> None:
    rows = study.rows("stats", waveform=BEHAVIOUR)
    if not rows:
        return
    page.heading("Behaviour")
    page.text(f"Each participant's median RT of the kept trials, and {_accuracy(study)}.")
    page.table(rows, ["session", *columns_of("stats", "waveform", "family")])
    for table, title in (("anova", "ANOVA of behaviour"), ("groups", "Behaviour of the groups")):
        page.table(
            study.rows(table, waveform=BEHAVIOUR),
            ["session", *columns_of(table, "waveform", "family")],
            title,
        )
    timed = [row for row in rows if row["measure"] == RT[0]]
    if untimed := [
        name for name in study.settings.contrasts if all(row["contrast"] != name for row in timed)
    ]:
        page.text(
            f"RT is not tested in {listing(untimed, 99)}: it needs responses in each condition.", "note"
        )
    _add_slowing(page, study, timed)


def _add_slowing(page: Page, study: StudyResults, tests: list[Row]) -> None:
    marks, alone = {}, []
    for test in tests:
        name = test["contrast"] + in_session(test["session"])
        rows = study.rows("slowing", contrast=test["contrast"], session=test["session"])
        parts = {row["part"]: row for row in rows}
        if all("ci_low" in parts.get(part, {}) for part in _PARTS):
            page.text(f"{name}: {slowing_sentence(parts)}")
            marks[name] = {words: _interval(parts[part]) for part, words in _PARTS.items()}
        else:
            alone.append(name)
    if alone:
        page.text(
            f"The joint fit gives no test of C's latency to set beside RT in {listing(alone, 99)}.", "note"
        )
    if marks:
        caption = (
            "The effect on RT, and its parts before and after C's peak by the joint fit, with 95% intervals."
        )
        page.figure(interval_plot(marks, "Difference (ms)"), caption, "slowing")


def slowing_sentence(parts: dict[str, Row]) -> str:
    rt, before, after = (_with_interval(parts[part], "+", " ms") for part in _PARTS)
    both = (
        f"RT differs by {rt} and C's latency by {before}, in the {parts['rt']['n']} participants with both."
    )
    if "share_up_to_c" not in parts:
        return f"{both} There is no clear effect on RT to divide."
    return (
        f"{both} By C's peak, the effect has reached {_with_interval(parts['share_up_to_c'], '', '%')} "
        "of that "
        f"on RT. The time from there to the response differs by {after}."
    )


def _interval(row: Row) -> tuple[float, float, float]:
    return row["mean_difference"], row["ci_low"], row["ci_high"]


def _with_interval(row: Row, sign: str, unit: str) -> str:
    value, low, high = (format(number, f"{sign}z.0f") for number in _interval(row))
    return f"{value}{unit} (95% CI {low} to {high})"


def _accuracy(study: StudyResults) -> str:
    response = study.settings.trials.response
    judged = response and (response.correct or response.correct_by_condition)
    withheld = ", or with none where none was due" * bool(response and response.withheld)
    return (
        f"the percentage of all selected trials with {'a correct' if judged else 'any'} response in "
        f"time{withheld} (accuracy)"
    )


def sentences(study: StudyResults, cite: Cite) -> Iterator[str]:
    names = {RT: "each participant's median RT of the kept trials", ACCURACY: _accuracy(study)}
    tested = [
        words
        for (measure, _), words in names.items()
        if study.rows("stats", measure=measure, waveform=BEHAVIOUR)
    ]
    if tested:
        apart = ", and corrected apart from the EEG" * (study.settings.statistics.correction != "none")
        yield f"Behaviour was tested in the same way{apart}: {' and '.join(tested)}."
    if study.rows("slowing"):
        yield (
            "The effect on C's latency by the joint fit was taken as a share of that on RT, with "
            "Fieller's interval."
        )
