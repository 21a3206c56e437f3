"""Run with `-rP` to see the errors that benchmarks/RESULTS.md reports."""

import mne
import numpy as np
import pytest
from scipy.signal import convolve2d
from shared_data import shared

from ride_core import RideError
from ride_core.simulation.noise import background_eeg
from ride_core.timing.component import similarity_edges
from ride_core.timing.component.api import component_timing

TRUTH_MS = (200, 340, 540)
AXIS = {"sfreq": 250, "tmin_ms": 0}
TIMES_MS = np.arange(250) * 4.0
FLANKS = {"quarter sine": 1, "half cosine": 2}
# The noise's SD at an SNR of 2.5, from the signal's global field power.
NOISE_SDS = {
    "amplitude": lambda gfp: np.sqrt(np.mean(gfp**2)) / 2.5,
    "power": lambda gfp: np.sqrt(np.mean(gfp**2) / 2.5),
    "decibel": lambda gfp: np.sqrt(np.mean(gfp**2) / 10**0.25),
    "peak amplitude": lambda gfp: gfp.max() / 2.5,
    "peak power": lambda gfp: gfp.max() / 2.5**0.5,
}


def bump(times_ms, corners_ms=TRUTH_MS, exponent=1):
    return np.sin(np.pi / 2 * np.interp(times_ms, corners_ms, [0, 1, 0])) ** exponent


def band_noise(rng, channels, sfreq):
    """One second of noise up to 30 Hz, of SD 1."""
    spectrum = np.fft.rfft(rng.standard_normal((channels, 2 * sfreq)))
    spectrum[:, 0] = spectrum[:, 61:] = 0
    noise = np.fft.irfft(spectrum)[:, :sfreq]
    return noise / noise.std()


def paper_erp(seed, exponent=1, snr="amplitude", sfreq=250):
    rng = np.random.default_rng(seed)
    signal = rng.normal(3, 0.6, (32, 1)) * bump(np.arange(sfreq) * 1000 / sfreq, exponent=exponent)
    return signal + NOISE_SDS[snr](np.sqrt(np.mean(signal**2, axis=0))) * band_noise(rng, 32, sfreq)


def corners_ms(timing):
    return np.array([timing.onset_ms, timing.peak_ms, timing.offset_ms])


def median_errors_ms(erps, window_ms=(100, 700), **options):
    """A missing value counts as an infinite error."""
    sfreq = erps[0].shape[1]
    found = [
        corners_ms(component_timing(e, window_ms=window_ms, sfreq=sfreq, tmin_ms=0, **options)) for e in erps
    ]
    errors = np.median(np.nan_to_num(np.abs(np.array(found) - TRUTH_MS), nan=np.inf), axis=0)
    print(options or "", "median errors of onset, peak and offset in ms:", errors.round(1))
    return errors


@pytest.mark.parametrize("flank", FLANKS)
@pytest.mark.parametrize("snr", ["amplitude", "power", "decibel", "peak amplitude"])
def test_the_papers_simulation_is_timed_to_10_ms(snr, flank):
    assert median_errors_ms([paper_erp(seed, FLANKS[flank], snr, 1000) for seed in range(50)]).max() <= 10


@pytest.mark.parametrize("flank", FLANKS)
@pytest.mark.parametrize(("sfreq", "window_ms"), [(100, (100, 700)), (250, (0, 1000)), (250, (180, 560))])
def test_rate_and_window_matter_little(sfreq, window_ms, flank):
    erps = [paper_erp(seed, FLANKS[flank], sfreq=sfreq) for seed in range(50)]
    assert median_errors_ms(erps, window_ms).max() <= 10


@pytest.mark.parametrize(("exponent", "snr"), [(1, "peak power"), (2, "peak power"), (1.5, "amplitude")])
def test_heavier_noise_or_another_shape_costs_precision_but_finds_the_component(exponent, snr):
    assert median_errors_ms([paper_erp(seed, exponent, snr, 1000) for seed in range(50)]).max() <= 25


@pytest.mark.parametrize(("flank", "most_ms"), [("quarter sine", 10), ("half cosine", 35)])
def test_ridges_alone_lie_where_the_component_sinks_into_the_noise(flank, most_ms):
    erps = [paper_erp(seed, FLANKS[flank], sfreq=1000) for seed in range(50)]
    assert median_errors_ms(erps, refine=False).max() <= most_ms


@pytest.mark.parametrize("unit", [1, 1e-6])
def test_duration_and_speeds_of_a_clean_component(unit):
    timing = component_timing(unit * np.outer([3, -3, 3], bump(TIMES_MS)), window_ms=(100, 700), **AXIS)
    assert timing.reason is None
    assert timing.duration_ms == pytest.approx(340, abs=0.5)
    assert timing.rise_speed_per_s == pytest.approx(unit * 3 / 0.14, rel=0.01)
    assert timing.fall_speed_per_s == pytest.approx(unit * 3 / 0.2, rel=0.01)
    np.testing.assert_allclose(timing.gfp, unit * 3 * bump(TIMES_MS))


def test_the_profile_gives_the_scharr_gradient_of_the_similarity_matrix(monkeypatch):
    monkeypatch.setattr(similarity_edges, "SMOOTHING_SD_MS", 0.1)
    maps = paper_erp(0) / np.linalg.norm(paper_erp(0), axis=0)
    scharr = np.array([[-3 - 3j, -10j, 3 - 3j], [-10, 0, 10], [-3 + 3j, 10j, 3 + 3j]])
    gradient = convolve2d(maps.T @ maps, scharr, mode="same").real[70:100].mean(axis=0)
    profile = similarity_edges.similarity_profile(maps, slice(70, 100), sample_ms=4)
    np.testing.assert_allclose(-32 * np.gradient(profile)[1:-1], gradient[1:-1], atol=1e-10)


@pytest.mark.parametrize("cosine", [-1, 0, 0.6])
@pytest.mark.parametrize("overlap_ms", [0, 80])
def test_neighbours_meet_where_the_map_changes(cosine, overlap_ms):
    found = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        first, other = 10 * np.linalg.qr(rng.standard_normal((32, 2)))[0].T
        second = cosine * first + np.sqrt(1 - cosine**2) * other
        erp = np.outer(first, bump(TIMES_MS, (200, 300, 400 + overlap_ms / 2)))
        erp += np.outer(second, bump(TIMES_MS, (400 - overlap_ms / 2, 500, 600)))
        erp += 0.1 * band_noise(rng, 32, 250)
        timings = [component_timing(erp, window_ms=window, **AXIS) for window in [(150, 450), (350, 650)]]
        found.append(np.concatenate([corners_ms(timing) for timing in timings]))
    medians_ms = np.median(found, axis=0)
    np.testing.assert_allclose(medians_ms[[0, 1, 4, 5]], [200, 300, 500, 600], atol=10)
    # Where the two overlap, each one's boundary lies inside the overlap.
    np.testing.assert_allclose(medians_ms[[2, 3]], 400, atol=max(overlap_ms / 2, 10))


def test_a_boundary_outside_the_window_is_missing():
    timing = component_timing(paper_erp(0), window_ms=(260, 700), **AXIS)
    assert np.isnan([timing.onset_ms, timing.duration_ms, timing.rise_speed_per_s]).all()
    assert "no onset in" in timing.reason
    np.testing.assert_allclose(corners_ms(timing)[1:], TRUTH_MS[1:], atol=10)


def test_a_boundary_outside_the_epoch_is_missing():
    erp = np.outer([1, -2, 3], bump(TIMES_MS, (600, 850, 1100)))
    timing = component_timing(erp, window_ms=(400, 1000), **AXIS)
    assert np.isnan(timing.offset_ms)
    assert "no offset in" in timing.reason


@pytest.mark.parametrize("window_ms", [(150, 290), (420, 600), (700, 900)])
def test_a_slope_or_an_empty_stretch_has_no_peak(window_ms):
    for seed in range(20):
        timing = component_timing(paper_erp(seed), window_ms=window_ms, **AXIS)
        assert np.isnan(corners_ms(timing)).all()
        assert "peak" in timing.reason


@pytest.mark.parametrize("value", [0.0, 2.0])
def test_flat_data_have_no_peak(value):
    assert "no peak" in component_timing(np.full((4, 250), value), window_ms=(100, 700), **AXIS).reason


def share_with_a_peak(erps, **axis):
    share = np.mean(
        [np.isfinite(component_timing(erp, window_ms=(100, 700), **axis).peak_ms) for erp in erps]
    )
    print("share of noise with a peak:", share)
    return share


@pytest.mark.parametrize("exponent", FLANKS.values())
def test_slow_noise_that_channels_share_costs_precision(exponent):
    rng = np.random.default_rng(0)
    signal = rng.normal(3, 0.6, (32, 1)) * bump(TIMES_MS, exponent=exponent)
    assert (
        median_errors_ms(signal + np.sqrt(np.mean(signal**2)) / 2.5 * background_eeg(rng, 50, 32, 250)).max()
        <= 25
    )


def test_pure_noise_rarely_has_a_component():
    rng = np.random.default_rng(0)
    assert share_with_a_peak([band_noise(rng, 32, 250) for _ in range(200)], **AXIS) <= 0.05
    correlated = background_eeg(rng, 200, 32, 275)
    correlated -= correlated[..., :25].mean(axis=-1, keepdims=True)
    assert share_with_a_peak(correlated, sfreq=250, tmin_ms=-100) <= 0.05


def test_real_trials_have_a_p3_and_their_noise_has_none():
    real = np.load(shared("reference/inputs/eeglab.npz"))
    data, axis = real["data"].astype(float), {name: float(real[name]) for name in ("sfreq", "tmin_ms")}
    timing = component_timing(data.mean(axis=0), window_ms=(200, 800), **axis)
    print(timing)
    assert timing.peak_ms == pytest.approx(timing.times_ms[timing.gfp.argmax()])
    # The map of the N2, which peaks at 290 ms, is not part of it.
    assert 290 < timing.onset_ms < 340
    assert 500 < timing.offset_ms < 650
    signs = np.random.default_rng(0).choice([-1, 1], (200, len(data)))
    assert share_with_a_peak(np.tensordot(signs, data - data.mean(axis=0), axes=1), **axis) <= 0.05


def test_an_evoked_brings_its_axis_and_leaves_out_bad_and_eye_channels():
    erp = paper_erp(0) * 1e-6
    erp[:2] = np.outer([1, 1], bump(TIMES_MS, (500, 600, 700)))
    info = mne.create_info(32, 250, ["eog"] + ["eeg"] * 31)
    info["bads"] = ["1"]
    timing = component_timing(mne.EvokedArray(erp, info, tmin=-0.1), window_ms=(0, 600))
    np.testing.assert_allclose(corners_ms(timing), np.array(TRUTH_MS) - 100, atol=10)


@pytest.mark.parametrize(
    ("erp", "window_ms", "message"),
    [
        (np.ones((5, 4, 250)), (100, 700), "average first"),
        (np.ones((1, 250)), (100, 700), "at least 2 channels"),
        (np.full((4, 250), np.nan), (100, 700), "NaN"),
        (np.ones((4, 250)), (100, 1700), "inside the epoch"),
    ],
)
def test_bad_input_is_refused(erp, window_ms, message):
    with pytest.raises(RideError, match=message):
        component_timing(erp, window_ms=window_ms, **AXIS)
