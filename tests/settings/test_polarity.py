import pytest

from ride_core import RideError, compare_conditions, estimate_latencies, simulate_trials
from ride_core.settings.loading import check_settings


def polarities(given):
    wave = {"channels": "Pz", "window_ms": [300, 600], "polarity": given}
    config = {"bids_dir": ".", "trials": {"conditions": {"a": {"value": 1}}}, "joint_polarity": given}
    found = check_settings(
        config | {"measures": {"m": wave | {"kind": "peak"}}, "latencies": {"l": wave}}, "s"
    )
    return {found.joint_polarity, found.measures["m"].polarity, found.latencies["l"].polarity}


def test_every_polarity_takes_the_same_words():
    assert polarities(-1) == polarities("Negative") == {"negative"} and polarities(1) == {"positive"}
    with pytest.raises(RideError, match="Did you mean 'negative'"):
        polarities("negativ")
    data, axis = -simulate_trials(n_trials=20, n_channels=2, noise_uv=2).data, {"sfreq": 100, "tmin_ms": -100}
    word, number = (
        estimate_latencies(data, window_ms=(200, 700), polarity=one, **axis).mean_ms
        for one in ("negative", -1)
    )
    assert word == number
    fit = compare_conditions(
        {"a": data, "b": data}, {"s": (0, 400), "c": (100, 900)}, polarity="negative", **axis
    )
    assert fit.size["a"] < 0
