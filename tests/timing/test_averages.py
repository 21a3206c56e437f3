import numpy as np
import pytest

from ride_core import RideError
from ride_core.timing.averages import latency_locked_average, response_locked_average, rt_binned_averages

AXIS = {"sfreq": 100, "tmin_ms": -100}


def test_a_response_locked_pulse_lands_on_the_median_rt_and_the_ends_keep_their_level():
    rt_ms = np.array([300, 420, np.nan, 500, 350, 880])
    data = 2.0 + (np.arange(100) * 10 - 100 == rt_ms[:, None, None])
    data[2] = 99
    average = response_locked_average(data, rt_ms=rt_ms, **AXIS)
    np.testing.assert_allclose(average.waveform[0], 2 + (np.arange(100) == 52))
    assert (average.median_ms, average.n_trials, average.n_dropped) == (420, 5, 1)


@pytest.mark.parametrize("origin_ms", [0, 450])
def test_latency_locking_is_the_mean_of_the_shifted_trials(origin_ms):
    data, lags = np.random.default_rng(0).normal(size=(5, 2, 100)), np.array([-20, -3, 0, 7, 15])
    padded = np.pad(data, [(0, 0), (0, 0), (20, 20)], constant_values=np.nan)
    expected = np.nanmean(
        [trial[:, 20 + lag : 120 + lag] for trial, lag in zip(padded, lags, strict=True)], axis=0
    )
    average = latency_locked_average(data, latency_ms=origin_ms + 10 * lags, **AXIS)
    np.testing.assert_allclose(average.waveform, expected)


def test_latencies_in_seconds_are_refused():
    with pytest.raises(RideError, match="seconds"):
        latency_locked_average(np.ones((3, 1, 100)), latency_ms=[0.3, 0.4, 0.5], **AXIS)


def test_three_bins_of_30_percent_leave_out_the_slowest_and_the_missing():
    rt_ms = np.random.default_rng(0).permutation([*range(300, 400), np.nan, np.nan])
    binned = rt_binned_averages(np.tile(np.nan_to_num(rt_ms)[:, None, None], 100), rt_ms=rt_ms, **AXIS)
    assert [average.waveform[0, 0] for average in binned.bins] == [314.5, 344.5, 374.5]
    assert [average.median_ms for average in binned.bins] == [314.5, 344.5, 374.5]
    assert [average.n_trials for average in binned.bins] == [30, 30, 30]
    assert binned.n_dropped == 12


@pytest.mark.parametrize(
    ("average", "rt_ms", "message"),
    [
        (response_locked_average, [0.3, 0.4, 0.5], "seconds"),
        (response_locked_average, [300, 0, 500], "trials 1"),
        (response_locked_average, [300, np.inf, 500], "infinite"),
        (response_locked_average, [300, 400], "one value per trial"),
        (response_locked_average, [np.nan] * 3, "every trial"),
        (response_locked_average, [1300, 1400, 1500], "outside the epoch"),
        (response_locked_average, [300, 400, 5000], "outliers"),
        (rt_binned_averages, [300, 400, 500], "at least 4"),
    ],
)
def test_bad_reaction_times_are_refused(average, rt_ms, message):
    with pytest.raises(RideError, match=message):
        average(np.ones((3, 1, 100)), rt_ms=rt_ms, **AXIS)
