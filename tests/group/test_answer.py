"""`explain_effect` on planted components, and on the real N400."""

from dataclasses import replace

import mne
import numpy as np
import pytest
from matplotlib import pyplot as plt
from recordings import settings_for
from scipy import stats
from shared_data import shared

from ride_core import RideError, explain_effect
from ride_core.decomposition.joint.group.intervals import mixture
from ride_core.group.answer import api
from ride_core.group.answer.answering import explain, holm
from ride_core.group.answer.study_answers import StudyAnswer, decide
from ride_core.simulation.noise import pink_noise
from ride_core.validation.answers import false_findings

pytestmark = pytest.mark.filterwarnings("ignore::ride_core.RideWarning")
TIMES_MS = np.arange(-200, 900, 10.0)
MEASURE = {"channels": [0], "window_ms": (350, 450), "sfreq": 100, "tmin_ms": -200}


def side(rng, size=10, peak_ms=400, jitter_ms=30, noise=3, people=12):
    peaks_ms = peak_ms + np.linspace(-20, 20, people)[:, None] + rng.normal(0, jitter_ms, (people, 40))
    waves = size * np.exp(-0.5 * ((TIMES_MS - peaks_ms[..., None, None]) / 70) ** 2)
    return list(waves + noise * pink_noise(rng, waves.shape))


def answer_to(first, second=None, **options):
    rng = np.random.default_rng(0)
    sides = side(rng, **first), side(rng, **second or {})
    return explain_effect(*sides, **MEASURE | options), sides


@pytest.mark.parametrize(
    ("change", "findings", "words"),
    [
        ({"noise": 5}, (0, 0, 0), "is ruled out"),
        ({"size": 13}, (1, 0, 0), "more positive in the first condition"),
        ({"peak_ms": 460}, (0, 1, 0), "comes later in the first condition"),
        ({"jitter_ms": 80}, (0, 0, 1), "varies more in time in the first condition"),
    ],
)
def test_each_cause_is_found_and_no_other(change, findings, words):
    answer, sides = answer_to(change)
    assert tuple(answer.findings.values()) == findings
    assert words in answer.sentence
    means = [np.array(own)[..., 55:66].mean(axis=(1, 2, 3)) for own in sides]
    test = stats.ttest_rel(*means)
    assert answer.effect == pytest.approx(
        (np.mean(means[0] - means[1]), *test.confidence_interval(), test.pvalue)
    )
    assert answer.latency_ms.ci_low < change.get("peak_ms", 400) - 400 < answer.latency_ms.ci_high
    if not findings[0]:
        assert answer.amplitude.ci_low < 0 < answer.amplitude.ci_high
    assert answer.participants.effect.to_numpy() == pytest.approx(means[0] - means[1])


def test_a_large_delay_does_not_hide_the_jitter_beside_it():
    answer, _ = answer_to({"peak_ms": 480, "jitter_ms": 90}, window_ms=(300, 600))
    assert answer.findings == {"amplitude": 0, "latency": 1, "jitter": 1}
    assert answer.jitter_ms.estimate == pytest.approx(90 - 30, abs=15)


def test_a_larger_negative_wave_is_an_amplitude_of_minus_one_and_the_sides_can_be_swapped():
    answer, sides = answer_to({"size": -14, "peak_ms": 440}, {"size": -10})
    assert answer.findings == {"amplitude": -1, "latency": 1, "jitter": 0}
    swapped = explain_effect(*sides[::-1], **MEASURE)
    assert "less negative" in explain_effect(*sides[::-1], polarity="negative", **MEASURE).sentence
    assert swapped.findings == {"amplitude": 1, "latency": -1, "jitter": 0}
    assert swapped.amplitude.estimate == pytest.approx(-answer.amplitude.estimate, rel=0.05)


def test_two_groups_of_unequal_size_and_noise():
    answer, sides = answer_to({"peak_ms": 460, "noise": 5, "people": 9}, paired=False, names=("old", "young"))
    assert answer.findings == {"amplitude": 0, "latency": 1, "jitter": 0}
    test = stats.ttest_ind(*([one[..., 55:66].mean() for one in own] for own in sides), equal_var=False)
    assert answer.effect[1:] == pytest.approx((*test.confidence_interval(), test.pvalue))
    assert answer.participants.side.value_counts().to_dict() == {"young": 12, "old": 9}
    assert len(answer.plot(show=False).axes) == 3
    plt.close("all")


def test_a_mixture_of_one_is_students_t():
    found = mixture(*np.array([[1.0], [5], [4], [9]]), lambda value: np.array([value]))
    assert found == pytest.approx((5, *stats.t.interval(0.95, 9, 5, 2), 2 * stats.t.sf(2.5, 9)), abs=1e-5)


def test_the_questions_are_corrected_together_and_so_are_a_studys_comparisons():
    assert holm({"a": 0.02, "b": 0.5, "c": 0.03}) == pytest.approx({"a": 0.06, "b": 0.5, "c": 0.06})
    answer, _ = answer_to({"size": 13})
    weak = replace(answer, amplitude=answer.amplitude._replace(p=0.01))
    for comparisons, finding in ((1, 1), (2, 0)):
        rows = decide([StudyAnswer({}, weak) for _ in range(comparisons)], settings_for("data"))
        assert (rows[1]["p_corrected"], rows[1]["finding"]) == (pytest.approx(0.03 * comparisons), finding)


def test_the_validation_plants_the_other_findings_and_counts_what_is_significant(monkeypatch):
    seen = []
    monkeypatch.setattr(api, "explain", lambda comparison: seen.append(comparison) or explain(comparison))
    answer_to({"size": 14})
    found, rng = explain(seen[0]), np.random.default_rng(0)
    rows = list(false_findings(seen[0], found, 3, 0.001, rng))
    assert [(row["planted"], row["false_findings"]) for row in rows] == [
        ("nothing", 0),
        ("amplitude", 0),
        ("amplitude", 0),
    ]
    assert next(false_findings(seen[0], found, 3, 1.0, rng))["false_findings"] == 3


def test_with_no_wave_its_timing_is_undecided():
    answer, _ = answer_to({"size": 0}, {"size": 0})
    assert not any(answer.findings.values())
    assert {"latency", "jitter"} <= set(answer.reasons)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda first, second: (first[:1], second[:1], {}), "at least 2 people"),
        (lambda first, second: (first[:2], second, {}), "paired=False"),
        (
            lambda first, second: (first, [*second[:2], second[2][..., :90]], {}),
            r"second\[2\]: its samples' times",
        ),
        (lambda first, second: ([first[0] * np.nan, *first[1:]], second, {}), r"first\[0\]"),
        (lambda first, second: (first, second, {"window_ms": (500, 300)}), "later end"),
        (lambda first, second: (first, second, {"window_ms": (2000, 2100)}), "window_ms"),
        (lambda first, second: (first, second, {"channels": ["Pz"]}), "channels"),
        (lambda first, second: (first, second, {"rt_ms": [[400]]}), "pair of lists"),
    ],
)
def test_bad_input_is_named(spoil, words):
    rng = np.random.default_rng(0)
    first, second, options = spoil(side(rng, people=3), side(rng, people=3))
    with pytest.raises(RideError, match=words):
        explain_effect(first, second, **MEASURE | options)


def test_the_real_n400_is_an_effect_of_amplitude():
    paths = sorted(shared("datasets/erpcore-n400").rglob("*_epo.fif"))[:15]
    people = [mne.read_epochs(path, verbose="error") for path in paths]
    sides = ([one[f"condition == '{name}'"] for one in people] for name in ("unrelated", "related"))
    answer = explain_effect(*sides, channels=["CPz"], window_ms=(300, 500), polarity="negative")
    assert answer.findings["amplitude"] == -1
    assert 0.7 < answer.amplitude.estimate / answer.effect.estimate < 1.2
    assert answer.to_data_frame().unit.tolist() == ["V", "V", "ms", "ms"]
    assert f"by {-1e6 * answer.effect.estimate:.2f} µV as measured" in answer.sentence
