"""The marginal method against known truth."""

from dataclasses import replace

import numpy as np
import pytest

from ride_core.core.errors import RideError, RideWarning
from ride_core.decomposition.api import decompose
from ride_core.simulation.trials import simulate_trials

SC = {"s": (0, 400), "c": (150, 850)}
SCR = SC | {"r": (-300, 300)}
UNDETERMINED = "do not determine the jitter of 'c'"

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", f"ignore:.*{UNDETERMINED}")


def fit(study, windows_ms=SCR, **options):
    options = {"method": "marginal", "rt_ms": study.rt_ms} | options
    return decompose(study.data, windows_ms, sfreq=study.sfreq, tmin_ms=study.tmin_ms, **options)


def latency_error_ms(result, study):
    return (result.latencies_ms["c"] - study.c_latencies_ms).std()


def peak_uv(waveform, study):
    return waveform[len(waveform) // 2, np.abs(study.times_ms - 450) <= 50].mean()


@pytest.fixture(scope="module")
def study():
    return simulate_trials(seed=1, noise_uv=4)


@pytest.fixture(scope="module")
def result(study):
    return fit(study)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sfreq": 512, "tmin_ms": -203.125},
        {"sfreq": 50},
        {"n_channels": 1},
        {"c_shape": "narrow"},
        {"c_shape": "skewed", "lag_shape": "skewed"},
        {"jitter_ms": 110},
        {"c_gain_sd": 0.3},
    ],
    ids=str,
)
def test_noise_free_trials_are_recovered(options):
    study = simulate_trials(seed=2, noise_uv=0, **options)
    result = fit(study)
    assert latency_error_ms(result, study) < 3
    assert result.jitter_ms["c"] == pytest.approx(study.c_latencies_ms.std(), abs=2)
    assert result.jitter_determined == {"c": True}
    np.testing.assert_allclose(result.reconstructed, study.erp, atol=0.4)
    for name, truth in study.components.items():
        np.testing.assert_allclose(result.components[name], truth, atol=0.8)


def test_identical_trials_have_no_jitter():
    study = simulate_trials(noise_uv=0, jitter_ms=0, r_amplitude_uv=0)
    result = fit(study, SC, rt_ms=None)
    assert result.jitter_ms["c"] < 5
    np.testing.assert_allclose(result.reconstructed, result.standard, atol=0.05)


def test_noise_inflates_ride_but_not_marginal():
    found = {"ride": [], "marginal": []}
    for seed in range(40):
        noisy, clean = simulate_trials(seed=seed), simulate_trials(seed=seed, noise_uv=0)
        left_in_average = (noisy.data - clean.data).mean(axis=0)
        for method, rows in found.items():
            result = fit(noisy, method=method)
            amplitude = peak_uv(result.reconstructed - left_in_average, noisy) / peak_uv(noisy.erp, noisy)
            rows.append((amplitude, result.jitter_ms["c"] / noisy.c_latencies_ms.std()))
    assert (np.mean(found["ride"], axis=0) > (1.08, 1.5)).all()
    amplitude, jitter = np.mean(found["marginal"], axis=0)
    assert amplitude == pytest.approx(1, abs=0.05)
    assert jitter == pytest.approx(1, abs=0.2)


def test_posteriors_beat_rt_and_know_their_error():
    study = simulate_trials(seed=3, n_trials=400, noise_uv=6)
    result = fit(study)
    line_ms = np.polyval(np.polyfit(study.rt_ms, study.c_latencies_ms, 1), study.rt_ms)
    error_ms = latency_error_ms(result, study)
    assert error_ms < 0.75 * (line_ms - study.c_latencies_ms).std()
    assert np.sqrt((result.latency_sd_ms["c"] ** 2).mean()) == pytest.approx(error_ms, rel=0.15)
    assert result.latencies_ms["c"].std() < result.jitter_ms["c"]
    assert result.jitter_ms["c"] == pytest.approx(study.c_latencies_ms.std(), rel=0.1)


def test_the_result_keeps_the_contract(study, result):
    assert result.method == "marginal"
    assert list(result.components) == list(result.stimulus_locked) == list(result.amplitudes) == list(SCR)
    np.testing.assert_allclose(result.standard, study.data.mean(axis=0))
    np.testing.assert_allclose(sum(result.stimulus_locked.values()), result.standard, atol=1e-10)
    np.testing.assert_allclose(sum(result.components.values()), result.reconstructed, atol=1e-10)
    np.testing.assert_allclose(result.latencies_ms["r"], study.rt_ms - np.median(study.rt_ms))
    assert np.median(result.latencies_ms["c"]) == pytest.approx(0, abs=1e-9)
    assert not result.no_peak["c"].any()
    assert result.max_lag_ms == {"c": 350}
    assert result.convergence.converged
    assert len(result.convergence.latency_change_ms["c"]) == result.convergence.rounds
    assert result.warnings == ()


def test_it_is_deterministic_and_blind_to_units_and_offsets(study, result):
    np.testing.assert_array_equal(fit(study, seed=5).reconstructed, result.reconstructed)
    scales = np.logspace(-6, -13, 9)[:, None]
    offsets = 100 * np.random.default_rng(0).standard_normal((60, 9, 1))
    moved = fit(replace(study, data=(study.data + offsets) * scales))
    np.testing.assert_allclose(moved.latencies_ms["c"], result.latencies_ms["c"], atol=1e-6)
    np.testing.assert_allclose(moved.components["c"] / scales, result.components["c"], atol=1e-6)


def test_amplitudes_follow_each_trials_size():
    study = simulate_trials(seed=4, noise_uv=0, c_gain_sd=0.3, s_amplitude_uv=0, r_amplitude_uv=0)
    result = fit(study, SC)
    in_window = (study.times_ms >= 150) & (study.times_ms <= 850)
    expected = (study.components["c"][4, in_window] ** 2).mean() * study.data[:, 4].max(axis=1) / 10
    np.testing.assert_allclose(result.amplitudes["c"][:, 4], expected, rtol=0.05)


@pytest.mark.parametrize("with_rt", [True, False])
def test_it_needs_no_response(with_rt):
    study = simulate_trials(seed=5, noise_uv=2, r_amplitude_uv=0)
    result = fit(study, SC, rt_ms=study.rt_ms if with_rt else None)
    assert latency_error_ms(result, study) < 17
    assert peak_uv(result.reconstructed, study) == pytest.approx(peak_uv(study.erp, study), rel=0.08)


def test_a_known_marker_is_separated():
    study = simulate_trials(seed=6, noise_uv=0.5)
    marker_ms = np.random.default_rng(0).uniform(250, 750, 60)
    topography = np.linspace(-4, 6, 9)[:, None]

    def wave(onset_ms):
        return topography * np.exp(-(((study.times_ms - onset_ms - 100) / 40) ** 2))

    data = study.data + np.array([wave(onset_ms) for onset_ms in marker_ms])
    result = fit(replace(study, data=data), SCR | {"probe": (0, 250)}, markers_ms={"probe": marker_ms})
    np.testing.assert_allclose(result.components["probe"], wave(np.median(marker_ms)), atol=0.5)
    assert latency_error_ms(result, study) < 6


def test_a_c_with_two_topographies_is_recovered():
    study = simulate_trials(seed=7, noise_uv=1)

    def wave(lag_ms):
        return np.linspace(-6, 6, 9)[:, None] * np.exp(-(((study.times_ms - lag_ms - 540) / 60) ** 2))

    result = fit(replace(study, data=study.data + np.array([wave(lag) for lag in study.c_latencies_ms])))
    truth = study.erp + wave(0)
    assert np.abs(result.standard - truth).max() > 2
    np.testing.assert_allclose(result.reconstructed, truth, atol=0.9)


def test_flat_channels_and_an_average_reference_do_no_harm():
    study = simulate_trials(seed=8, noise_uv=2)
    referenced = study.data - study.data.mean(axis=1, keepdims=True)
    flat = np.broadcast_to([[0.0], [3.0]], (60, 2, 120))
    result = fit(replace(study, data=np.concatenate([referenced, flat], axis=1)))
    assert latency_error_ms(result, study) < 20
    np.testing.assert_allclose(result.reconstructed[9:], flat[0], atol=1e-9)
    np.testing.assert_allclose(result.components["c"].sum(axis=0), 0, atol=1e-6)


@pytest.mark.parametrize("sd_ms", [20, 40])
def test_low_passed_trials_keep_their_jitter(study, sd_ms):
    kernel = np.exp(-0.5 * ((study.times_ms - study.times_ms[:, None]) / sd_ms) ** 2)
    result = fit(replace(study, data=study.data @ (kernel / kernel.sum(axis=0))))
    assert result.jitter_ms["c"] == pytest.approx(study.c_latencies_ms.std(), rel=0.25)
    assert latency_error_ms(result, study) < 32


def test_many_channels_and_few_trials():
    study = simulate_trials(seed=9, n_channels=128, n_trials=10, noise_uv=1)
    assert latency_error_ms(fit(study), study) < 12


def test_artefacts_in_a_few_trials_leave_the_others_alone(study, result):
    data = study.data.copy()
    data[:3] += 150 * np.random.default_rng(0).standard_normal((3, 9, 120))
    errors_ms = fit(replace(study, data=data)).latencies_ms["c"] - study.c_latencies_ms
    assert errors_ms[3:].std() < 1.3 * latency_error_ms(result, study)


def test_only_the_latency_channels_inform_the_latencies(study):
    data = study.data.copy()
    data[:, :3] = simulate_trials(seed=99, c_amplitude_uv=50).data[:, 3:6]
    chosen = fit(replace(study, data=data), latency_channels=[3, 4, 5])
    alone = fit(replace(study, data=data[:, 3:6]))
    np.testing.assert_allclose(chosen.latencies_ms["c"], alone.latencies_ms["c"], atol=1e-6)
    assert chosen.components["c"].shape == (9, 120)


def test_a_narrow_search_is_honoured_and_reported(study):
    with pytest.warns(RideWarning, match="Raise max_lag_ms"):
        result = fit(study, max_lag_ms=70)
    assert result.max_lag_ms == {"c": 70}
    assert np.abs(result.latencies_ms["c"]).max() <= 70


@pytest.mark.parametrize("others_uv", [0, 6])
@pytest.mark.parametrize("seed", range(3))
def test_without_c_the_jitter_is_undetermined(seed, others_uv):
    study = simulate_trials(seed=seed, c_amplitude_uv=0, s_amplitude_uv=others_uv, r_amplitude_uv=others_uv)
    with pytest.warns(RideWarning, match=UNDETERMINED):
        result = fit(study)
    assert result.jitter_determined == {"c": False}
    assert np.abs(result.components["c"] - result.stimulus_locked["c"]).max() < 3


def test_an_average_of_exactly_zero_is_undetermined(study):
    result = fit(replace(study, data=np.concatenate([study.data, -study.data])), SC, rt_ms=None)
    assert result.jitter_determined == {"c": False}
    assert np.isfinite(result.reconstructed).all()


@pytest.mark.parametrize(
    ("simulation", "windows_ms", "message"),
    [
        ({}, {"s": (0, 400), "r": (-300, 300)}, "has none"),
        ({}, {"s": (0, 400), "c1": (200, 600), "c2": (400, 900)}, "has 2: c1, c2"),
        ({}, {"s": (0, 400), "c": (400, 490)}, "90 ms wide"),
        ({"n_trials": 4}, SC, "at least 5 trials"),
        ({"noise_uv": 0, "s_amplitude_uv": 0, "c_amplitude_uv": 0, "r_amplitude_uv": 0}, SC, "is flat"),
    ],
)
def test_what_it_cannot_do_is_refused(simulation, windows_ms, message):
    with pytest.raises(RideError, match=message):
        fit(simulate_trials(**simulation), windows_ms)
