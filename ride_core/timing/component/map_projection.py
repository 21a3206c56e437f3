"""One component's map, and how much of that map each sample of an average holds."""

from dataclasses import dataclass

import numpy as np

from ride_core.core.signals import Bools, Floats
from ride_core.timing.component.background import Background
from ride_core.timing.curves import gaussian_smoothed, run_length

# The maps around the peak that keep this share of its height stand for the component.
CORE_SHARE = 0.7
CORE_SMOOTHING_SD_MS = 8.0
# A stretch counts as noise up to this multiple of the background.
NOISE_RATIO = 1.5


@dataclass(frozen=True)
class Course:
    """All on the scale of global field power, whose square is `along` squared plus `across` squared."""

    core: slice
    along: Floats  # the projection on the component's map
    across: Floats  # the size of everything else
    noise_sd: float  # of the background, in `along`
    background_gfp: float

    @property
    def over(self) -> Bools:
        """Where the component has sunk into the noise, or another one has risen from it."""
        return (self.along <= self.noise_sd) | (self.across > NOISE_RATIO * self.background_gfp)


def trace_course(data: Floats, peak: int, background: Background, sample_ms: float) -> Course:
    core = slice(peak, peak + 1)
    # One sample's map holds that sample's noise, and so fits it too well. A second pass widens the core.
    for _ in range(2):
        smooth = gaussian_smoothed(_projection(data, core), CORE_SMOOTHING_SD_MS / sample_ms)
        strong = smooth >= CORE_SHARE * smooth[peak]
        strong[peak] = True
        core = slice(peak + 1 - run_length(strong[peak::-1]), peak + run_length(strong[peak:]))
    along = _projection(data, core)
    across = np.sqrt(np.maximum(np.mean(data**2, axis=0) - along**2, 0))
    # For normal noise the median absolute value is 0.6745 SD.
    noise_sd = max(float(np.median(np.abs(along[background.samples]))) / 0.6745, background.floor_gfp)
    return Course(core, along, across, noise_sd, background.gfp)


def _projection(data: Floats, core: slice) -> Floats:
    topography = data[:, core].mean(axis=1)
    return np.asarray(topography @ data / (np.linalg.norm(topography) * np.sqrt(len(data))))
