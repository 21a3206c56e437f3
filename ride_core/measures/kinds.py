"""The table of kinds of measure. An entry here reaches the tests, the nulls and the methods text."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ride_core.core.signals import Floats
from ride_core.measures import amplitudes


@dataclass(frozen=True)
class Kind:
    # Takes time courses (..., samples) in µV, their times in ms, the window's slice and the options.
    # Gives a value for each time course, and NaN where there is none.
    function: Callable[..., Floats]
    unit: str
    family: str  # tests are corrected within a family
    wording: str  # completes "The measure p3 was ...", with the options in braces
    options: Mapping[str, Any] = field(default_factory=dict)  # the settings that it takes, with defaults


KINDS = {
    "mean": Kind(amplitudes.mean_amplitude, "uV", "amplitude", "the mean amplitude"),
}
