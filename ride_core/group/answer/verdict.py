"""Is C larger, later or more variable? One sentence for each comparison, from the joint fit's tests."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from ride_core.core.results import Row
from ride_core.core.text import p_text
from ride_core.group.values import GroupValues
from ride_core.participant.joint_values import JOINT_C, JOINT_QUANTITIES
from ride_core.settings.study import Settings

NO_EVIDENCE, UNDECIDED, DIFFERS = "no evidence", "undecided", "differs"
# What the rows of one comparison share, in the paired tests or in those between groups.
COMPARISON = ("contrast", "outcome", "group_1", "group_2", "session")
NULL_OF = {"size": "equal_size", "jitter": "equal_jitter"}


class Finding(NamedTuple):
    word: str
    detail: str


def comparison_of(row: Row) -> tuple[str | None, ...]:
    return tuple(row.get(key) for key in COMPARISON)


def is_significant(row: Row, alpha: float, column: str = "p") -> bool:
    return row.get(column) is not None and row[column] < alpha


def null_row(validation: Sequence[Row], null: str, test: Row) -> Row:
    """What one of the rebuilt nulls says of a paired test; empty if it says nothing."""
    keys = ("contrast", "measure", "waveform", "session")
    own = (row for row in validation if row["null"] == null and all(row[k] == test.get(k) for k in keys))
    return {} if "outcome" in test else next((row for row in own if row["draws"]), {})


def explained_by(null: Row, alpha: float) -> bool:
    """Whether the test is biased under this null, and the observed effect is within that bias."""
    return bool(null.get("inflated")) and not is_significant(null, alpha, "p_null")


def verdicts(
    tests: Sequence[Row], validation: Sequence[Row], observed: GroupValues, settings: Settings
) -> list[Row]:
    """`tests` are the paired ones and those between groups."""
    by_comparison: defaultdict[tuple[str | None, ...], dict[str, Row]] = defaultdict(dict)
    for row in tests:
        if row["waveform"] == JOINT_C:
            by_comparison[comparison_of(row)][row["measure"]] = row
    rows = []
    for comparison, own in by_comparison.items():
        about = dict(zip(COMPARISON, comparison, strict=True))
        subject, directed = _subject(about, settings)
        polarity = _polarity(about, observed, settings)
        findings = {
            name: _finding(own[name], validation, polarity if name == "size" else 1, directed, settings)
            for name in JOINT_QUANTITIES
        }
        words = {name: finding.word for name, finding in findings.items()}
        rows.append({**about, **words, "sentence": _sentence(subject, findings)})
    return rows


def _subject(about: Row, settings: Settings) -> tuple[str, bool]:
    """How the sentence opens, and whether it compares a first side with a second."""
    session = f", in session {about['session']}" if about["session"] else ""
    if about["group_1"]:
        groups = f"the group {about['group_1']} against {about['group_2']}"
        if about["contrast"]:
            return f"In the effect {about['contrast']}, for {groups}{session}", False
        return f"In {about['outcome']}, for {groups}{session}", True
    sides = settings.contrasts[about["contrast"]]
    if sides.is_pair:
        return f"In {sides[0]} against {sides[1]}{session}", True
    return f"In {sides.formula()}{session}", False


def _polarity(about: Row, observed: GroupValues, settings: Settings) -> float:
    """A negative component is larger where it is more negative."""
    conditions = settings.contrasts[about["contrast"]] if about["contrast"] else [about["outcome"]]
    sizes = (observed.values(("size", JOINT_C), name, about["session"]).values() for name in conditions)
    return math.copysign(1, sum(map(sum, sizes)))


def _finding(
    test: Row, validation: Sequence[Row], sign: float, directed: bool, settings: Settings
) -> Finding:
    if "p" not in test:
        note = test.get("note") or "All participants have the same difference."
        note = note.removeprefix("Withheld. ").rstrip(".")
        return Finding(UNDECIDED, note[0].lower() + note[1:])
    alpha, quantity = settings.statistics.alpha, JOINT_QUANTITIES[test["measure"]]
    digits, unit = (2, "µV") if quantity.unit == "uV" else (0, "ms")
    mean, low, high = (f"{test[key]:+z.{digits}f}" for key in ("mean_difference", "ci_low", "ci_high"))
    detail = f"{mean} {unit}, 95% CI {low} to {high}, {p_text(test, 'p_corrected')}"
    if test["n_missing"]:
        n = test.get("n") or test["n_1"] + test["n_2"]
        detail += f", n = {n}, as {test['n_missing']} more have no value"
    if not is_significant(test, alpha, "p_corrected"):
        if is_significant(test, alpha):
            # Its interval leaves out zero, which would seem to contradict the sentence.
            detail += ", significant only before correction"
        return Finding(NO_EVIDENCE, detail)
    null = null_row(validation, NULL_OF.get(test["measure"], ""), test)
    if explained_by(null, alpha):
        return Finding(
            UNDECIDED,
            f"{detail}, but the test is also significant in {null['false_positive_rate']:.0%} of copies of "
            "this study with no such difference",
        )
    if not directed:
        return Finding(DIFFERS, detail)
    return Finding(quantity.more if sign * test["mean_difference"] > 0 else quantity.less, detail)


def _sentence(subject: str, findings: dict[str, Finding]) -> str:
    found = [
        f"differs in {name} ({detail})" if word == DIFFERS else f"is {word} ({detail})"
        for name, (word, detail) in findings.items()
        if word not in (NO_EVIDENCE, UNDECIDED)
    ]
    clauses = [f"C {' and '.join(found)}"] if found else []
    if absent := [f"{name} ({one.detail})" for name, one in findings.items() if one.word == NO_EVIDENCE]:
        clauses.append(f"there is no evidence that C differs in {' or in '.join(absent)}")
    undecided: defaultdict[str, list[str]] = defaultdict(list)
    for name, one in findings.items():
        if one.word == UNDECIDED:
            undecided[one.detail].append(name)
    clauses += [
        f"the data cannot tell whether C differs in {' or '.join(names)}: {why}"
        for why, names in undecided.items()
    ]
    return f"{subject}, {'; '.join(clauses)}."
