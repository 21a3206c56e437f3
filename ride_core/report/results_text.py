"""The results in APA style, made of the tables' own numbers."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ride_core.core.results import Row
from ride_core.core.text import p_text
from ride_core.group.answer.sentences import direction
from ride_core.group.answer.study_answers import between_groups_name, measure_title, wave_sign
from ride_core.group.answer.verdict import is_significant
from ride_core.report.page import shown
from ride_core.report.study import StudyResults
from ride_core.report.wording import in_session

_QUESTIONS = {
    "amplitude": "With the timing made equal, the difference in amplitude was",
    "latency": "The difference in the wave's latency was",
    "jitter": "The difference in its trial-to-trial latency jitter (SD) was",
}


def results_paragraphs(study: StudyResults) -> list[str]:
    """One for each comparison and measure."""
    return [" ".join(sentences(study, test)) for test in study.standard_tests() if "p" in test]


def standard_sentence(study: StudyResults, test: Row) -> str:
    measure, alpha = study.settings.measures[test["measure"]], study.settings.statistics.alpha
    start_ms, stop_ms = measure.window_ms
    title = (
        f"{measure_title(test['measure'])} ({measure.wording.removeprefix('the ')} at {measure.site()}, "
        f"{start_ms:g}–{stop_ms:g} ms)"
    )
    if "p" not in test:
        return f"{comparison_name(test)}: {title} has no test. {test.get('note') or ''}".strip()
    where, sides = _sides(study, test)
    is_found = is_significant(test, alpha, "p_corrected")
    if len(sides) != 2:
        claim = f"{'differed' if is_found else 'did not differ significantly'} from zero"
    elif is_found:
        difference = test["mean_difference"]
        how = (("later", "earlier") if test["unit"] == "ms" else ("larger", "smaller"))[int(difference < 0)]
        if test["unit"] == "uV":
            how = direction(difference, wave_sign(test["measure"], measure))
        claim = f"was {how} in {sides[0]} than in {sides[1]}"
    else:
        claim = f"did not differ significantly between {sides[0]} and {sides[1]}"
    opening = f"In {where}, {title}" if where else f"T{title[1:]}"
    return f"{opening} {claim}, difference = {_tested(test)}."


def comparison_name(test: Row) -> str:
    """As answers.tsv has it."""
    if test.get("group_1"):
        return between_groups_name(test["group_1"], test["group_2"], test.get("contrast") or test["outcome"])
    return str(test["contrast"])


def answer_key(test: Row) -> Row:
    """The columns that name a test's answer and its figure."""
    return {"contrast": comparison_name(test), "measure": test["measure"], "session": test["session"]}


def sentences(study: StudyResults, test: Row) -> Iterator[str]:
    yield standard_sentence(study, test)
    undecided = defaultdict(list)
    for row in study.rows("answers", **answer_key(test))[1:]:
        if (note := row["note"] or "").startswith("Undecided: "):
            undecided[note.removeprefix("Undecided: ")].append(row["question"])
        else:
            verdict, amount = (
                "significant" if row["finding"] else "not significant",
                _amount(row["estimate"], row),
            )
            yield f"{_QUESTIONS[row['question']]} {verdict}, {amount}, {_p(row)}. {note}".strip()
    for why, questions in undecided.items():
        yield f"Whether there was a difference in {' or in '.join(questions)} remained undecided: {why}"
    if "p" in (row := study.same_test(test, waveform="reconstructed")):
        method = (
            "RIDE" if study.settings.ride.method == "ride" else f"the {study.settings.ride.method} method"
        )
        yield f"In the ERP reconstructed by {method}, the difference was {_tested(row)}."


def _sides(study: StudyResults, test: Row) -> tuple[str, list[str]]:
    """What the sentence is restricted to, and each side with its mean. A weighted contrast has no sides."""
    score, session, contrasts = (test["measure"], "standard"), test["session"], study.settings.contrasts
    if not test.get("group_1"):
        sides = contrasts[test["contrast"]]
        if not sides.is_pair:
            return f"the contrast {sides.formula()}{in_session(session)}", []
        values = study.values.stacked(score, sides, session)[1].T
        return in_session(session).removeprefix(", "), [
            _described(*one, test) for one in zip(sides, values, strict=True)
        ]
    everyone = next(
        values
        for about, values, _ in study.values.outcomes(study.settings)
        if all(
            about.get(key) == test.get(key)
            for key in ("contrast", "outcome", "measure", "waveform", "session")
        )
    )
    outcome = (
        f"the difference {contrasts[test['contrast']].formula()}" if test.get("contrast") else test["outcome"]
    )
    return outcome + in_session(session), [
        _described(
            f"the group {name}",
            np.array([own for who, own in everyone.items() if study.groups.get(who) == name]),
            test,
        )
        for name in (test["group_1"], test["group_2"])
    ]


def _described(name: str, values: np.ndarray, test: Row) -> str:
    unit, count = test["unit"], f"n = {len(values)}, " * bool(test.get("group_1"))
    return (
        f"{name} ({count}M = {_number(values.mean(), unit)} {shown('unit', unit)}, SD = "
        f"{_number(values.std(ddof=1), unit)})"
    )


def _number(value: float, unit: str = "") -> str:
    return f"{value:z.{1 if 'ms' in unit else 2}f}".replace("-", "−")


def _amount(value: float, row: Row) -> str:
    value_text, low, high = (_number(one, row["unit"]) for one in (value, row["ci_low"], row["ci_high"]))
    return f"{value_text} {shown('unit', row['unit'])}, 95% CI [{low}, {high}]"


def _p(row: Row) -> str:
    corrected = p_text(row, "p_corrected")
    return p_text(row) + f", corrected {corrected}" * (corrected != p_text(row))


def _tested(test: Row) -> str:
    name, size = ("dz", test["dz"]) if "dz" in test else ("d", test["cohen_d"])
    t = f"t({round(test['df'], 2):g}) = {_number(test['t'])}"
    return f"{_amount(test['mean_difference'], test)}, {t}, {_p(test)}, {name} = {_number(size)}"
