"""The fast RIDE against its plain oracle, on inputs that the reference cases do not cover."""

import threading

import numpy as np
import pytest
from ride_cases import SCR, arguments, as_epochs, decompose_plainly
from threadpoolctl import threadpool_info, threadpool_limits

from ride_core import RideWarning, decompose
from ride_core.core.threads import Workers, single_threaded_blas
from ride_core.decomposition.ride.filters import lowpass
from ride_core.decomposition.ride.plain import low

pytestmark = pytest.mark.filterwarnings("ignore::ride_core.RideWarning")

SR = {"s": (0, 500), "r": (-300, 300)}
SC = {"s": (0, 400), "c": (150, 800)}
BY_CLUSTER = ("components", "stimulus_locked", "amplitudes", "latencies_ms")


def checked_against_oracle(given, **options):
    result, expected = decompose(**given, **options), decompose_plainly(**given, **options)
    assert result.convergence.rounds == expected.convergence.rounds
    np.testing.assert_equal(result.latencies_ms, expected.latencies_ms)
    assert result.convergence.latency_change_ms == expected.convergence.latency_change_ms
    np.testing.assert_equal(result.no_peak, expected.no_peak)
    for field in ("components", "stimulus_locked", "amplitudes"):
        for name, values in getattr(expected, field).items():
            atol = 1e-9 * np.abs(values).max()
            np.testing.assert_allclose(
                getattr(result, field)[name], values, 0, atol, err_msg=f"{field} {name}"
            )
    np.testing.assert_allclose(sum(result.stimulus_locked.values()), result.standard, atol=1e-7)
    return result


@pytest.mark.parametrize("count", [3, 4, 5, 16, 17, 35])
@pytest.mark.parametrize("windows_ms", [SR, SC, SCR], ids=["sr", "sc", "scr"])
def test_any_number_of_trials(windows_ms, count):
    checked_against_oracle(arguments(windows_ms, seed=count, n_trials=count, n_channels=2))


@pytest.mark.parametrize("seed", range(12))
def test_random_settings(seed):
    rng = np.random.default_rng(seed)
    sfreq, tmin_ms = rng.choice([40, 64, 100, 128, 153.6]), rng.choice([0, -100, -203.125])
    windows_ms = {"s": (0, rng.uniform(200, 600))}
    for name in ("c1", "c2", "c3")[: rng.integers(1, 4)]:
        start = rng.uniform(50, 500)
        windows_ms[name] = (start, start + rng.uniform(350, 550))
    if rng.random() < 0.6:
        windows_ms["r"] = (-rng.uniform(100, 600), rng.uniform(100, 600))
    choices = {
        "step_ms": min(25, rng.uniform(1, 2) * 1000 / sfreq),
        "latency_lowpass_hz": rng.uniform(2, 10),
        "max_lag_ms": rng.uniform(100, 140),
        "latency_channels": [1],
        "template": "hann",
        "peak": "largest",
    }
    options = {name: value for name, value in choices.items() if rng.random() < 0.4}
    size = {"n_trials": int(rng.integers(8, 30)), "n_channels": 2}
    checked_against_oracle(arguments(windows_ms, seed, sfreq=sfreq, tmin_ms=tmin_ms, **size), **options)


@pytest.mark.parametrize("order", [("s", "c", "probe", "r"), ("r", "probe", "c", "s"), ("s", "probe")])
def test_a_marker_whose_window_is_clipped(order):
    given = arguments({name: {**SCR, "probe": (-400, 200)}[name] for name in order})
    checked_against_oracle(given, markers_ms={"probe": np.random.default_rng(1).uniform(-50, 500, 20)})


def test_most_trials_reach_outside_the_epoch():
    given = arguments({"s": (-100, 1090), "r": (-900, 900)})
    given["rt_ms"] = np.linspace(30, 1090, 20)
    checked_against_oracle(given)


def test_a_high_latency_lowpass_is_matched_without_the_table():
    checked_against_oracle(arguments(n_channels=2), latency_lowpass_hz=35)


@pytest.mark.parametrize(
    "trouble", ["no noise", "artefact", "offset", "drift", "twins", "tesla", "spike", "steps"]
)
def test_medians_stay_exact_where_keys_cannot_tell_trials_apart(trouble):
    given = arguments(SR, n_trials=24, noise_uv=1e-4 if trouble == "no noise" else 8)
    data = given["data"]
    if trouble == "artefact":
        data[3] *= 1e5
    elif trouble == "offset":
        data += 3e4
    elif trouble == "drift":
        data += np.linspace(-3000, 3000, data.shape[2]) * np.linspace(-1, 2, 24)[:, None, None]
    elif trouble == "twins":
        data[12:], given["rt_ms"][12:] = data[:12], given["rt_ms"][:12]
    elif trouble == "tesla":
        data *= 1e-14
    elif trouble == "spike":
        data[..., 35] += 5000
    elif trouble == "steps":
        data[::3, :, 60:] += np.geomspace(10, 1000, 8)[:, None, None]
    checked_against_oracle(given)


@pytest.mark.parametrize("windows_ms", [SCR, {**SCR, "late": (500, 1000)}], ids=["three", "four"])
def test_medians_stay_exact_among_crowded_trials(windows_ms):
    """Many trials, and one that stretches the keys: their rounding then reorders trials at most samples."""
    given = arguments(windows_ms, n_trials=500, n_channels=1)
    given["data"][0] *= 6
    checked_against_oracle(given)


def test_more_trials_than_sixteen_bits_can_count():
    rng = np.random.default_rng(0)
    given = {"data": rng.standard_normal((33_000, 1, 14)), "rt_ms": rng.uniform(240, 320, 33_000)}
    given |= {"windows_ms": {"s": (0, 150), "m": (-100, 100)}, "sfreq": 40, "tmin_ms": 0}
    checked_against_oracle(given, markers_ms={"m": given.pop("rt_ms") - 100})


@pytest.mark.parametrize("value", [0, 12.3])
def test_a_flat_channel_has_no_say_in_the_latencies(value):
    given = arguments(n_channels=4)
    given["data"][:, 1] = value
    result = decompose(**given)
    without = checked_against_oracle({**given, "data": np.delete(given["data"], 1, axis=1)})
    np.testing.assert_equal(result.latencies_ms, without.latencies_ms)
    np.testing.assert_allclose(
        result.components["c"][1], decompose_plainly(**given).components["c"][1], atol=1e-9
    )


@pytest.mark.parametrize("peak", ["nearest", "largest"])
def test_a_flat_trial_is_flagged(peak):
    given = arguments()
    given["data"][4] = 7
    given["data"][9, 0] = 0
    assert np.flatnonzero(checked_against_oracle(given, peak=peak).no_peak["c"]).tolist() == [4]


def test_trials_without_a_peak_get_seeded_latencies_and_a_warning():
    given = arguments(n_trials=30)
    with pytest.warns(RideWarning, match="no peak"):
        first, second = (checked_against_oracle(given, max_lag_ms=50, seed=seed) for seed in (1, 2))
    assert first.no_peak["c"].sum() > 3
    assert first.max_lag_ms == {"c": 50}
    assert (first.latencies_ms["c"] != second.latencies_ms["c"]).any()


def test_it_stops_early_once_every_trial_has_settled():
    result = checked_against_oracle(
        arguments(SC, seed=1, noise_uv=0.01, jitter_ms=15, s_amplitude_uv=1, r_amplitude_uv=0)
    )
    assert result.convergence.rounds == 3
    assert result.convergence.latency_change_ms["c"][-1] == 0


def test_s_alone_is_the_erp():
    result = decompose(**arguments({"s": (0, 500)}))
    for waveform in (result.components["s"], result.stimulus_locked["s"], result.reconstructed):
        np.testing.assert_array_equal(waveform, result.standard)


def test_constant_rts_are_warned_of():
    with pytest.warns(RideWarning, match="'s' and 'r' do not vary"):
        decompose(**{**arguments(SR), "rt_ms": np.full(20, 500)})


def test_no_number_of_threads_changes_a_bit():
    given = arguments(n_trials=70, n_channels=13, sfreq=500)
    results = []
    for threads, blas_threads in [(1, 1), (1, 2), (2, 1), (5, 2)]:
        lowpass.cache_clear()
        with threadpool_limits(blas_threads):
            results.append(decompose(**given, threads=threads))
    for result in results[1:]:
        for field in ("standard", *BY_CLUSTER):
            np.testing.assert_equal(getattr(result, field), getattr(results[0], field))


def test_workers_use_their_threads_and_no_more_and_pass_on_faults():
    together, used = threading.Barrier(3, timeout=60), set()

    def square(number):
        used.add(threading.get_ident())
        together.wait()
        return number**2

    with Workers(3) as workers:
        assert workers.map(square, range(9)) == [number**2 for number in range(9)]
        with pytest.raises(ZeroDivisionError):
            workers.map(lambda number: 1 / number, range(-5, 5))
    assert len(used) == 3


def test_blas_is_pinned_until_the_outermost_block_ends():
    def counts():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2):
        before = counts()
        with single_threaded_blas():
            with single_threaded_blas():
                assert counts() <= {1}
            assert counts() <= {1}
        assert counts() == before


def test_epochs_bring_their_times_and_leave_out_other_channels():
    given = arguments(n_channels=4)
    epochs = as_epochs(given, ["eeg", "eog", "eeg", "eeg"])
    epochs.info["bads"] = ["E3"]
    expected = decompose(**given, latency_channels=[0, 2])
    for channels in (None, ["E0", "e2"]):
        result = decompose(epochs, SCR, rt_ms=given["rt_ms"], latency_channels=channels)
        np.testing.assert_equal(result.latencies_ms, expected.latencies_ms)
        np.testing.assert_allclose(result.reconstructed * 1e6, expected.reconstructed, atol=1e-9)


def test_inputs_are_not_changed_and_may_be_changed_afterwards():
    given, pristine = arguments(), arguments()
    result = decompose(**given)
    np.testing.assert_equal(given, pristine)
    given["data"][:] = 0
    np.testing.assert_array_equal(result.trials.data, pristine["data"])


@pytest.mark.parametrize(
    ("samples", "bins"), [(5, 1), (31, 155), (120, 48), (550, 220), (2500, 25), (1500, 1200)]
)
def test_the_thin_lowpass_is_the_fourier_lowpass(samples, bins):
    series, thin = np.random.default_rng(1).standard_normal((5, samples)), lowpass(samples, bins)
    np.testing.assert_allclose(series @ thin.analysis @ thin.basis, low(series, bins), atol=1e-12)
