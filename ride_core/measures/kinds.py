"""The table of kinds of measure. An entry here reaches the tests, the nulls and the methods text."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ride_core.core.signals import Floats
from ride_core.measures import amplitudes, latencies


@dataclass(frozen=True)
class Kind:
    # Takes time courses (..., samples) in µV, their times in ms, the window's slice and the options.
    # Gives a value for each time course, and NaN where there is none.
    function: Callable[..., Floats]
    unit: str
    family: str  # tests are corrected within a family
    wording: str  # completes "The measure p3 was ...", with the options in braces
    options: Mapping[str, Any] = field(default_factory=dict)  # the settings that it takes, with defaults
    why_missing: str = "the window holds no such value"  # with the options in braces


_PEAK = {"polarity": "positive"}
_SHARE = {"polarity": "positive", "fraction": 0.5}
_NO_PEAK = "no local {polarity} peak inside the window"
_NO_AREA = "no {polarity} area in the window"

KINDS = {
    "mean": Kind(amplitudes.mean_amplitude, "uV", "amplitude", "the mean amplitude"),
    "peak": Kind(
        amplitudes.peak_amplitude,
        "uV",
        "amplitude",
        "the amplitude of the most {polarity} local peak",
        _PEAK,
        _NO_PEAK,
    ),
    "area": Kind(amplitudes.signed_area, "uV*ms", "amplitude", "the {polarity} area", _PEAK),
    "peak_latency": Kind(
        latencies.peak_latency,
        "ms",
        "latency",
        "the latency of the most {polarity} local peak",
        _PEAK,
        _NO_PEAK,
    ),
    "area_latency": Kind(
        latencies.area_latency,
        "ms",
        "latency",
        "the time by which {percent:g}% of the {polarity} area had passed",
        _SHARE,
        _NO_AREA,
    ),
    "onset_latency": Kind(
        latencies.onset_latency,
        "ms",
        "latency",
        "the time at which the most {polarity} local peak had reached {percent:g}% of its amplitude",
        _SHARE,
        "no rise through {percent:g}% of a local {polarity} peak inside the window",
    ),
}
