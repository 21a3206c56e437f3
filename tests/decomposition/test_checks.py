"""Bad input is refused with its cause."""

import numpy as np
import pytest
from ride_cases import SCR, arguments

from ride_core import RideError, RideWarning, decompose
from ride_core.decomposition.checks import check_options

GIVEN = arguments()
RT, DATA = GIVEN["rt_ms"], GIVEN["data"]


def spoilt(values, value):
    values = values.copy()
    values[[2, 7]] = value
    return values


WITHOUT_DATA = [
    ({"windows_ms": {"c": (100, 900)}}, "no 's'"),
    ({"windows_ms": [(0, 500)]}, "must map names"),
    ({"windows_ms": {"s": (0, 500), "R": (0, 300)}}, "Write it as 'r'"),
    ({"windows_ms": {**SCR, "standard": (0, 300)}}, "taken by a result"),
    ({"windows_ms": {**SCR, "c": (900, 100)}}, "earlier first"),
    ({"windows_ms": {**SCR, "c": (100, np.nan)}}, "two times"),
    ({"windows_ms": {**SCR, "c": 100}}, "two times"),
    ({"windows_ms": {**SCR, "r": (-0.3, 0.3)}}, "not seconds"),
    ({"windows_ms": {**SCR, "c": (100, 1200)}}, "inside the epoch, -100 to 1090"),
    ({"windows_ms": {**SCR, "s": (-200, 300)}}, "inside the epoch"),
    ({"step_ms": 26}, "step_ms is 26.* 25 ms"),
    ({"latency_lowpass_hz": 0}, "above 0"),
    ({"latency_lowpass_hz": 0.1}, "leaves nothing"),
    ({"max_lag_ms": 400}, "half the width"),
    ({"max_lag_ms": -5}, "above 0"),
    ({"max_lag_ms": {"cc": 100}}, "Did you mean 'c'"),
    ({"max_lag_ms": {"r": 100}}, "not a cluster of unknown latency"),
    ({"method": "regresion"}, "Did you mean 'regression'"),
]
WITH_DATA = [
    ({"template": "han"}, "Did you mean 'hann'"),
    ({"peak": "Largest"}, "Did you mean 'largest'"),
    ({"threads": 0}, "threads is 0"),
    ({"seed": 1.5}, "whole number"),
    ({"ridge": 1}, "belongs to method 'regression'"),
    ({"rt_ms": None}, "rt_ms is not given"),
    ({"rt_ms": RT[1:]}, "one value per trial"),
    ({"rt_ms": RT / 1000}, "looks like seconds"),
    ({"rt_ms": spoilt(RT, np.nan)}, "missing in trials 2, 7"),
    ({"rt_ms": spoilt(RT, 0)}, "zero or negative in trials 2, 7"),
    ({"rt_ms": spoilt(RT, 1100)}, "past the end.* trials 2, 7"),
    ({"data": spoilt(DATA, np.nan)}, "trials 2, 7"),
    ({"data": DATA[:2], "rt_ms": RT[:2]}, "2 trials for 3 clusters"),
    ({"data": 0 * DATA}, "flat"),
    ({"data": DATA[..., :25]}, "at least 200 ms"),
    ({"tmin_ms": 10}, "at or before 0"),
    ({"sfreq": 32}, "at least 40 Hz"),
    ({"step_ms": 5}, "sample period, 10 ms"),
    ({"latency_lowpass_hz": 60}, "at most 50 Hz"),
    ({"max_lag_ms": 0.2}, "between 20 and 320 ms"),
    ({"max_lag_ms": 330}, "between 20 and 320 ms"),
    ({"latency_channels": [3]}, "from 0 to 2"),
    ({"windows_ms": {**SCR, "c": (100, 150)}}, "at least 60 ms"),
    ({"windows_ms": {**SCR, "r": (500, 900)}}, "Too little of it"),
    ({"markers_ms": {"cc": RT}}, "names no cluster.*Did you mean 'c'"),
    ({"markers_ms": {"r": RT}}, "reserved"),
    ({"markers_ms": RT}, "must map"),
    ({"markers_ms": {"c": RT / 1000}}, "looks like seconds"),
    ({"markers_ms": {"c": spoilt(RT, 2000)}}, "outside the epoch.* trials 2, 7"),
]


@pytest.mark.parametrize(("change", "message"), WITHOUT_DATA + WITH_DATA)
def test_decompose_refuses(change, message):
    with pytest.raises(RideError, match=message):
        decompose(**GIVEN | change)


@pytest.mark.parametrize(("change", "message"), WITHOUT_DATA)
def test_options_are_refused_before_there_are_data(change, message):
    with pytest.raises(RideError, match=message):
        check_options(**{"windows_ms": SCR, "epoch_ms": (-100, 1090)} | change)


def test_a_window_may_overhang_by_a_sample():
    result = decompose(**GIVEN | {"windows_ms": {"s": (-105, 400), "c": (150, 1100)}})
    assert np.isfinite(result.reconstructed).all()


def test_floating_point_dust_moves_no_window():
    dusty, clean = decompose(**GIVEN | {"tmin_ms": -99.99999999999997}), decompose(**GIVEN)
    np.testing.assert_equal(dusty.components, clean.components)


def test_a_start_in_seconds_is_warned_of():
    with pytest.warns(RideWarning, match="If that is seconds"):
        decompose(**GIVEN | {"tmin_ms": -0.1})
