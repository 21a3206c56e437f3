"""Run with `-rP` to see the noise gains that benchmarks/RESULTS.md reports."""

from itertools import product

import numpy as np
import pytest

from ride_core import RideError, RideWarning, decompose
from ride_core.simulation.noise import pink_noise

AXIS = {"sfreq": 100, "tmin_ms": -100}
TIMES_MS = np.arange(110) * 10.0 - 100
WINDOWS_MS = {"s": (0, 600), "r": (-300, 300)}


def bump(centre_ms, width_ms):
    phase = (TIMES_MS - np.asarray(centre_ms)[..., None]) / width_ms
    return np.cos(np.pi * phase) ** 2 * (np.abs(phase) < 0.5)


def rts_ms(sd_ms, count=61):
    spread = np.random.default_rng(0).normal(0, sd_ms, count).round(-1)
    return 500 + spread - np.median(spread)


def regress(data, rt_ms, windows_ms=WINDOWS_MS, **options):
    return decompose(data, windows_ms, rt_ms=rt_ms, method="regression", **AXIS, **options)


@pytest.mark.parametrize(("ridge", "error"), [(0, 1e-9), (None, 0.05)])
def test_overlapping_clusters_are_recovered(ridge, error):
    rt_ms = rts_ms(90)
    data = (5 * bump(300, 400) - 3 * bump(rt_ms, 300))[:, None]
    result = regress(data, rt_ms, ridge=ridge)
    np.testing.assert_allclose(result.components["s"][0], 5 * bump(300, 400), atol=error)
    np.testing.assert_allclose(result.components["r"][0], -3 * bump(500, 300), atol=error)
    np.testing.assert_allclose(result.latencies_ms["r"], rt_ms - 500)
    assert result.jitter_ms == pytest.approx({"s": 0, "r": rt_ms.std(ddof=1)})
    assert result.warnings == ()


@pytest.mark.parametrize("ridge", [0, 0.2])
def test_it_solves_the_reviews_equation_with_a_marker_and_windows_that_leave_the_epoch(ridge):
    rng, rt_ms = np.random.default_rng(1), rts_ms(120, 21)
    cue_ms, data = 10.0 * rng.integers(-8, 30, 21), rng.normal(size=(21, 2, 110))
    windows_ms = {"s": (0, 300), "cue": (-100, 100), "r": (-100, 450)}
    result = regress(data, rt_ms, windows_ms, markers_ms={"cue": cue_ms}, ridge=ridge)

    events_ms = {"s": np.zeros(21), "cue": cue_ms, "r": rt_ms}
    delays_ms = {name: np.arange(start, stop + 1, 10) for name, (start, stop) in windows_ms.items()}
    designs = {n: (TIMES_MS - events_ms[n][:, None]).reshape(-1, 1) == delays_ms[n] for n in windows_ms}
    design, eeg = np.hstack(list(designs.values())).astype(float), np.vstack(data.transpose(0, 2, 1))
    solution = np.linalg.inv(design.T @ design + 21 * ridge * np.eye(design.shape[1])) @ design.T @ eeg
    for name, waveform in zip(("cue", "r"), np.split(solution, [31, 52])[1:], strict=True):
        inside = np.isin(TIMES_MS, np.median(events_ms[name]) + delays_ms[name])
        placed = (designs[name] @ waveform).reshape(21, 110, 2)
        less_others = (eeg - design @ solution).reshape(21, 110, 2) + placed
        np.testing.assert_allclose(result.components[name][:, inside], waveform.T, atol=1e-9)
        np.testing.assert_allclose(result.stimulus_locked[name], placed.mean(axis=0).T, atol=1e-9)
        np.testing.assert_allclose(
            result.amplitudes[name], (placed * less_others).sum(axis=1) / len(waveform)
        )
    np.testing.assert_allclose(sum(result.stimulus_locked.values()), data.mean(axis=0), atol=1e-12)
    np.testing.assert_allclose(sum(result.components.values()), result.reconstructed, atol=1e-12)


def noise_gains(noise):
    """The size of R over that of the plain average where S and R overlap, by method and SD of the RTs."""
    gains = {}
    for method, sd_ms in product(("regression", "ride"), (100, 15, 5)):
        result = decompose(noise, WINDOWS_MS, rt_ms=rts_ms(sd_ms), method=method, **AXIS)
        r, standard = result.components["r"][:, 30:70], result.standard[:, 30:70]
        gains[method, sd_ms] = round(float(np.linalg.norm(r) / np.linalg.norm(standard)), 1)
    print(gains)
    return gains


@pytest.mark.filterwarnings("ignore::ride_core.RideWarning")
def test_slow_noise_is_amplified_at_a_small_rt_spread_but_not_by_ride():
    rng, shape = np.random.default_rng(0), (61, 40, 1)
    drift = np.sin(2 * np.pi * (rng.uniform(0.1, 1, shape) * TIMES_MS / 1000 + rng.uniform(size=shape)))
    gains = noise_gains(drift)
    assert gains["regression", 15] > 2 * max(gains["regression", 100], gains["ride", 15])
    assert max(gains["ride", 15], gains["ride", 5]) < 1.2 * gains["ride", 100]


@pytest.mark.filterwarnings("ignore::ride_core.RideWarning")
def test_broadband_noise_is_amplified_twice_as_much_as_by_ride():
    gains = noise_gains(pink_noise(np.random.default_rng(0), (61, 40, 110)))
    assert gains["regression", 15] > 2 * max(gains["regression", 100], gains["ride", 15])


def test_a_small_spread_is_warned_of_and_ridge_tames_it():
    noise = pink_noise(np.random.default_rng(0), (61, 10, 110))
    with pytest.warns(RideWarning, match=r"amplifies noise up to \d+-fold"):
        sizes = [regress(noise, rts_ms(15), ridge=ridge).components["r"].std() for ridge in (0, 0.1)]
    assert sizes[1] < sizes[0] / 2


def test_markers_without_spread_need_a_ridge():
    data, rt_ms = np.ones((9, 1, 110)), np.full(9, 500)
    with pytest.warns(RideWarning, match="only the ridge penalty decides"):
        regress(data, rt_ms)
    with pytest.raises(RideError, match="Set ridge above 0"):
        regress(data, rt_ms, ridge=0)


def test_s_alone_is_the_average():
    data = np.random.default_rng(0).normal(size=(9, 2, 110))
    np.testing.assert_allclose(regress(data, None, {"s": (0, 600)}).reconstructed, data.mean(axis=0))


@pytest.mark.parametrize(
    ("options", "message"),
    [({"windows_ms": {"s": (0, 400), "c": (200, 800)}}, "markers_ms"), ({"step_ms": 20}, "step_ms")],
)
def test_what_regression_cannot_do_is_refused(options, message):
    with pytest.raises(RideError, match=message):
        regress(np.ones((61, 1, 110)), rts_ms(90), **options)
