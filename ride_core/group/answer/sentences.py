"""An answer in words."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ride_core.decomposition.joint.group.intervals import Quantity

QUESTIONS = ("amplitude", "latency", "jitter")
_NEXT_TO_NONE = 0.075
_FRACTIONS = {
    1 / 10: "a tenth",
    1 / 7: "a seventh",
    1 / 5: "a fifth",
    1 / 4: "a quarter",
    1 / 3: "a third",
    1 / 2: "half",
    2 / 3: "two thirds",
    3 / 4: "three quarters",
    9 / 10: "nine tenths",
}


@dataclass(frozen=True)
class Wording:
    subject: str  # as in "The N400"
    sides: tuple[str, str]  # each follows "in"
    unit: str = "µV"
    factor: float = 1.0  # from the data's unit to `unit`
    alpha: float = 0.05
    opening: str = ""  # as in "In session 2, "
    of_effects: bool = False  # the sides are two groups' effects, and no waves
    polarity: int | None = None  # the wave's sign, where the user has said it

    def amount(self, value: float) -> str:
        value *= self.factor
        return f"{value:z.2f}" if self.unit or 0.1 <= abs(value) < 1e4 else f"{value:z.3g}"

    def with_unit(self, value: float) -> str:
        return f"{self.amount(value)} {self.unit}".strip()

    def interval(self, found: Quantity, sign: float) -> str:
        low, high = sorted((sign * found.ci_low, sign * found.ci_high))
        return f"95% CI {self.amount(low)} to {self.amount(high)}"


def direction(sign: float, polarity: int | None) -> str:
    """A P3 is less positive, and not more negative."""
    own = polarity or sign
    return f"{'more' if own * sign > 0 else 'less'} {'positive' if own > 0 else 'negative'}"


def sentence(
    found: Mapping[str, Quantity], findings: Mapping[str, int], reasons: Mapping[str, str], words: Wording
) -> str:
    """What is found comes first."""
    first = _amplitude(found["effect"], found["amplitude"], findings, reasons, words)
    timed = sorted(
        (name for name in QUESTIONS[1:] if name not in reasons), key=lambda name: not findings[name]
    )
    opening = words.opening + first[0].lower() + first[1:] if words.opening else first
    return " ".join(
        [opening, *(_timing(name, found[name], findings[name], words) for name in timed), *_open(reasons)]
    )


def _amplitude(
    effect: Quantity, left: Quantity, findings: Mapping[str, int], reasons: Mapping[str, str], words: Wording
) -> str:
    first, second = words.sides
    sign = findings["amplitude"] or np.copysign(1, effect.estimate)
    more = f"{direction(sign, words.polarity)} in {first} than in {second}"
    measured, equal = words.with_unit(sign * effect.estimate), words.with_unit(sign * left.estimate)
    if not np.isfinite(left.p):
        return (
            f"{words.subject} differs by {words.with_unit(effect.estimate)} as measured, {first} less "
            f"{second}."
        )
    equal += f" ({words.interval(left, sign)})"
    if findings["amplitude"] and sign * effect.estimate <= 0:
        return (
            f"{words.subject} is {more}, by {equal} once their timing is equal. As measured, timing "
            "hides that."
        )
    if findings["amplitude"]:
        return (
            f"{words.subject} is {more}, by {measured} as measured, and timing {_share(effect, left)}: "
            f"with equal timing the difference is {equal}."
        )
    if effect.p < words.alpha:
        cause = ", but timing can explain that" if findings["latency"] or findings["jitter"] else ""
        if left.p < words.alpha and "amplitude" not in reasons:
            return (
                f"As measured, {_within(words.subject)} is {more}, by {measured}. With equal timing it is by "
                f"{equal}, which does not survive the correction for several tests."
            )
        return (
            f"As measured, {_within(words.subject)} is {more}, by {measured}{cause}: with equal timing "
            f"it is by {equal}."
        )
    amount = f"{words.with_unit(left.estimate)} ({words.interval(left, 1)})"
    caveat = ", which does not survive the correction for several tests" * (left.p < words.alpha)
    lead = "has no clear" if "amplitude" in reasons else "shows no significant"
    return (
        f"{words.subject} {lead} difference in amplitude between {first} and {second}: with equal "
        "timing, the "
        f"first less the second is {amount}{caveat}."
    )


def _within(subject: str) -> str:
    return subject[0].lower() + subject[1:]


def _share(effect: Quantity, left: Quantity) -> str:
    share = 1 - left.estimate / effect.estimate
    if abs(share) < _NEXT_TO_NONE:
        return "explains next to none of that"
    if share < 0:
        return "hides a part of the difference"
    return f"explains about {_FRACTIONS[min(_FRACTIONS, key=lambda known: abs(known - share))]} of that"


def _timing(name: str, found: Quantity, finding: int, words: Wording) -> str:
    sign = np.copysign(1, found.estimate)
    more, less = words.sides if sign > 0 else words.sides[::-1]
    low, high = sorted((sign * found.ci_low, sign * found.ci_high))
    amount = f"{abs(found.estimate):.0f} ms (95% CI {low:z.0f} to {high:.0f})"
    if finding and words.of_effects:
        return f"The effect on {name} is more positive in {more} than in {less}, by {amount}."
    if finding:
        return (
            f"The wave {'comes later' if name == 'latency' else 'varies more in time'} in {more}, by "
            f"{amount}."
        )
    if found.p < words.alpha:
        return f"A larger {name} in {more}, by {amount}, does not survive the correction for several tests."
    what = "a difference" if words.of_effects else "a delay" if name == "latency" else "an extra jitter"
    return (
        f"No difference in {name} is found, and {what} of over {np.ceil(found.ci_high):.0f} ms in "
        f"{words.sides[0]}, or {np.ceil(-found.ci_low):.0f} ms in {words.sides[1]}, is ruled out."
    )


def _open(reasons: Mapping[str, str]) -> Iterator[str]:
    for why in dict.fromkeys(reasons.values()):
        *others, last = (name for name in reasons if reasons[name] == why)
        names = f"{', '.join(others)} and {last} are" if others else f"{last} is"
        yield f"{names.capitalize()} undecided: {why}."


def fragile(
    findings: Mapping[str, int], repeats: Mapping[str, Mapping[str, Quantity]], alpha: float
) -> list[str]:
    """A finding holds in another window if it has the same sign there, and is significant by itself."""
    texts = []
    for name, sign in findings.items():
        lost = [
            how for how, own in repeats.items() if not (own[name].p < alpha and own[name].estimate * sign > 0)
        ]
        if sign and lost:
            texts.append(f"The finding on {name} does not hold with the window {' or '.join(lost)}.")
    return texts
