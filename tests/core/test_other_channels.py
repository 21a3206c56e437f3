"""Eye, trigger and bad channels of Epochs change nothing in the brain's channels, in any public function."""

import mne
import numpy as np
import pytest

import ride_core
from ride_core import RideError, RideWarning

pytestmark = pytest.mark.filterwarnings("ignore::ride_core.RideWarning")
WINDOWS = {"s": (0, 400), "c": (150, 800), "r": (-300, 300)}
BRAIN = ["Fz", "Cz", "Pz", "Oz"]


def with_and_without(seed):
    """The other channels come first, and hold waves that are far clearer than C and that move with it."""
    made = ride_core.simulate_trials(seed=seed, n_trials=30, n_channels=len(BRAIN))
    others = np.random.default_rng(seed).normal(0, 5, (30, 3, len(made.times_ms)))
    for row, peak_ms in enumerate((500, 350, 0)):
        others[:, row] += 150 * np.exp(
            -(((made.times_ms - peak_ms - made.c_latencies_ms[:, None]) / 90) ** 2)
        )
    info = mne.create_info(["VEOG", "T7", "STI", *BRAIN], 100, ["eog", "eeg", "stim", *["eeg"] * len(BRAIN)])
    info["bads"] = ["T7"]
    whole = mne.EpochsArray(np.hstack([others, made.data]) * 1e-6, info, tmin=-0.1, verbose="error")
    return (whole, whole.copy().pick(BRAIN)), made.rt_ms


(FIRST, RT), (SECOND, SECOND_RT) = with_and_without(0), with_and_without(1)


@pytest.mark.parametrize("method", ["ride", "marginal", "regression"])
def test_decompose(method):
    windows = {name: window for name, window in WINDOWS.items() if (name, method) != ("c", "regression")}
    whole, brain = (ride_core.decompose(each, windows, rt_ms=RT, method=method) for each in FIRST)
    for name in windows:
        np.testing.assert_allclose(whole.components[name][3:], brain.components[name], atol=1e-12)
    tables = [one.to_data_frame() for one in (whole, brain)]
    assert [set(table.pop("unit")) for table in tables] == [{"V"}] * 2
    np.testing.assert_allclose(*(table.astype(float) for table in tables), 1e-6)
    assert (whole.warnings, whole.convergence.converged) == (brain.warnings, brain.convergence.converged)


def test_compare_conditions():
    whole, brain = (
        ride_core.compare_conditions({"a": a, "b": b}, WINDOWS, rt_ms={"a": RT, "b": SECOND_RT})
        for a, b in zip(FIRST, SECOND, strict=True)
    )
    assert np.isfinite(brain.size["a"]) and whole.channel_names == brain.channel_names
    for field in ("size", "size_se", "latency_ms", "jitter_ms", "slow_wave"):
        assert getattr(whole, field) == pytest.approx(getattr(brain, field), rel=1e-6, nan_ok=True)


@pytest.mark.parametrize("method", ["peak", "template", "woody", "topography"])
def test_estimate_latencies(method):
    whole, brain = (ride_core.estimate_latencies(each, method, window_ms=(250, 700)) for each in FIRST)
    assert whole.to_data_frame().equals(brain.to_data_frame())


def test_component_timing():
    whole, brain = (ride_core.component_timing(each.average("all"), window_ms=(200, 800)) for each in FIRST)
    assert whole.peak_ms == brain.peak_ms == pytest.approx(450, abs=60)


def test_a_bad_channel_that_is_asked_for_or_holds_nan_is_named():
    with pytest.warns(RideWarning, match="channels holds T7, marked as bad"):
        ride_core.estimate_latencies(FIRST[0], window_ms=(250, 700), channels=["T7", "Pz"])
    blank = FIRST[0].copy().apply_function(lambda values: values * np.nan, picks=["VEOG"])
    with pytest.raises(RideError, match="in the channels VEOG"):
        ride_core.decompose(blank, WINDOWS, rt_ms=RT)
