"""The sentences on the joint fit and on RIDE, from values whose truth is known."""

from types import SimpleNamespace

import numpy as np
import pytest
from recordings import settings_for
from scipy import stats

from ride_core.core.records.session import Session
from ride_core.group.answer.verdict import verdicts
from ride_core.group.cautions.joint_warnings import joint_fit_warnings, slow_wave_warnings
from ride_core.group.tests.between_groups import welch_tests
from ride_core.group.tests.paired import paired_tests
from ride_core.group.values import GroupValues
from ride_core.report.ride_result import reconstruction

QUANTITIES = ("size", "latency", "jitter")
GROUPS = {f"sub-{number}": "old" if number < 6 else "young" for number in range(12)}
WINDOWS = {"s": [0, 400], "c": [150, 850]}


def study(**changes):
    measures = {"n1": {"channels": ["Oz"], "window_ms": [140, 200]}}
    measures["p3"] = {"channels": ["Pz"], "window_ms": [300, 600]}
    given = {"ride": {"windows_ms": WINDOWS}, "contrasts": {"x": ["a", "b"]}, "measures": measures}
    return settings_for("data", **given | changes)


def judged(a, b=(10, 450, 60), validation=(), older_by=0, **changes):
    """Each side's mean size, latency and jitter are exactly as given."""
    settings, sample, rng = study(**changes), GroupValues(session_factor=False), np.random.default_rng(0)
    for condition, means in (("a", a), ("b", b)):
        noise = rng.normal(0, 1, (2, 6, 3))
        noise = (noise - noise.mean(axis=1, keepdims=True)).reshape(12, 3)
        for (name, group), own in zip(GROUPS.items(), noise + means, strict=True):
            own[1] += older_by * (group == "old")
            values = {(quantity, "joint_c"): value for quantity, value in zip(QUANTITIES, own, strict=True)}
            sample.add(Session(name[4:], None, []), condition, values, dict.fromkeys(values, "too weak"))
    tests = paired_tests(sample, settings)
    return verdicts([*tests, *welch_tests(sample, GROUPS, settings)], validation, sample, settings), tests


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        ((14, 450, 60), (10, 450, 60), ("larger", "no evidence", "no evidence")),
        ((-14, 450, 60), (-10, 450, 60), ("larger", "no evidence", "no evidence")),
        ((-6, 400, 60), (-10, 450, 60), ("smaller", "earlier", "no evidence")),
        ((10, 500, 90), (10, 450, 60), ("no evidence", "later", "more variable")),
        ((10, 450, 30), (10, 450, 60), ("no evidence", "no evidence", "less variable")),
        ((14, 450, np.nan), (10, 450, 60), ("larger", "no evidence", "undecided")),
    ],
)
def test_each_quantity_gets_its_word(a, b, expected):
    verdict = judged(a, b)[0][0]
    assert tuple(verdict[name] for name in QUANTITIES) == expected
    for word in {"larger", "smaller", "later", "earlier", "more variable", "less variable"}:
        assert (f"is {word} (" in verdict["sentence"]) == (word in expected)
    assert ("12 of 12 participants (too weak)" in verdict["sentence"]) == ("undecided" in expected)


@pytest.mark.parametrize(
    ("changes", "p_corrected"),
    [
        ({}, 0.09),
        ({"contrasts": {"x": ["a", "b"], "y": ["b", "a"]}}, 0.18),
        ({"statistics": {"correction": "none"}}, 0.03),
    ],
)
def test_an_effect_must_survive_the_correction_over_all_comparisons(changes, p_corrected):
    size = judged((11, 450, 60))[1][0]
    just_significant = 10 + stats.t.isf(0.015, 11) / size["t"]
    (verdict, *_), (size, *_) = judged((just_significant, 450, 60), **changes)
    assert (size["p"], size["p_corrected"]) == pytest.approx((0.03, p_corrected))
    assert verdict["size"] == ("no evidence" if p_corrected > 0.05 else "larger")


@pytest.mark.parametrize(("p_null", "word"), [(0.4, "undecided"), (0.001, "less variable")])
def test_an_effect_within_the_bias_that_the_null_shows_is_not_claimed(p_null, word):
    null = {"null": "equal_jitter", "contrast": "x", "measure": "jitter", "waveform": "joint_c"}
    null |= {"session": None, "draws": 9, "inflated": True, "false_positive_rate": 0.8, "p_null": p_null}
    verdict = judged((10, 450, 50), validation=[null])[0][0]
    assert verdict["jitter"] == word
    assert ("80% of copies" in verdict["sentence"]) == (word == "undecided")


def test_groups_and_weighted_contrasts_get_a_verdict_too():
    found = judged((14, 450, 60), older_by=40, contrasts={"x": {"weights": {"a": 2, "b": -2}}})[0]
    assert [(row["size"], row["latency"]) for row in found] == [
        ("differs", "no evidence"),
        ("no evidence", "later"),
        ("no evidence", "later"),
        ("no evidence", "no evidence"),
    ]
    assert found[1]["sentence"].startswith("In a, for the group old against young, C is later (+40 ms")


def result(mean, p):
    return {"mean_difference": mean, "p": p, "p_corrected": p, "unit": "uV"}


@pytest.mark.parametrize(
    ("before", "after", "words"),
    [
        ((1, 0.01), (2, 0.01), "grew"),
        ((2, 0.01), (1, 0.01), "shrank"),
        ((1, 0.2), (2, 0.01), "appeared"),
        ((1, 0.01), (0.2, 0.6), "vanished"),
        ((1, 0.01), (-1, 0.01), "reversed"),
        ((1, 0.01), (3, 0.2), "changed the difference"),
    ],
)
def test_reconstruction_is_said_to_change_an_effect_only_if_the_change_is_significant(before, after, words):
    assert words in reconstruction(result(*before), result(*after), result(1, 0.01), 0.05)
    unchanged = reconstruction(result(*before), result(*after), result(1, 0.3), 0.05)
    assert words not in unchanged
    assert "no evidence that reconstruction changed it" in unchanged
    assert "disagrees" not in unchanged
    assert "disagrees" in reconstruction(result(*before), result(1, 0.01) | {"p_permutation": 0.4}, {}, 0.05)


def test_the_size_is_taken_at_the_measure_of_c():
    assert study().joint_channels == ["Pz"]
    assert study(joint_channels="Cz").joint_channels == ["Cz"]
    assert study(measures={}).joint_channels is None


def test_unlike_shapes_and_signs_are_warned_of():
    def kinds(sizes, shared, share=0.9):
        rows = [
            {
                "participant_id": f"sub-{n}",
                "size_uv": size,
                "shares_shape": n < shared,
                "share_of_largest": share,
            }
            for n, size in enumerate(sizes)
        ]
        return [row["kind"] for row in joint_fit_warnings(rows, study())]

    assert kinds([-5] * 8 + [np.nan], shared=7) == []
    assert kinds([5] * 7 + [-5], shared=4) == ["shapes_differ", "opposite_signs"]
    assert kinds([5] * 8, shared=8, share=0.2) == ["c_elsewhere"]


@pytest.mark.parametrize(("wave_uv", "warned"), [(0, 0), (1, 2)])
def test_a_slow_wave_on_one_side_is_warned_of(wave_uv, warned):
    """In the first condition of the first group, so both the contrast and the groups differ in it."""
    rng, settings, summaries = np.random.default_rng(0), study(), []
    ((_, sides),) = settings.contrasts.items()
    groups = {f"sub-{n}": "patients" if n < 16 else "controls" for n in range(24)}
    for who, group in groups.items():
        waves = rng.normal((wave_uv * (group == "patients"), 0), 0.3)
        found = {
            name: SimpleNamespace(joint={"slow_wave_uv": uv}) for name, uv in zip(sides, waves, strict=True)
        }
        summaries.append(SimpleNamespace(session=SimpleNamespace(participant_id=who), conditions=found))
    assert len(list(slow_wave_warnings(summaries, groups, settings))) == warned
