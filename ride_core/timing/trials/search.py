"""What a latency method is asked, and what it answers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ride_core.core.errors import RideError
from ride_core.core.signals import Bools, Floats, Ints
from ride_core.core.trials import Trials
from ride_core.timing.curves import NOWHERE, lowpass

NO_PEAK = "no peak in the window"
NO_AVERAGE_PEAK = "the average has no peak in the window"
NO_FIT = "no positive correlation with the template"
NOISE_WINS = "no larger than in the noise window"

# The mean of n unrelated channels keeps 1/n of their power. Far less than that means that they cancel.
CANCELLED_SHARE = 0.05


@dataclass(frozen=True)
class Search:
    """Checked trials and options. A method reads only the options that apply to it."""

    trials: Trials
    channels: Ints
    window: slice
    noise_window: slice | None
    polarity: str
    lowpass_hz: float
    template_ms: float
    fit: str

    def waveforms(self) -> Floats:
        """(trials, samples): the mean of the channels, low-passed, with the component pointing up."""
        data = self.channel_data()
        mean = data.mean(axis=1)
        channel_power = np.einsum("ncs,ncs->", data, data) / len(self.channels)
        if np.vdot(mean, mean) < CANCELLED_SHARE * channel_power / len(self.channels):
            raise RideError(
                "The channels cancel in their mean, as all channels do under an average reference. Set "
                "channels to those where the component is large, or use method='topography'."
            )
        return lowpass(mean if self.polarity == "positive" else -mean, self.lowpass_hz, self.trials.sfreq)

    def channel_data(self) -> Floats:
        data = self.trials.data
        return data if np.array_equal(self.channels, np.arange(data.shape[1])) else data[:, self.channels]


@dataclass(frozen=True)
class Picks:
    """Each trial's sample, and why it is rejected: an empty reason keeps it."""

    samples: Ints
    reasons: NDArray[np.str_]
    average_peak: int
    warnings: tuple[str, ...] = ()

    @classmethod
    def without_template(cls, search: Search) -> "Picks":
        count = len(search.trials.data)
        return cls(np.full(count, NOWHERE), np.full(count, NO_AVERAGE_PEAK), NOWHERE)


def first_reasons(rejections: dict[str, Bools]) -> NDArray[np.str_]:
    """Per trial, the first of the reasons that applies to it."""
    return np.select(list(rejections.values()), list(rejections), default="")
