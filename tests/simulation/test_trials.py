"""The simulator's trials hold the truth that it reports."""

import numpy as np
import pytest

from ride_core.core.errors import RideError
from ride_core.simulation.noise import background_eeg, pink_noise
from ride_core.simulation.trials import simulate_trials


@pytest.mark.parametrize("n_samples", [1, 2, 111, 550])
def test_pink_noise_has_unit_sd(n_samples):
    noise = pink_noise(np.random.default_rng(0), (40, 50, n_samples))
    assert noise.shape == (40, 50, n_samples)
    assert noise.dtype == np.float64
    assert noise.std() == pytest.approx(1, abs=0.05)


def test_pink_noise_falls_as_one_over_frequency_and_has_no_period():
    noise = pink_noise(np.random.default_rng(0), (2000, 256))
    power = (np.abs(np.fft.rfft(noise * np.hanning(256))) ** 2).mean(axis=0)
    bins = np.arange(4, 100)
    assert np.polyfit(np.log(bins), np.log(power[bins]), 1)[0] == pytest.approx(-1, abs=0.05)
    assert np.corrcoef(noise[:, 0], noise[:, 1])[0, 1] > 0.6
    assert abs(np.corrcoef(noise[:, 0], noise[:, -1])[0, 1]) < 0.2


def test_neighbouring_channels_share_background():
    noise = background_eeg(np.random.default_rng(0), 200, 17, 50)
    correlation = np.corrcoef(noise.transpose(1, 0, 2).reshape(17, -1))
    assert noise.std() == pytest.approx(1, abs=0.05)
    assert correlation[8, 9] > 0.7
    assert abs(correlation[0, 16]) < 0.1


@pytest.mark.parametrize("c_shape", ["bump", "narrow", "skewed", "biphasic"])
def test_c_peaks_at_its_reported_latency_and_size(c_shape):
    study = simulate_trials(sfreq=1000, noise_uv=0, s_amplitude_uv=0, r_amplitude_uv=0, c_shape=c_shape)
    peaks_ms = study.times_ms[study.data[:, 4].argmax(axis=1)]
    np.testing.assert_allclose(peaks_ms, 450 + study.c_latencies_ms, atol=1)
    assert study.components["c"].max() == pytest.approx(10)
    np.testing.assert_allclose(study.erp, study.components["c"])


def test_r_follows_the_response():
    study = simulate_trials(sfreq=1000, noise_uv=0, s_amplitude_uv=0, c_amplitude_uv=0)
    peaks_ms = study.times_ms[study.data[:, 2].argmax(axis=1)]
    aligned_peak_ms = study.times_ms[study.components["r"][2].argmax()]
    np.testing.assert_allclose(peaks_ms - aligned_peak_ms, study.rt_ms - np.median(study.rt_ms), atol=1.5)


@pytest.mark.parametrize("lag_shape", ["normal", "skewed", "uniform", "bimodal"])
def test_lags_have_the_asked_jitter(lag_shape):
    study = simulate_trials(n_trials=3000, n_channels=1, jitter_ms=50, lag_shape=lag_shape)
    assert study.c_latencies_ms.std() == pytest.approx(50, rel=0.06)
    assert np.median(study.c_latencies_ms) == pytest.approx(0, abs=1e-9)
    assert 0.3 < np.corrcoef(study.c_latencies_ms, study.rt_ms)[0, 1] < 0.6


def test_gain_varies_around_the_reported_size():
    study = simulate_trials(n_trials=500, jitter_ms=0, noise_uv=0, r_amplitude_uv=0, c_gain_sd=0.3)
    np.testing.assert_allclose(study.data.mean(axis=0), study.erp, atol=1e-9)
    assert study.data[:, 4, 55].std() == pytest.approx(3, rel=0.1)


def test_a_seed_fixes_the_trials_and_a_background_is_added():
    quiet = simulate_trials(seed=3, noise_uv=0)
    background = simulate_trials(seed=3).data - quiet.data
    again = simulate_trials(seed=3, noise_uv=0, background_uv=background)
    np.testing.assert_allclose(again.data, simulate_trials(seed=3).data, atol=1e-9)
    assert not np.allclose(quiet.rt_ms, simulate_trials(seed=4).rt_ms)


@pytest.mark.parametrize(
    "options", [{"n_trials": 0}, {"jitter_ms": -1}, {"c_shape": "square"}, {"background_uv": np.zeros(3)}]
)
def test_a_bad_setting_is_named(options):
    with pytest.raises(RideError, match=next(iter(options))):
        simulate_trials(**options)
