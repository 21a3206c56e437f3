"""The jackknife, the measurement error, the reliability and the intervals, against formulas and truths."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from ride_core.core.spread import half_width, within_half_width
from ride_core.group.reliability import split_half
from ride_core.group.slowing import ratio_of_means
from ride_core.group.tests.correlation import correlation
from ride_core.group.tests.jackknife import jackknife_test
from ride_core.participant.data_quality import measurement_error
from ride_core.settings.contrasts import Contrast
from ride_core.settings.measures import Measure

TIMES_MS = np.arange(0, 800, 8.0)
PAIR = Contrast(("a", "b"))


def measure_of(kind):
    return Measure(kind=kind, channels="Pz", window_ms=(150, 650))


def noisy_waves(rng, peaks_ms, noise_uv):
    def bumps(centres_ms, sd_ms):
        return np.exp(-((TIMES_MS - centres_ms[..., None]) ** 2) / (2 * sd_ms**2))

    slow = bumps(np.arange(0.0, 800, 40), 30)
    return 8 * bumps(peaks_ms, 70) + noise_uv * rng.standard_normal((*peaks_ms.shape, len(slow))) @ slow


def study_of(rng, delay_ms, n=16):
    return noisy_waves(rng, rng.normal(400, 20, (n, 1)) + np.array([delay_ms, 0]), 1.0)


def test_the_jackknife_is_the_t_of_the_subaverages_over_n_minus_1():
    erps, measure = study_of(np.random.default_rng(0), 20), measure_of("onset_latency")
    latencies = np.array(
        [[measure.of(wave, TIMES_MS, "") for wave in np.delete(erps, who, 0).mean(0)] for who in range(16)]
    )
    t = stats.ttest_rel(*latencies.T).statistic / 15
    differences = latencies[:, 0] - latencies[:, 1]
    error = np.sqrt(15 / 16 * np.sum((differences - differences.mean()) ** 2))
    ours = jackknife_test(erps, TIMES_MS, measure, PAIR)
    assert_allclose(
        [ours["t"], ours["p"], ours["ci_low"], ours["ci_high"]],
        [t, 2 * stats.t.sf(abs(t), 15), *stats.t.interval(0.95, 15, differences.mean(), error)],
    )


def test_the_jackknifes_interval_covers_a_true_delay():
    rng = np.random.default_rng(1)
    tests = [
        jackknife_test(study_of(rng, 20), TIMES_MS, measure_of("onset_latency"), PAIR) for _ in range(150)
    ]
    assert np.mean([row["mean_difference"] for row in tests]) == pytest.approx(20, abs=1.5)
    assert 0.9 <= np.mean([row["ci_low"] < 20 < row["ci_high"] for row in tests]) <= 0.99


def test_the_jackknife_is_withheld_when_a_subaverage_has_no_value():
    erps = -np.ones((4, 2, len(TIMES_MS)))
    erps[0] += noisy_waves(np.random.default_rng(2), np.full(2, 400.0), 0)
    row = jackknife_test(erps, TIMES_MS, measure_of("area_latency"), PAIR)
    assert row == {
        "note": "Withheld. No value in 1 of 4 leave-one-out averages (no positive area in the window)."
    }


@pytest.mark.parametrize("kind", ["mean", "peak", "area", "peak_latency", "area_latency", "onset_latency"])
def test_the_measurement_error_is_the_spread_over_repeated_experiments(kind):
    rng, measure = np.random.default_rng(3), measure_of(kind)
    experiments = noisy_waves(rng, rng.normal(400, 30, (400, 40)), 1.5)
    errors = [measurement_error(trials, TIMES_MS, measure, rng) for trials in experiments[:15]]
    truth = measure.of(experiments.mean(axis=1), TIMES_MS, "").std()
    assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(truth, rel=0.15)


def test_the_measurement_error_equals_scipys():
    rng = np.random.default_rng(4)
    trials, measure = noisy_waves(rng, np.full(30, 400.0), 2), measure_of("area_latency")
    means = trials[:, (TIMES_MS >= 150) & (TIMES_MS <= 650)].mean(axis=1)
    assert measurement_error(trials, TIMES_MS, measure_of("mean"), rng) == pytest.approx(stats.sem(means))
    theirs = stats.bootstrap(
        [np.arange(30)],
        lambda drawn: measure.of(trials[drawn].mean(axis=0), TIMES_MS, ""),
        n_resamples=1500,
        method="percentile",
        random_state=0,
    )
    assert measurement_error(trials, TIMES_MS, measure, rng) == pytest.approx(theirs.standard_error, rel=0.1)


def test_correlation_and_reliability_equal_scipy_and_cronbach():
    rng = np.random.default_rng(5)
    odd, even = stats.zscore(rng.normal(size=20) + rng.normal(size=(2, 20)), axis=1)
    ours, theirs = correlation(odd, even), stats.pearsonr(odd, even)
    assert_allclose(
        [ours[key] for key in ("r", "p", "ci_low", "ci_high")], [*theirs, *theirs.confidence_interval()]
    )
    covariance = np.cov(odd, even)
    assert split_half(odd, even)["reliability"] == pytest.approx(
        2 * (1 - np.trace(covariance) / covariance.sum())
    )
    assert "r" not in correlation(np.ones(20), even)
    assert split_half(odd, -odd)["reliability"] == -1


@pytest.mark.parametrize("truth", [0.5, 0.9])
def test_the_reliabilitys_interval_covers_the_true_share_of_variance(truth):
    rng, error_sd = np.random.default_rng(6), np.sqrt(2 * (1 - truth) / truth)
    rows = [split_half(*rng.normal(size=30) + rng.normal(0, error_sd, (2, 30))) for _ in range(600)]
    assert np.median([row["reliability"] for row in rows]) == pytest.approx(truth, abs=0.03)
    assert 0.92 < np.mean([row["ci_low"] < truth < row["ci_high"] for row in rows]) < 0.98


def test_fiellers_interval_ends_where_the_t_test_turns():
    rng = np.random.default_rng(7)
    rt = rng.normal(50, 25, 18)
    latency = 0.6 * rt + rng.normal(0, 10, 18)
    share = ratio_of_means(latency, rt)
    shares = [ratio_of_means(0.6 * rt + rng.normal(0, 10, 18), rt) for _ in range(400)]
    assert 0.92 < np.mean([one["ci_low"] < 0.6 < one["ci_high"] for one in shares]) < 0.98
    assert_allclose(
        [stats.ttest_1samp(latency - share[end] * rt, 0).pvalue for end in ("ci_low", "ci_high")], 0.05
    )
    assert not ratio_of_means(latency, rt - rt.mean() + 1)


def test_bands_ignore_what_a_participants_conditions_share():
    rng = np.random.default_rng(8)
    values = rng.normal(size=(12, 2, 5)) + 100 * rng.normal(size=(12, 1, 5))
    interval = stats.ttest_rel(values[:, 0], values[:, 1]).confidence_interval()
    assert_allclose(half_width(values[:, 0] - values[:, 1]), (interval.high - interval.low) / 2)
    assert_allclose(within_half_width(values)[0], (interval.high - interval.low) / 2 / np.sqrt(2))
