"""From a comparison to its answer: the estimates, what they leave open, and the findings."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from ride_core.core.records.waves import ComparedWaves, Pair
from ride_core.core.results import Row
from ride_core.core.signals import Floats
from ride_core.core.threads import single_threaded_blas
from ride_core.decomposition.joint.group.intervals import UNKNOWN, Quantity, student
from ride_core.decomposition.joint.group.stage import Explained, explained
from ride_core.group.answer.comparison import Comparison
from ride_core.group.answer.result import Answer
from ride_core.group.answer.sentences import QUESTIONS, Wording

WINDOW_CHANGE_MS = 50
# The group's residue must be this many times what noise leaves, and this share of the difference.
_MISFIT, _MISFIT_SHARE = 3.0, 0.4
_WIDEST_INTERVAL_MS = (
    200  # at the anchor's scale of 1; a wider one rules out nothing that anyone would expect
)
_DOES_NOT_FIT = "no mixture of size, timing and added waves fits the two waveforms"
_TOO_WEAK = "very different values fit, as they do for a wave that is weak, broad or on one side only"
_NO_SINGLE_TRIALS = "between groups it must be read from single trials, and these show the wave too faintly"
_NO_SCATTER = "every participant has the same difference"
_AMPLITUDE_OR_TIMING = "the data cannot tell whether size or timing makes the measured difference"


def by_question(found: Explained) -> dict[str, Quantity]:
    return dict(zip(QUESTIONS, (found.amplitude, found.latency_ms, found.jitter_ms), strict=True))


def explain(comparison: Comparison) -> Explained:
    with single_threaded_blas():
        return explained(comparison.anchor, comparison.sides, comparison.sign, comparison.fits)


def answer_of(
    comparison: Comparison, found: Explained, words: Wording, unit: str, weight: float = 1
) -> Answer:
    """With no findings yet. A contrast's amplitudes are `weight` times the difference of its two sides."""
    quantities, waves = by_question(found), _waves(comparison, found, words, weight)
    worth_repeating = any(one.p < words.alpha for one in quantities.values())
    return Answer(
        found.effect.scaled(weight),
        found.amplitude.scaled(weight),
        found.latency_ms,
        found.jitter_ms,
        dict.fromkeys(QUESTIONS, 0),
        undecided(comparison, found, words.alpha),
        unit,
        words,
        waves,
        _people(comparison, found, waves, words.factor),
        _repeats(comparison) if worth_repeating else {},
    )


def undecided(comparison: Comparison, found: Explained, alpha: float) -> dict[str, str]:
    if found.group_misfit[0] > _MISFIT and found.group_misfit[1] > _MISFIT_SHARE:
        return dict.fromkeys(QUESTIONS, _DOES_NOT_FIT)
    reasons = {} if np.isfinite(found.amplitude.p) else {"amplitude": _NO_SCATTER}
    for name, one in list(by_question(found).items())[1:]:
        if name == "jitter" and comparison.n_first and not np.isfinite(one.p):
            reasons[name] = _NO_SINGLE_TRIALS
        elif not (one.p < alpha or one.ci_high - one.ci_low < _WIDEST_INTERVAL_MS * comparison.anchor.scale):
            reasons[name] = _TOO_WEAK
    return reasons


def holm(p_values: Mapping[str, float]) -> dict[str, float]:
    import pingouin

    return dict(
        zip(p_values, pingouin.multicomp(np.array([*p_values.values()]), method="holm")[1], strict=True)
    )


def decided(answer: Answer, corrected_p: Mapping[str, float]) -> Answer:
    alpha, found = answer._wording.alpha, answer._quantities
    findings = {
        name: int(np.sign(found[name].estimate))
        if corrected_p[name] < alpha and name not in answer.reasons
        else 0
        for name in QUESTIONS
    }
    reasons = dict(answer.reasons)
    if answer.effect.p < alpha <= answer.amplitude.p and not any(findings.values()):
        reasons = {"amplitude": _AMPLITUDE_OR_TIMING} | reasons
    return replace(answer, findings=findings, reasons=reasons)


def between_effects(first: Answer, second: Answer, words: Wording) -> Answer:
    """How two groups differ in one contrast, from each group's own answer."""
    counts = np.array([len(first._people), len(second._people)])

    def less(one: Quantity, other: Quantity) -> Quantity:
        widths = np.array([one.ci_high - one.ci_low, other.ci_high - other.ci_low])
        variances = (widths / 2 / stdtrit(counts - 1, 0.975)) ** 2
        if not variances.sum() > 0:
            return UNKNOWN._replace(estimate=one.estimate - other.estimate)
        df = variances.sum() ** 2 / (variances**2 / (counts - 1)).sum()
        return student(one.estimate - other.estimate, variances.sum(), df)

    def effects(field: str) -> Pair:
        one, other = (np.subtract(*getattr(answer._waves, field)) for answer in (first, second))
        return one, other

    waves = {field: effects(field) for field in ("recorded", "equalised", "fitted")}
    effect, amplitude, latency_ms, jitter_ms = map(
        less, first._quantities.values(), second._quantities.values()
    )
    people = [
        row | {"side": name}
        for name, one in zip(words.sides, (first, second), strict=True)
        for row in one._people
    ]
    return Answer(
        effect,
        amplitude,
        latency_ms,
        jitter_ms,
        dict.fromkeys(QUESTIONS, 0),
        second.reasons | first.reasons,
        first.unit,
        words,
        ComparedWaves(first._waves.times_ms, first._waves.window_ms, words.sides, False, words.unit, **waves),
        people,
        {
            how: {name: less(own[name], second._repeats[how][name]) for name in QUESTIONS}
            for how, own in first._repeats.items()
            if how in second._repeats
        },
    )


def _repeats(comparison: Comparison) -> dict[str, dict[str, Quantity]]:
    """Each person's own fit stays, since its window is far wider than these changes."""
    anchor, step_ms, found = comparison.anchor, WINDOW_CHANGE_MS, {}
    changes = {
        f"{step_ms} ms earlier": (-step_ms, -step_ms),
        f"{step_ms} ms later": (step_ms, step_ms),
        f"{step_ms} ms wider at each end": (-step_ms, step_ms),
    }
    for how, change_ms in changes.items():
        start_ms, stop_ms = np.clip(np.add(anchor.window_ms, change_ms), *anchor.times_ms[[0, -1]])
        if stop_ms - start_ms >= min(anchor.width_ms, step_ms) / 2 and len(anchor.times_ms) > 2:
            moved = replace(
                comparison, anchor=anchor.with_window(start_ms, stop_ms), polarity=comparison.sign
            )
            found[how] = by_question(explain(moved))
    return found


def _waves(comparison: Comparison, found: Explained, words: Wording, weight: float) -> ComparedWaves:
    anchor, sides, factor = comparison.anchor, comparison.sides, weight * words.factor
    first, second = (factor * np.array([side.erp for side in own]) for own in (sides.first, sides.second))

    def at_samples(waves: Floats, side: int) -> Floats:
        return factor * (waves if sides.paired else np.split(waves, [len(first)])[side]) @ anchor.at_samples.T

    fitted = [
        at_samples(found.pooled + share * found.fitted, side)
        for side, share in enumerate((1 - found.share, -found.share))
    ]
    # The fit has no level of its own.
    first_fit, second_fit = (
        fit + (erps - fit).mean(axis=1, keepdims=True)
        for fit, erps in zip(fitted, (first, second), strict=True)
    )
    equalised = first - at_samples(found.timing, 0) / 2, second + at_samples(found.timing, 1) / 2
    return ComparedWaves(
        anchor.times_ms,
        anchor.window_ms,
        words.sides,
        sides.paired,
        words.unit,
        (first, second),
        equalised,
        (first_fit, second_fit),
    )


def _people(comparison: Comparison, found: Explained, waves: ComparedWaves, factor: float) -> list[Row]:
    """With both sides a person's values are differences. In a group they are the person's own."""
    combined = np.subtract if waves.paired else lambda first, second: np.r_[first, second]
    measured, equalised = (
        combined(*waves.measured(own)) / factor for own in (waves.recorded, waves.equalised)
    )
    rows = []
    for index, person in enumerate(comparison.people):
        signs, fit = (
            [1, -1][: len(person.sides)],
            person.fit if person.fit and person.fit.determined else None,
        )
        rows.append(
            {"participant": person.name}
            | ({} if waves.paired else {"side": waves.names[index >= len(waves.recorded[0])]})
            | {
                "n_trials": sum(len(side.shares) for side in person.sides),
                "effect": measured[index],
                "amplitude": equalised[index],
                "latency_ms": fit.latency_ms @ signs if fit else np.nan,
                "jitter_ms": fit.jitter_ms @ signs if fit else np.nan,
                "misfit": found.misfits[index],
            }
        )
    return rows
