"""Run with `-rP` to see the errors that benchmarks/RESULTS.md reports."""

import mne
import numpy as np
import pytest
from scipy import ndimage, signal, stats
from shared_data import shared

from ride_core import RideError, RideWarning
from ride_core.simulation.noise import background_eeg
from ride_core.timing.curves import lowpass
from ride_core.timing.trials import woody
from ride_core.timing.trials.api import METHODS, estimate_latencies
from ride_core.timing.trials.grid import parameter_grid

AXIS = {"sfreq": 100, "tmin_ms": -490}
TIMES_MS = np.arange(256) * 10.0 - 490
WINDOW_MS, NOISE_WINDOW_MS = (300, 1000), (1010, 1940)
TOPOGRAPHY = np.array([0.5, 0.8, 1, 0.8, 0.5])


def trials_at(latency_ms, noise=0.0, seed=0):
    phase = (TIMES_MS - np.asarray(latency_ms)[:, None]) / 400
    data = 10 * TOPOGRAPHY[:, None] * (np.cos(np.pi * phase) * (np.abs(phase) < 0.5))[:, None]
    return data + noise * background_eeg(np.random.default_rng(seed), *data.shape)


def true_latencies_ms(seed=0):
    return np.random.default_rng(seed).normal(620, 60, 100).round(-1)


def estimate(data, method="peak", **options):
    return estimate_latencies(data, method, **{"window_ms": WINDOW_MS, **AXIS, **options})


@pytest.mark.parametrize("method", METHODS)
def test_clean_latencies_are_exact_and_realigning_restores_the_component(method):
    truth_ms = np.append(true_latencies_ms(), 620)
    data = trials_at(truth_ms)
    before = data.copy()
    result = estimate(data, method)
    np.testing.assert_allclose(result.latency_ms, truth_ms)
    np.testing.assert_allclose(result.aligned, trials_at([np.median(truth_ms)])[0], atol=1e-9)
    assert result.gfp_gain == pytest.approx(10 / data.mean(axis=0).max())
    assert (result.kept_share, set(result.reason), result.warnings) == (1, {None}, ())
    np.testing.assert_array_equal(data, before)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("noise", "most_ms"), [(2, 30), (8, 70)])
def test_noisy_latencies_are_recovered(method, noise, most_ms):
    truths_ms = [true_latencies_ms(seed) for seed in range(10)]
    results = [estimate(trials_at(truth, noise, 10 + seed), method) for seed, truth in enumerate(truths_ms)]
    errors_ms = np.array([result.latency_ms for result in results]) - truths_ms
    sd_ms, error_ms = np.mean([result.sd_ms for result in results]), np.nanmean(np.abs(errors_ms))
    print(f"mean absolute error {error_ms:.0f} ms; SD {sd_ms:.0f} ms for a true 60")
    assert np.nanmedian(np.abs(errors_ms)) <= most_ms
    assert abs(np.nanmedian(errors_ms)) <= 10


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unit", [-1, -1e-6])
def test_sign_and_unit_do_not_matter(method, unit):
    data = trials_at(true_latencies_ms(), noise=5)
    options = {} if method == "topography" else {"polarity": "negative"}
    flipped = estimate(unit * data, method, **options)
    np.testing.assert_array_equal(flipped.latency_ms, estimate(data, method).latency_ms)


@pytest.mark.parametrize(("lowpass_hz", "samples"), [(6.2, 7), (3.4, 13), (1.8, 25), (0.94, 47)])
def test_peak_picking_is_the_largest_local_maximum_of_the_papers_moving_average(lowpass_hz, samples):
    data = trials_at(true_latencies_ms(), noise=20)
    smooth = ndimage.uniform_filter1d(data[:, 2], samples, mode="nearest")
    np.testing.assert_allclose(lowpass(data[:, 2], lowpass_hz, 100), smooth, atol=1e-9)
    result = estimate(data, channels=[2], lowpass_hz=lowpass_hz, noise_window_ms=NOISE_WINDOW_MS)
    for curve, latency_ms in zip(smooth, result.latency_ms, strict=True):
        peaks = [(curve[i], TIMES_MS[i]) for i in signal.find_peaks(curve)[0]]
        height, time_ms = max((p for p in peaks if 300 <= p[1] <= 1000), default=(-np.inf, np.nan))
        rival = max((p[0] for p in peaks if 1010 <= p[1] <= 1940), default=-np.inf)
        np.testing.assert_equal(latency_ms, time_ms if height > rival else np.nan)
    assert 0 < result.kept_share < 1


@pytest.mark.parametrize(("fit", "measure"), [("covariance", np.cov), ("correlation", np.corrcoef)])
def test_template_matching_is_the_best_fit_of_a_half_sine(fit, measure):
    data = trials_at(true_latencies_ms()[:12], noise=20)
    half_sine = np.sin(np.pi * (np.arange(25) + 0.5) / 25)
    result = estimate(
        data, "template", channels=[2], template_ms=250, fit=fit, noise_window_ms=NOISE_WINDOW_MS
    )
    for curve, latency_ms in zip(ndimage.uniform_filter1d(data[:, 2], 13), result.latency_ms, strict=True):
        fits = {TIMES_MS[i]: measure(curve[i - 12 : i + 13], half_sine)[0, 1] for i in range(79, 244)}
        best_ms = max(fits, key=fits.get)
        np.testing.assert_equal(latency_ms, best_ms if best_ms <= 1000 else np.nan)
    assert 0 < result.kept_share < 1


def test_woody_learns_a_shape_whose_peak_is_ambiguous():
    truth_ms = true_latencies_ms()
    data = trials_at(truth_ms - 110) - trials_at(truth_ms) + 0.9 * trials_at(truth_ms + 110, noise=2)
    errors_ms = {m: estimate(data, m).latency_ms - truth_ms for m in ("peak", "woody")}
    on_one_hump = {m: np.mean(np.abs(ms - np.nanmedian(ms)) <= 40) for m, ms in errors_ms.items()}
    assert on_one_hump["woody"] > 0.85 > 0.75 > on_one_hump["peak"]


def test_woody_says_when_it_has_not_settled(monkeypatch):
    monkeypatch.setattr(woody, "MOST_ROUNDS", 1)
    with pytest.warns(RideWarning, match="did not settle"):
        estimate(trials_at(true_latencies_ms()), "woody")


def test_the_topography_papers_two_sets_of_trials():
    rng, times_ms = np.random.default_rng(0), np.arange(70)
    sets = {
        8.8: (rng.uniform(0, 30, 500), rng.uniform(20, 30, 500), rng.uniform(0.4, 0.6, 500)),
        2.8: (np.zeros(500), np.full(500, 55), rng.uniform(0.45, 0.65, 500)),
    }
    gains = []
    for paper_sd_ms, (onsets, durations, shares) in sets.items():
        corners = np.column_stack([onsets, onsets + durations * shares, onsets + durations])
        courses = np.sin(np.pi / 2 * np.array([np.interp(times_ms, trial, [0, 1, 0]) for trial in corners]))
        data = rng.normal(1, 0.2, (32, 1)) * (rng.uniform(0.4, 0.6, (500, 1)) * courses)[:, None]
        result = estimate_latencies(data, "topography", window_ms=(0, 60), sfreq=1000, tmin_ms=0)
        print(f"SD {result.sd_ms:.2f} ms, true {corners[:, 1].std(ddof=1):.2f}, paper {paper_sd_ms}")
        assert result.sd_ms == pytest.approx(corners[:, 1].std(ddof=1), abs=0.1)
        assert result.sd_ms == pytest.approx(paper_sd_ms, abs=0.6)
        gains.append(result.gfp_gain)
    assert gains[0] > 1.5 > 1.05 > gains[1]


def test_topography_ignores_a_larger_component_with_another_map():
    truth_ms = true_latencies_ms()
    data = trials_at(truth_ms)
    data[:2] += 5 * np.array([1, -1, 0, 1, -1])[:, None] * trials_at([900, 900])[:, 2:3]
    np.testing.assert_allclose(estimate(data, "topography").latency_ms, truth_ms)


@pytest.mark.parametrize("method", METHODS)
def test_a_flat_trial_is_rejected_and_biases_the_rt(method):
    data = trials_at([500, 600, 600, 600, 700])
    data[1] = 0.1
    result = estimate(data, method, rt_ms=[400, 900, 500, np.nan, 600])
    assert result.kept.tolist() == [True, False, True, True, True]
    assert [reason is None for reason in result.reason] == result.kept.tolist()
    assert np.isnan(result.latency_ms[1])
    assert (result.kept_share, result.rt_bias_ms) == (0.8, -100)


@pytest.mark.parametrize("method", METHODS)
def test_a_slope_gives_missing_values(method):
    result = estimate(np.tile(TIMES_MS + 500, (5, 2, 1)), method)
    assert all(result.reason)
    assert np.isnan([result.mean_ms, result.sd_ms, result.mode_ms, result.gfp_gain, result.rt_bias_ms]).all()
    assert np.isnan(result.aligned).all()


def test_summaries_of_skewed_latencies():
    truth_ms = (450 + np.random.default_rng(0).gamma(2, 50, 400)).clip(max=950).round(-1)
    result = estimate(trials_at(truth_ms))
    sd_ms = truth_ms.std(ddof=1)
    assert (result.mean_ms, result.sd_ms) == pytest.approx((truth_ms.mean(), sd_ms))
    assert result.skewness == pytest.approx(3 * (truth_ms.mean() - np.median(truth_ms)) / sd_ms)
    assert result.mode_ms == pytest.approx(TIMES_MS[stats.gaussian_kde(truth_ms)(TIMES_MS).argmax()], abs=10)
    assert result.mode_ms < result.average_peak_ms < result.mean_ms


def test_latencies_pressed_against_the_window_are_pointed_out():
    with pytest.warns(RideWarning):
        result = estimate(trials_at(true_latencies_ms()), "template", window_ms=(300, 620))
    assert "on an end of window_ms" in result.warnings[0]


def test_epochs_bring_their_axis_and_names():
    truth_ms = true_latencies_ms()
    info = mne.create_info(["Fz", "Cz", "Pz", "POz", "Oz"], 100, "eeg")
    epochs = mne.EpochsArray(trials_at(truth_ms) * 1e-6, info, tmin=-0.49, verbose="error")
    np.testing.assert_allclose(
        estimate_latencies(epochs, window_ms=WINDOW_MS, channels=["Pz"]).latency_ms, truth_ms
    )


def test_a_window_may_end_one_step_after_the_last_sample():
    assert estimate(trials_at([600])[..., :149]).latency_ms == [600]


@pytest.mark.parametrize("method", METHODS)
def test_real_p3_latencies_gather_around_the_averages_peak(method):
    real = np.load(shared("reference/inputs/eeglab.npz"))
    options = {"template": {"template_ms": 330}}.get(method, {})
    axis = {name: float(real[name]) for name in AXIS}
    result = estimate(real["data"], method, window_ms=(250, 700), **axis, **options)
    assert result.kept_share > 0.9
    assert result.mean_ms == pytest.approx(result.average_peak_ms, abs=40)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "woddy"}, "Did you mean 'woody'"),
        ({"template_ms": 300}, "does not use template_ms"),
        ({"method": "topography", "polarity": "positive"}, "does not use polarity"),
        ({"method": "woody", "noise_window_ms": NOISE_WINDOW_MS}, "does not use noise_window_ms"),
        ({"method": "template", "template_ms": 0.7}, "template_ms is 0.7"),
        ({"polarity": "up"}, "positive, negative"),
        ({"lowpass_hz": -1}, "not negative"),
        ({"lowpass_hz": 40}, "0 for no filter"),
        ({"window_ms": (300, 3000)}, "inside the epoch"),
        ({"window_ms": (0, 0.8)}, "not in seconds"),
        ({"window_ms": 300}, "two times"),
        ({"noise_window_ms": (900, 1500)}, "overlaps"),
        ({"rt_ms": [0.4, 0.5, 0.6]}, "seconds"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(RideError, match=message):
        estimate(trials_at([500, 600, 700]), **options)


def test_the_mean_of_average_referenced_channels_is_refused():
    data = trials_at([500, 600, 700], noise=1)
    with pytest.raises(RideError, match="cancel"):
        estimate(data - data.mean(axis=1, keepdims=True))


def test_the_grid_scores_each_of_the_papers_conditions():
    data, rt_ms = trials_at(true_latencies_ms(), noise=15), true_latencies_ms() + 100
    shared_options = {"channels": [2], "rt_ms": rt_ms, "noise_window_ms": NOISE_WINDOW_MS}
    rows = parameter_grid(data, window_ms=WINDOW_MS, **AXIS, **shared_options)
    keys = ("method", "lowpass_hz", "template_ms", "fit", "noise_criterion")
    by_condition = {tuple(row[key] for key in keys): row for row in rows}
    assert len(by_condition) == len(rows) == 5 * 2 + 10 * 2 * 2
    row = by_condition["template", 3.4, 410, "correlation", True]
    alone = estimate(data, "template", template_ms=410, fit="correlation", **shared_options)
    assert (row["kept_share"], row["sd_ms"], row["rt_bias_ms"]) == (
        alone.kept_share,
        alone.sd_ms,
        alone.rt_bias_ms,
    )


def test_the_grid_lists_what_does_not_fit_but_refuses_a_bad_window():
    short = trials_at(true_latencies_ms())[..., 70:150]
    rows = parameter_grid(short, window_ms=WINDOW_MS, sfreq=100, tmin_ms=210)
    assert len(rows) == 25
    assert {row["template_ms"] for row in rows if row["reason"]} == {810, 890, 970}
    assert all(np.isnan(row["sd_ms"]) == bool(row["reason"]) for row in rows)
    with pytest.raises(RideError, match="inside the epoch"):
        parameter_grid(short, window_ms=(0, 1000), sfreq=100, tmin_ms=210)
