"""The top of the report: each answer beside its picture, the weightiest cautions, and how the
tests compare.
"""

from collections.abc import Iterator

from ride_core.core.results import Row
from ride_core.group.answer.study_answers import StudyAnswer
from ride_core.group.answer.verdict import is_significant
from ride_core.outputs.warning_kinds import first_cautions
from ride_core.plots.canvas import Canvas
from ride_core.plots.study import answer_figures
from ride_core.report.page import Page, shown
from ride_core.report.results_text import answer_key, comparison_name, standard_sentence
from ride_core.report.study import StudyResults
from ride_core.report.wording import in_session

MOST_UNFOLDED = 4
_ANSWERED = {"amplitude": "amplitude with equal timing", "latency": "latency", "jitter": "jitter"}


def add_first_screen(page: Page, study: StudyResults) -> None:
    # Sorting keeps the settings' order, and puts the measures that have an answer first.
    tests = sorted(study.standard_tests(), key=lambda test: _answer_to(study, test) is None)
    for test in tests[:MOST_UNFOLDED]:
        _add_answer(page, study, test)
    for text in first_cautions(study.rows("warnings"), len(study.participants), bool(study.answers)):
        page.text(text, "warning")
    page.text(_basis(study), "small")
    if further := tests[MOST_UNFOLDED:]:
        page.heading(f"{len(further)} more comparison{'s' * (len(further) > 1)}")
        for test in further:
            _add_answer(page, study, test)
    if tests:
        page.heading("How the tests compare", unfolded=len(tests) <= MOST_UNFOLDED)
    for test in tests:
        if len(tests) > 1:
            page.heading(_title(test), 3)
        page.table(
            [_cells(*one) for one in _tests_beside(study, test)],
            ["test", "n", "difference", "95% CI", "p", "p_corrected"],
        )
        page.text(" ".join(_why_they_differ(study, test)))


def _title(test: Row) -> str:
    return f"{comparison_name(test)}, {test['measure']}{in_session(test['session'])}"


def _answer_to(study: StudyResults, test: Row) -> StudyAnswer | None:
    return next((one for one in study.answers if answer_key(test).items() <= one.about.items()), None)


def _paper_figure_of(study: StudyResults, test: Row) -> tuple[str, str] | None:
    key, figures = answer_key(test).items(), study.paper_figures.items()
    return next(((stem, svg) for stem, (about, svg) in figures if key <= about.items()), None)


def _add_answer(page: Page, study: StudyResults, test: Row) -> None:
    truths = [
        f"These data are simulated, and differ in {row['true_cause']}. Without jitter and noise the "
        "difference "
        f"would be {float(row['true_difference_uv']):+z.2f} µV."
        for row in study.rows("truth", contrast=comparison_name(test), measure=test["measure"])
    ]
    site = study.settings.measures[test["measure"]].site(6)
    if found := _answer_to(study, test):
        picture = answer_figures.answer(Canvas(), found.answer._waves)
        page.figure(
            picture,
            f"At {site}, with 95% bands. The black bars show the mean and SD.",
            "answer",
            *answer_key(test).values(),
        )
        page.set_beside_figure(_title(test), found.answer.sentence, truths)
    elif figure := _paper_figure_of(study, test):
        page.paper_figure(*figure, f"At {site}.")
        page.set_beside_figure(_title(test), standard_sentence(study, test), truths)
    else:
        page.text(standard_sentence(study, test), "answer")


def _basis(study: StudyResults) -> str:
    counts, left_out = (
        study.rows("counts"),
        {
            row["participant_id"]
            for row in study.rows("exclusions")
            if not row["left_out_of"].startswith("tests of ")
        },
    )
    kept, selected = (sum(row[key] for row in counts) for key in ("kept", "selected"))
    text = f"{kept} of {selected} trials were kept. "
    text += f"Participants left out of some or all of the analysis: {len(left_out)}. " * bool(left_out)
    if rows := study.rows("answervalidation"):
        false, copies = (sum(row[key] for row in rows) for key in ("false_findings", "copies"))
        text += (
            f"With this study's trials mixed, {false} of {copies} answers were false findings, before "
            "correction. "
        )
    return text + "The answer is ride-bids's own method, and has not been peer-reviewed." * bool(
        study.answers
    )


def _tests_beside(study: StudyResults, test: Row) -> Iterator[tuple[str, Row]]:
    yield "Standard ERP", test
    for row in study.rows("answers", **answer_key(test))[1:]:
        undecided = " (undecided)" * (row["note"] or "").startswith("Undecided")
        yield f"Answer: {_ANSWERED[row['question']]}{undecided}", row | {"mean_difference": row["estimate"]}
    yield f"{study.method_name}: reconstructed ERP", study.same_test(test, waveform="reconstructed")
    for cluster in study.settings.ride.latent_clusters:
        yield (
            f"{study.method_name}: jitter of {cluster.upper()}",
            study.same_test(test, measure="jitter", waveform=cluster),
        )
    for name in _latency_measures(study, test):
        yield f"Your latency measure {name}", study.same_test(test, measure=name)


def _latency_measures(study: StudyResults, test: Row) -> list[str]:
    """Those whose window overlaps this measure's: another wave's latency says nothing of it."""
    settings = study.settings
    start_ms, stop_ms = settings.measures[test["measure"]].window_ms
    windows = {name: one.window_ms for name, one in settings.measures.items() if one.unit == "ms"}
    windows |= {f"{name}:mean": one.window_ms for name, one in settings.latencies.items()}
    windows |= {f"{name}:peak": one.window_ms for name, one in settings.timing.items()}
    return [
        name
        for name, own in windows.items()
        if own[0] < stop_ms and start_ms < own[1] and name != test["measure"]
    ]


def _cells(name: str, row: Row) -> Row:
    cells = {"test": name, "n": row.get("n") or row.get("n_1", 0) + row.get("n_2", 0)}
    if not is_significant(row, 2):
        return cells | {"difference": "no test"}
    value, low, high = (
        f"{row[key]:+z.{0 if 'ms' in row['unit'] else 2}f}"
        for key in ("mean_difference", "ci_low", "ci_high")
    )
    cells |= {"difference": f"{value} {shown('unit', row['unit'])}", "95% CI": f"{low} to {high}"}
    return cells | {key: row.get(key) for key in ("p", "p_corrected")}


def _why_they_differ(study: StudyResults, test: Row) -> Iterator[str]:
    alpha, method, found = study.settings.statistics.alpha, study.method_name, _answer_to(study, test)

    def sign(row: Row) -> int:
        return (1 if row["mean_difference"] > 0 else -1) if is_significant(row, alpha, "p_corrected") else 0

    standard, rebuilt = test, study.same_test(test, waveform="reconstructed")
    if not found or "p" not in test:
        yield (
            "Only a mean amplitude gets an answer, and only with `answers: true`. A difference in the "
            "reconstructed ERP can come from size, latency or jitter."
        )
        return
    findings, reasons, said = found.answer.findings, found.answer.reasons, []
    timed = findings["latency"] or findings["jitter"]
    if sign(standard) != findings["amplitude"]:
        said.append(
            "The standard test and the answer differ on amplitude, since the standard ERP also "
            "changes with timing."
            if timed
            else "The standard test and the answer differ on amplitude, since the answer also allows for a "
            "difference in timing, and is corrected for three questions."
        )
    if "p" in rebuilt and sign(rebuilt) != findings["amplitude"]:
        said.append(
            f"{method} differs from the answer on amplitude: it leaves a delay between the sides in place, "
            "undoes only part of their jitter, and also lines up noise."
        )
    jitters = [
        study.same_test(test, measure="jitter", waveform=name) for name in study.settings.ride.latent_clusters
    ]
    if any("p" in row and sign(row) != findings["jitter"] for row in jitters):
        said.append(
            f"{method} differs from the answer on jitter: its C need not be the measured wave, and "
            "it finds less "
            "jitter in a larger or less noisy one."
        )
    for name in _latency_measures(study, test):
        if "p" in (row := study.same_test(test, measure=name)) and sign(row) != findings["latency"]:
            said.append(
                f"{name} differs from the answer on latency: it follows one point of the waveform, which "
                "noise or an added wave also moves."
            )
    yield from said or ["These tests agree in what they find."]
    if reasons:
        yield "Where the answer is undecided, the other tests do not settle the question."
