"""The pooled permutation scheme, with cheap estimators whose behaviour is known and with RIDE itself."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from recordings import settings_for
from scipy import optimize, stats

from ride_core import simulate_trials
from ride_core.core.records.session import Session, Trial
from ride_core.participant.condition_trials import decompose_condition
from ride_core.participant.measure_values import MeasureValues
from ride_core.validation.draws import draw_t, false_positives, permutation_p
from ride_core.validation.splits import Splitter, build_pool

SETTINGS = settings_for("data", ride={"windows_ms": {"s": [0, 400], "c": [150, 850], "r": [-300, 300]}})
KEY = ("measure", "waveform")


def splitter(number, epochs, counts, estimator, rt_ms=None):
    conditions = np.repeat(["a", "b"], counts)
    rt_ms = 400.0 + np.arange(len(epochs)) if rt_ms is None else rt_ms
    trials = [
        Trial(0, n, n, str(name), 0.0, 0.0, {}, {"r": rt_ms[n]}, epoch=n) for n, name in enumerate(conditions)
    ]
    names = [f"E{n}" for n in range(epochs.shape[1])]
    session = Session(str(number), None, [], trials, 100.0, -10, epochs.shape[-1], names)
    return Splitter(
        session,
        epochs,
        ["a", "b"],
        SETTINGS,
        lambda cell, seed: MeasureValues(values={KEY: estimator(cell, seed)}),
    )


def pool_of(splitters, null, splits):
    pools = [build_pool(one, {null: splits})[null] for one in splitters]
    return np.array([pool["a"].values[KEY] - pool["b"].values[KEY] for pool in pools])


def mean_amplitude(cell, _seed):
    return cell.trials.data[..., 12:].mean()


def peak_amplitude(cell, _seed):
    """Biased: the fewer the trials, the more noise the peak picks up."""
    return cell.trials.data.mean(axis=0).max()


def null_study(rng, estimator, participants=12, counts=(10, 30)):
    return [
        splitter(rng.integers(10**9), rng.standard_normal((sum(counts), 1, 30)), counts, estimator)
        for _ in range(participants)
    ]


def test_splits_keep_the_counts_and_each_trial_its_rt():
    seen = []

    def record(cell, _seed):
        seen.append((cell.trials.data[:, 0, 0], cell.rt_ms))
        return 0.0

    one = splitter(1, np.arange(13.0)[:, None, None] * np.ones(30), (4, 9), record)
    for null, split, sizes in (("permutation", 0, [4, 9]), ("permutation", 1, [4, 9]), ("halves", 1, [6, 6])):
        seen.clear()
        one.scores(null, split)
        assert [len(values) for values, _ in seen] == sizes
        assert len({value for values, _ in seen for value in values}) == sum(sizes)
        assert all(np.array_equal(values + 400, rt_ms) for values, rt_ms in seen)
        assert (list(seen[0][0]) == [0, 1, 2, 3]) == (split == 0)


@pytest.mark.filterwarnings("ignore::ride_core.RideWarning")
def test_a_split_gives_what_its_trials_give_when_decomposed_alone():
    """Splits share their filtering, which must follow each trial and each setting."""
    windows = SETTINGS.ride.windows_ms
    changes = [{}, {"step_ms": 20}, {"latency_lowpass_hz": 3}, {"windows_ms": {**windows, "c": (200, 900)}}]
    compared = []

    def compare(cell, seed):
        for change in changes:
            ride = SETTINGS.ride.model_copy(update=change)
            shared = decompose_condition(cell, ride, "ride", seed)
            alone = decompose_condition(cell.with_data(cell.trials.data.copy()), ride, "ride", seed)
            assert_array_equal(shared.latencies_ms["c"], alone.latencies_ms["c"])
            assert_allclose(shared.reconstructed, alone.reconstructed, atol=1e-9)
            doubled = decompose_condition(cell.with_data(2 * cell.trials.data), ride, "ride", seed)
            assert_allclose(doubled.components["c"], 2 * alone.components["c"], atol=1e-9)
        compared.append(len(cell))
        return 0.0

    simulated = simulate_trials(seed=1, n_trials=40, n_channels=3)
    pool_of([splitter(1, simulated.data, (15, 25), compare, simulated.rt_ms)], "permutation", range(1, 3))
    assert compared == [15, 25, 15, 25]


@pytest.mark.parametrize("null", ["permutation", "noise"])
def test_splits_do_not_depend_on_batches(null):
    study = null_study(np.random.default_rng(0), mean_amplitude, 2)
    later, earlier = pool_of(study, null, range(3, 7)), pool_of(study, null, range(3))
    assert_array_equal(np.hstack([earlier, later]), pool_of(study, null, range(7)))
    assert len(np.unique(later)) == later.size


@pytest.mark.parametrize("null", ["permutation", "noise"])
def test_a_biased_estimator_is_flagged_and_a_fair_one_is_not(null):
    rng = np.random.default_rng(1)
    fair, biased = (
        false_positives(pool_of(null_study(rng, estimator), null, range(1, 100)), 20_000, 0.05, rng)
        for estimator in (mean_amplitude, peak_amplitude)
    )
    assert not fair.inflated
    assert fair.ci_low < 0.05 < fair.ci_high
    assert biased.inflated
    assert biased.rate > 0.5
    assert len(fair.bins) == 100
    assert np.mean([rate for _, rate in fair.bins]) == pytest.approx(fair.rate)


def test_p_keeps_its_level_under_unequal_counts_even_for_a_biased_estimator():
    """Of 400 studies, a level of 12% would exceed the bound 97 times in 100, and one of 5% once in 1000."""
    rng = np.random.default_rng(2)
    pools = [
        pool_of(null_study(rng, peak_amplitude, 5, (4, 12)), "permutation", range(8)) for _ in range(400)
    ]
    p_values = np.array([permutation_p(pool, 999, rng) for pool in pools])
    assert np.sum(p_values < 0.05) <= 35
    assert stats.kstest(p_values, "uniform").pvalue > 0.01
    assert np.mean([stats.ttest_1samp(pool[:, 0], 0).pvalue < 0.05 for pool in pools]) > 0.3


def test_the_pool_agrees_with_fully_independent_permutations():
    rng = np.random.default_rng(4)
    data = rng.standard_normal((6, 16, 1, 30))
    data[:, :5] += 0.05
    pool = pool_of(
        [splitter(n, own, (5, 11), peak_amplitude) for n, own in enumerate(data)], "permutation", range(300)
    )
    shuffled = rng.permuted(np.tile(np.arange(16), (4000, 6, 1)), axis=-1)
    trials = data[np.arange(6)[:, None], shuffled][..., 0, :]
    independent = stats.ttest_1samp(
        trials[:, :, :5].mean(axis=2).max(axis=-1) - trials[:, :, 5:].mean(axis=2).max(axis=-1), 0, axis=1
    )
    assert stats.ks_2samp(draw_t(pool, 20_000, rng)[0], independent.statistic).statistic < 0.05
    observed = stats.ttest_1samp(pool[:, 0], 0).statistic
    tail = min(np.mean(independent.statistic >= observed), np.mean(independent.statistic <= observed))
    assert permutation_p(pool, 20_000, rng) == pytest.approx(2 * tail, abs=0.05)
    assert false_positives(pool[:, 1:], 20_000, 0.05, rng).rate == pytest.approx(
        np.mean(independent.pvalue < 0.05), abs=0.05
    )


def test_the_noise_null_is_pink_at_the_level_of_the_data_and_independent():
    seen = []
    data = 7 * np.random.default_rng(0).standard_normal((400, 2, 256))
    one = splitter(1, data, (200, 200), lambda cell, _: seen.append(cell.trials.data.copy()) or 0.0)
    one.settings = SETTINGS.model_copy(
        update={"epochs": SETTINGS.epochs.model_copy(update={"baseline_ms": None})}
    )
    pool_of([one], "noise", range(2))
    assert np.std(seen) == pytest.approx(7, rel=0.03)
    power = np.mean(np.abs(np.fft.rfft(seen * np.hanning(256))) ** 2, axis=(0, 1, 2))
    assert np.polyfit(np.log(np.arange(4, 120)), np.log(power[4:120]), 1)[0] == pytest.approx(-1, abs=0.05)
    each_side_split_and_channel = np.transpose(seen, (0, 2, 1, 3)).reshape(8, -1)
    assert np.abs(np.corrcoef(each_side_split_and_channel) - np.eye(8)).max() < 0.1


def test_the_default_noise_pool_keeps_the_rate_in_its_interval():
    rng, size = np.random.default_rng(7), SETTINGS.validation.sized_for(8).pool_size("noise")
    found = [false_positives(rng.standard_normal((8, size)), 10_000, 0.05, rng) for _ in range(60)]
    assert sum(one.ci_low <= 0.05 <= one.ci_high for one in found) >= 54
    assert sum(one.inflated for one in found) <= 1


@pytest.mark.parametrize("people", [6, 21])
def test_the_default_pool_flags_a_rate_of_15_percent_and_seldom_an_honest_test(people):
    rng, size = np.random.default_rng(8), SETTINGS.validation.sized_for(people).pool_size("permutation") - 1
    critical = stats.t.ppf(0.975, people - 1)
    shift = optimize.brentq(lambda nc: stats.nct.sf(critical, people - 1, nc) - 0.15, 0, 3) / np.sqrt(people)
    biased, honest = (
        sum(false_positives(rng.normal(mean, 1, (people, size)), 4000, 0.05, rng).inflated for _ in range(30))
        for mean in (shift, 0)
    )
    assert biased >= 25 and honest <= 1


def test_pools_follow_the_study_unless_they_are_set():
    def sizes(validation, people):
        sized = settings_for("data", validation=validation).validation.sized_for(people)
        return [sized.pool_size(null) for null in ("permutation", "noise", "equal_size")], sized.permutations

    assert [sizes({}, people)[0] for people in (2, 6, 60)] == [[100, 10, 0], [50, 10, 0], [20, 4, 0]]
    assert sizes({"splits_per_participant": 70, "rebuilt_per_participant": 7}, 60) == ([70, 10, 7], 100_000)
    assert sizes("quick", 6) == ([5, 2, 0], 2000)


def test_p_is_never_zero():
    pool = np.random.default_rng(5).standard_normal((20, 50))
    pool[:, 0] += 100
    assert permutation_p(pool, 999, np.random.default_rng(0)) == 2 / 1000


def test_the_interval_covers_the_true_rate_where_the_draws_alone_would_not():
    rng = np.random.default_rng(6)
    # A difference of 0.4 SD makes the rate depend strongly on which splits are in the pool.
    critical = stats.t.ppf(0.975, 9)
    truth = stats.nct.sf(critical, 9, 0.4 * np.sqrt(10)) + stats.nct.cdf(-critical, 9, 0.4 * np.sqrt(10))
    found = [false_positives(rng.normal(0.4, 1, (10, 30)), 20_000, 0.05, rng) for _ in range(60)]
    assert np.mean([one.ci_low <= truth <= one.ci_high for one in found]) >= 0.85
    assert (
        np.mean([abs(one.rate - truth) < 1.96 * np.sqrt(truth * (1 - truth) / 20_000) for one in found]) < 0.4
    )
    assert np.mean([one.ci_high - one.ci_low for one in found]) < 6 * np.std([one.rate for one in found])


def test_splits_without_a_value_leave_the_draw():
    t, df = draw_t(np.array([[1.0], [np.nan], [2.0], [4.0]]), 1, np.random.default_rng(0))
    assert_allclose([t[0], df[0]], [stats.ttest_1samp([1, 2, 4], 0).statistic, 2])
