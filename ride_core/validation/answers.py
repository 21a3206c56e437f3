"""How often an answer is false in this study: its own trials are mixed, and its other findings planted."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import bdtrc, ndtri

from ride_core.core.results import Row
from ride_core.core.signals import Floats
from ride_core.decomposition.joint.group.anchor import Anchor
from ride_core.decomposition.joint.group.sides import Side
from ride_core.decomposition.joint.group.stage import Explained
from ride_core.group.answer.answering import by_question, explain, undecided
from ride_core.group.answer.comparison import Comparison
from ride_core.group.answer.sentences import QUESTIONS

_LAGS = ndtri((np.arange(9) + 0.5) / 9)  # a planted jitter gives each trial one of these
_SURPRISE = 0.01  # so many false findings would be this rare in an honest test


def false_findings(
    comparison: Comparison, found: Explained, copies: int, alpha: float, rng: np.random.Generator
) -> Iterator[Row]:
    """A row for each question. What is significant by itself is planted, and counts as found."""
    reasons = undecided(comparison, found, alpha)
    real = {name for name, one in by_question(found).items() if one.p < alpha and name not in reasons}
    # Between groups, jitter is read from each person's own fit, which mixing leaves as it is.
    asked = QUESTIONS[:2] if comparison.n_first else QUESTIONS
    answers: dict[frozenset[str], list[Explained]] = {}
    for name in asked:
        if (planted := frozenset(real - {name})) not in answers:
            answers[planted] = [explain(_copy(comparison, found, planted, rng)) for _ in range(copies)]
        false = sum(by_question(one)[name].p < alpha for one in answers[planted])
        yield {
            "question": name,
            "planted": ", ".join(sorted(planted)) or "nothing",
            "copies": copies,
            "false_findings": false,
            "inflated": bool(false and bdtrc(false - 1, copies, alpha) < _SURPRISE),
        }


def _copy(
    comparison: Comparison, found: Explained, planted: frozenset[str], rng: np.random.Generator
) -> Comparison:
    anchor, people = comparison.anchor, list(comparison.people)
    delay_ms = found.latency_ms.estimate * ("latency" in planted)
    variance_ms2 = found.variance_ms2 * ("jitter" in planted)
    added = (found.fitted - found.timing) * ("amplitude" in planted)
    lags_ms = [
        sign * delay_ms / 2 + np.sqrt(max(sign * variance_ms2, 0)) * _LAGS / _LAGS.std() for sign in (1, -1)
    ]
    moves = [np.array([anchor.delay(lag_ms * found.ramp) for lag_ms in own]) for own in lags_ms]
    if comparison.n_first:
        people = [people[index] for index in rng.permutation(len(people))]
    for index, person in enumerate(people):
        if comparison.n_first:
            places, sides, fit = [int(index >= comparison.n_first)], person.sides, person.fit
        else:
            # A new fit would cost ten times the rest. Its own errors are kept, on a side drawn at random.
            places, sides, fit = [0, 1], _mixed(person.sides, rng), person.fit
            if fit:
                squares = rng.permutation(
                    fit.jitter_ms**2 - np.array([1, -1]) * _mean_variance(comparison) / 2
                )
                squares += np.maximum(np.array([1, -1]) * variance_ms2, 0)
                fit = replace(fit, jitter_ms=np.sqrt(np.maximum(squares, 0)))
        changed = [
            _changed(anchor, side, moves[place], added[index] * (0.5 - place), rng)
            for place, side in zip(places, sides, strict=True)
        ]
        people[index] = replace(person, sides=changed, fit=fit)
    return replace(comparison, people=people, polarity=comparison.sign)


def _mean_variance(comparison: Comparison) -> float:
    return float(np.mean([fit.jitter_ms**2 @ [1, -1] for fit in comparison.fits if fit]))


def _mixed(sides: Sequence[Side], rng: np.random.Generator) -> list[Side]:
    counts = [len(side.shares) for side in sides]
    dealt = np.split(rng.permutation(sum(counts)), counts[:1])
    fields = [name for name in ("measured", "quiet", "response") if getattr(sides[0], name) is not None]
    pools = {name: np.concatenate([getattr(side, name) for side in sides]) for name in fields}
    return [
        replace(side, **{name: pool[own] for name, pool in pools.items()})
        for side, own in zip(sides, dealt, strict=True)
    ]


def _changed(anchor: Anchor, side: Side, moves: Floats, added: Floats, rng: np.random.Generator) -> Side:
    which = rng.integers(len(moves), size=len(side.shares))
    measured, quiet = ((moves[which] @ own[..., None])[..., 0] + added for own in (side.measured, side.quiet))
    return replace(side, erp=anchor.at_samples @ (side.shares @ measured), measured=measured, quiet=quiet)
