"""The trials as the fit sees them: in the band, with every channel scaled alike."""

from dataclasses import dataclass

import numpy as np

from ride_core.core.errors import RideError
from ride_core.core.signals import Bools, Floats, Ints
from ride_core.decomposition.marginal.basis import Band, passband
from ride_core.decomposition.marginal.design import along_cosines
from ride_core.decomposition.problem import Problem

_FLAT_SHARE = 1e-12  # of a channel's offset: less is rounding error


@dataclass(frozen=True)
class Channels:
    band: Band
    cosines: Floats  # (channels, trials, cosines), each channel divided by its size
    sizes: Floats
    live: Bools  # not flat
    informative: Ints  # the live ones that latencies are estimated on

    @classmethod
    def of(cls, problem: Problem) -> "Channels":
        data, band = problem.trials.data, Band.of(problem.trials.times_ms)
        cosines = along_cosines(data, band.from_samples).transpose(1, 0, 2)
        sizes = np.sqrt((cosines**2).mean(axis=(1, 2)))
        live = sizes > _FLAT_SHARE * np.abs(data.mean(axis=0)).max(axis=1)
        informative = problem.latency_channels[live[problem.latency_channels]]
        if not informative.size:
            raise RideError("Every channel that latencies are estimated on is flat. Set other latency_channels.")
        cosines = cosines / np.where(live, sizes, np.inf)[:, None, None]
        count = passband(band.frequencies_hz, cosines[informative])
        return cls(band.first(count), np.ascontiguousarray(cosines[..., :count]), sizes, live, informative)
