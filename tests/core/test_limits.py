"""Every public function refuses what is past the stated limits, before it takes memory for it."""

import inspect
import tracemalloc

import mne
import numpy as np
import pytest

import ride_core
from ride_core import RideError

WINDOWS = {"s": (0, 500), "c": (100, 900)}
# (trials, channels, samples), the sampling rate, and the limit that they pass.
PAST = [
    ((20, 1025, 120), 100, "1,024"),
    ((50_001, 2, 120), 100, "50,000"),
    ((20, 2, 3100), 100, "30 s"),
    ((3000, 1000, 1200), 1000, "2,147,483,648"),
]
# What each needs beside the trials and their time axis.
ON_TRIALS = {
    "decompose": {"windows_ms": WINDOWS},
    "estimate_latencies": {"window_ms": (300, 600)},
    "response_locked_average": {"rt_ms": [500]},
    "latency_locked_average": {"latency_ms": [500]},
    "rt_binned_averages": {"rt_ms": [500]},
}


def zeros(shape):
    """Of any size, in four bytes."""
    return np.broadcast_to(np.float32(0), shape)


CALLS = {
    name: lambda shape, name=name, **axis: getattr(ride_core, name)(zeros(shape), **axis, **ON_TRIALS[name])
    for name in ON_TRIALS
} | {
    "compare_conditions": lambda shape, **axis: ride_core.compare_conditions(
        dict.fromkeys("ab", zeros(shape)), WINDOWS, **axis
    ),
    "explain_effect": lambda shape, **axis: ride_core.explain_effect(
        [zeros(shape)] * 2, [zeros(shape)] * 2, channels=[0], window_ms=(300, 500), **axis
    ),
    "simulate_trials": lambda shape, **axis: ride_core.simulate_trials(
        **dict(zip(("n_trials", "n_channels", "n_samples"), shape, strict=True)), **axis
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_trials_past_a_limit_are_refused_with_no_memory_taken(name):
    with pytest.raises(RideError):  # so that its modules are loaded, which takes memory too
        CALLS[name](PAST[0][0], sfreq=100, tmin_ms=-100)
    for shape, sfreq, limit in PAST:
        tracemalloc.start()
        try:
            with pytest.raises(RideError, match=f"over the limit of {limit}"):
                CALLS[name](shape, sfreq=sfreq, tmin_ms=-100)
            assert tracemalloc.get_traced_memory()[1] < 2**20
        finally:
            tracemalloc.stop()


def test_no_public_function_is_left_out():
    functions = {name for name in ride_core.__all__ if inspect.isfunction(getattr(ride_core, name))}
    on_data = {
        name for name in functions if "sfreq" in inspect.signature(getattr(ride_core, name)).parameters
    }
    assert on_data == {*CALLS, "component_timing", "simulate_study"}


def test_an_average_and_a_simulated_study_have_the_same_limits(tmp_path):
    for shape, limit in (((1025, 120), "1,024"), ((4, 3100), "30 s")):
        with pytest.raises(RideError, match=f"over the limit of {limit}"):
            ride_core.component_timing(zeros(shape), window_ms=(300, 600), sfreq=100, tmin_ms=-100)
    with pytest.raises(RideError, match="60,000 trials, over the limit"):
        ride_core.simulate_study(tmp_path, n_participants=1, n_trials=20_000, channels=["Pz"], sfreq=50)
    assert not any(tmp_path.iterdir())


def test_a_participants_conditions_count_together():
    with pytest.raises(RideError, match="60,000 trials, over the limit"):
        CALLS["compare_conditions"]((30_000, 1, 120), sfreq=100, tmin_ms=-100)


def test_epochs_are_refused_before_they_are_loaded_and_the_limit_itself_is_allowed():
    raw = mne.io.RawArray(np.zeros((1, 4000)), mne.create_info(1, 100, "eeg"), verbose="error")

    def epochs(stop_s):
        return mne.Epochs(raw, np.array([[200, 0, 1]]), tmin=-1, tmax=stop_s, verbose="error")

    assert ride_core.response_locked_average(epochs(29), rt_ms=[500]).n_trials == 1
    long = epochs(30)
    long.get_data = None
    with pytest.raises(RideError, match="over the limit of 30 s"):
        ride_core.response_locked_average(long, rt_ms=[500])
