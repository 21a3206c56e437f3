"""`compare_conditions` against simulated truth."""

import mne
import numpy as np
import pytest
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose

from ride_core import RideError, RideWarning, compare_conditions, simulate_trials

WINDOWS = {"s": (0, 400), "c": (150, 850), "r": (-300, 300)}
AXIS = {"sfreq": 100, "tmin_ms": -100}
PEAK_MS, CHANNEL = 450, 4


def sides(seed=0, **by_name):
    return {
        name: simulate_trials(seed=100 * seed + index, **{"noise_uv": 4} | options)
        for index, (name, options) in enumerate(by_name.items())
    }


def fit_of(made, **options):
    data, rt_ms = ({name: getattr(one, field) for name, one in made.items()} for field in ("data", "rt_ms"))
    return compare_conditions(data, WINDOWS, **{"rt_ms": rt_ms, "channels": [CHANNEL], **AXIS} | options)


@pytest.fixture(scope="module")
def made():
    return sides(plain={}, large={"c_amplitude_uv": 15}, steady={"jitter_ms": 25})


@pytest.fixture(scope="module")
def fit(made):
    return fit_of(made)


def test_size_latency_and_jitter_are_recovered_within_their_errors(made, fit):
    for name, size in (("plain", 10), ("large", 15), ("steady", 10)):
        assert abs(fit.size[name] - size) < 3 * fit.size_se[name] < 3
        assert abs(fit.latency_ms[name] - PEAK_MS) < 3 * fit.latency_se_ms[name] < 60
        assert abs(fit.jitter_ms[name] - made[name].c_latencies_ms.std()) < 3 * fit.jitter_se_ms[name] < 30
    assert fit.shares_shape
    assert fit.to_data_frame().loc["large", "size"] == fit.size["large"]


def test_noise_makes_neither_size_nor_jitter():
    """RIDE finds over 2 µV and 40 ms between such conditions."""
    differences = []
    for seed in range(8):
        made = sides(seed, quiet={}, noisy={"noise_uv": 10})
        fit = fit_of(made)
        true_ms = made["noisy"].c_latencies_ms.std() - made["quiet"].c_latencies_ms.std()
        size, jitter_ms = (fit.difference(one, "noisy", "quiet")[0] for one in ("size", "jitter"))
        differences.append((size, jitter_ms - true_ms))
    assert (np.abs(np.mean(differences, axis=0)) < (1.2, 12)).all()


def test_neither_the_order_of_the_conditions_nor_the_unit_and_sign_matter(made, fit):
    assert fit_of(dict(reversed(made.items()))).size == fit.size
    data = {name: -1e-6 * one.data for name, one in made.items()}
    rt_ms = {name: one.rt_ms for name, one in made.items()}
    volts = compare_conditions(data, WINDOWS, rt_ms=rt_ms, **AXIS)
    assert volts.channels == (CHANNEL,)
    assert_allclose(list(volts.size.values()), -1e-6 * np.array(list(fit.size.values())), rtol=0.01)
    assert_allclose(list(volts.jitter_ms.values()), list(fit.jitter_ms.values()), atol=1)


def test_with_no_c_every_value_is_missing_with_its_reason_and_none_is_drawn():
    with pytest.warns(RideWarning, match="C is absent"):
        fit = fit_of(sides(a={"c_amplitude_uv": 0}, b={"c_amplitude_uv": 0}))
    assert fit.to_data_frame().drop(columns=["n_trials", "reason"]).isna().all(axis=None)
    assert set(fit.reasons["a"]) == {"size", "latency", "jitter"}
    assert "undetermined" in repr(fit)
    assert not fit.plot(show=False).axes[2].lines
    plt.close("all")


def test_where_one_condition_lacks_c_it_has_a_size_and_no_timing():
    with pytest.warns(RideWarning, match="too weak in this condition"):
        fit = fit_of(sides(target={}, standard={"c_amplitude_uv": 0}))
    assert abs(fit.size["standard"]) < 2
    assert np.isnan([fit.latency_ms["standard"], fit.jitter_ms["standard"]]).all()
    assert np.isfinite(fit.jitter_ms["target"])


def test_another_shape_is_noticed():
    with pytest.warns(RideWarning, match="time course"):
        fit = fit_of(sides(a={"noise_uv": 2}, b={"noise_uv": 2, "c_shape": "biphasic"}))
    assert not fit.shares_shape


def test_a_condition_may_lack_responses():
    made = sides(go={}, nogo={"r_amplitude_uv": 0})
    fit = fit_of(made, rt_ms={"go": made["go"].rt_ms})
    difference, error = fit.difference("size", "go", "nogo")
    assert abs(difference) < 3 * error < 4


def test_epochs_are_fitted_in_volts_and_drawn_in_microvolts(made, fit):
    info = mne.create_info([f"E{n}" for n in range(9)], 100, "eeg")
    epochs = {name: mne.EpochsArray(one.data / 1e6, info, tmin=-0.1, verbose=0) for name, one in made.items()}
    rt_ms = {name: one.rt_ms for name, one in made.items()}
    named = compare_conditions(epochs, WINDOWS, rt_ms=rt_ms, channels=["E4"])
    assert named.size["large"] == pytest.approx(fit.size["large"] / 1e6, rel=1e-4)
    erps, components, latencies = named.plot(show=False).axes
    for index, name in enumerate(made, -3):
        assert_allclose(erps.lines[index].get_ydata(), made[name].data[:, CHANNEL].mean(axis=0), atol=1e-9)
        assert components.lines[index].get_ydata().max() == pytest.approx(fit.size[name], rel=0.02)
        times_ms, shares = latencies.lines[index].get_data()
        assert np.sqrt(np.cov(times_ms, aweights=shares, ddof=0)) == pytest.approx(fit.jitter_ms[name], 1e-3)
    plt.close("all")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda given: given.update(data={"large": given["data"]["large"]}), "two conditions"),
        (lambda given: given["rt_ms"].update(lage=[]), "Did you mean"),
        (lambda given: given["data"].update(large=given["data"]["large"][:, :5]), "differ in their channels"),
        (lambda given: given["rt_ms"].update(large=[400.0]), "Condition 'large'"),
        (lambda given: given["windows_ms"].pop("c"), "one cluster of unknown latency"),
    ],
)
def test_bad_requests_are_refused_in_plain_words(made, change, message):
    given = {field: {name: getattr(one, field) for name, one in made.items()} for field in ("data", "rt_ms")}
    change(given := given | {"windows_ms": dict(WINDOWS)})
    with pytest.raises(RideError, match=message):
        compare_conditions(**given, **AXIS)
