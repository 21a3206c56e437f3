"""Each kind of measure against a formula, and against SciPy on noise."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from recordings import settings_for
from scipy import integrate, optimize, signal

from ride_core import RideError
from ride_core.group.cautions.comparison_warnings import not_the_difference_wave
from ride_core.measures.kinds import KINDS
from ride_core.settings.measures import Measure
from ride_core.settings.study import Settings

TIMES_MS = np.arange(-100, 900, 4.0)
WINDOW = (TIMES_MS >= 200) & (TIMES_MS <= 700)
WITH_POLARITY = [kind for kind in KINDS if kind != "mean"]


def measured(kind, traces, **options):
    return Measure(kind=kind, channels="Pz", window_ms=(200, 700), **options).of(traces, TIMES_MS, "m")


def bump(peak_ms, sd_ms=40.0):
    return np.exp(-((TIMES_MS - peak_ms) ** 2) / (2 * sd_ms**2))


@pytest.mark.parametrize(("polarity", "sign"), [("positive", 1), ("negative", -1)])
@pytest.mark.parametrize("peak_ms", [440, 441.3, 442])
def test_a_gaussian_gives_its_known_values_between_samples(polarity, sign, peak_ms):
    wave = sign * 7 * bump(peak_ms)
    for kind, options, truth, tolerance in [
        ("peak", {}, sign * 7, 0.01),
        ("area", {}, sign * 7 * 40 * np.sqrt(2 * np.pi), 0.01),
        ("peak_latency", {}, peak_ms, 0.01),
        ("area_latency", {}, peak_ms, 0.01),
        ("area_latency", {"fraction": 0.158655}, peak_ms - 40, 0.1),
        ("onset_latency", {"fraction": 0.3}, peak_ms - 40 * np.sqrt(-2 * np.log(0.3)), 0.1),
    ]:
        assert measured(kind, wave, polarity=polarity, **options) == pytest.approx(truth, abs=tolerance), kind


def by_scipy(trace):
    times, values = TIMES_MS[WINDOW], trace[WINDOW]
    found = dict.fromkeys(WITH_POLARITY, np.nan)
    area = integrate.cumulative_trapezoid(values.clip(0), times, initial=0)
    found["area"] = area[-1]
    if area[-1] > 0:
        found["area_latency"] = optimize.brentq(lambda t: np.interp(t, times, area) - area[-1] / 2, 200, 700)
    if len(peaks := signal.find_peaks(values)[0]):
        top = peaks[values[peaks].argmax()]
        a, b, _ = np.polyfit(times[top - 1 : top + 2], values[top - 1 : top + 2], 2)
        found |= {"peak": values[top], "peak_latency": -b / (2 * a)}
        for index in range(top - 1, -1, -1) if values[top] > 0 else ():
            if values[index] <= values[top] / 2:
                found["onset_latency"] = np.interp(
                    values[top] / 2, values[index : index + 2], times[index : index + 2]
                )
                break
    return found


def test_slow_noise_gives_the_same_values_and_gaps_as_scipy():
    rng = np.random.default_rng(0)
    traces = sum(rng.normal(size=(300, 1)) * bump(centre, 150) for centre in range(-100, 900, 100))
    expected = [by_scipy(trace) for trace in traces]
    for kind in WITH_POLARITY:
        ours = measured(kind, traces.reshape(3, 100, -1)).ravel()
        assert 10 < np.sum(ours == 0 if kind == "area" else np.isnan(ours)) < 290, kind
        assert_allclose(ours, [one[kind] for one in expected], atol=1e-5, err_msg=kind)


def test_a_higher_edge_is_no_peak():
    wave = bump(400) + 5 * bump(760)
    assert measured("peak_latency", wave) == pytest.approx(400, abs=0.01)
    assert np.isnan(measured("peak", bump(760)))


@pytest.mark.parametrize("kind", WITH_POLARITY)
@pytest.mark.parametrize(
    "trace",
    [
        0 * TIMES_MS,
        np.nan * TIMES_MS,
        1e-15 * np.sin(TIMES_MS),
        np.minimum(TIMES_MS - 400, 0),  # a component that ends, and is zero from then on
    ],
)
def test_what_does_not_exist_is_missing_but_no_area_is_an_area_of_zero(kind, trace):
    expected = 0 if kind == "area" and np.isfinite(trace).all() else np.nan
    assert measured(kind, trace) == pytest.approx(expected, nan_ok=True)


def test_a_ripple_on_a_flank_is_no_peak():
    flank = bump(760)
    flank[np.searchsorted(TIMES_MS, 660)] += 1.5 * np.diff(flank).max()
    assert len(signal.find_peaks(flank[WINDOW])[0]) == 1
    assert np.isnan(measured("peak", flank))


def test_a_rise_that_began_before_the_window_has_no_onset():
    assert np.isnan(measured("onset_latency", bump(230)))


@pytest.mark.parametrize("kind", [kind for kind in WITH_POLARITY if kind != "area"])
def test_a_window_of_one_sample_has_no_value(kind):
    assert np.isnan(Measure(kind=kind, channels="Pz", window_ms=(399, 401)).of(bump(400), TIMES_MS, "m"))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"measures": {"m": {"fraction": 0.5}}}, "mean has no fraction"),
        ({"measures": {"m": {"kind": "area_latency", "fraction": 50}}}, "fraction"),
        ({"measures": {"m": {"minus_channels": ["pz"]}}}, "in both channels and minus_channels"),
        ({"contrasts": {"x": {"weights": {"a": 1, "b": 1}}}}, "add up to 2"),
        ({"contrasts": {"x": {"weights": {"a": 0}}}}, "at least two conditions"),
        ({"contrasts": {"x": {"weights": {"a": 1, "c": -1}}}}, "'c' is not a condition"),
        ({"contrasts": {"x": {"a": 1, "b": -1}}}, "weights"),
        ({"contrasts": {"x": ["a"]}}, "two conditions"),
    ],
)
def test_settings_that_cannot_be_meant_are_refused(changes, words):
    for measure in changes.get("measures", {}).values():
        measure |= {"channels": ["Pz"], "window_ms": [300, 500]}
    with pytest.raises(RideError, match=words):
        settings_for("data", **changes)


def test_contrasts_reach_a_job_as_they_were_meant():
    given = {
        "pair": ["b", "a"],
        "same": {"weights": {"a": -1, "b": 1}},
        "half": {"weights": {"a": -0.5, "b": 0.5}},
    }
    contrasts = Settings.from_sections(settings_for("data", contrasts=given).sections("contrasts")).contrasts
    assert contrasts["pair"] == ("b", "a")
    values = {"a": 1.0, "b": 5.0}
    assert [sides.combine(values[name] for name in sides) for sides in contrasts.values()] == [4, 4, 2]
    assert contrasts["half"].formula() == "0.5 × b minus 0.5 × a"


@pytest.mark.parametrize(("kind", "warned"), [("mean", False), ("onset_latency", True)])
def test_weights_on_a_lateralised_onset_are_not_passed_off_as_an_lrps(kind, warned):
    lateral = {"kind": kind, "channels": ["C3"], "minus_channels": ["C4"], "window_ms": [100, 500]}
    settings = settings_for(
        "data", measures={"m": lateral}, contrasts={"x": {"weights": {"a": 0.5, "b": -0.5}}}
    )
    assert len(list(not_the_difference_wave(settings))) == warned
