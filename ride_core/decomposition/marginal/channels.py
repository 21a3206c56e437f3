"""The trials as the fit sees them: in the band, with every channel scaled alike."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ride_core.core.errors import RideError
from ride_core.core.signals import Bools, Floats, Ints
from ride_core.core.trials import Trials
from ride_core.decomposition.marginal.basis import TOP_HZ, Band, passband
from ride_core.decomposition.marginal.design import along_cosines

_FLAT_SHARE = 1e-12  # of a channel's offset: less is rounding error


@dataclass(frozen=True)
class ChannelCosines:
    band: Band
    cosines: Floats  # (channels, trials, cosines), each channel divided by its size
    sizes: Floats
    live: Bools  # flat in no set of trials
    partly_flat: Bools  # in some sets only
    informative: Ints  # the live ones that latencies are estimated on
    brain: Bools  # for each live one: whether it may shape the fit, as an eye channel or a bad one may not
    averages: Floats  # (sets of trials, channels, samples)

    @classmethod
    def of(
        cls, trials: Sequence[Trials], wanted: Ints, top_hz: float = TOP_HZ, span: slice = slice(None)
    ) -> "ChannelCosines":
        """The sets of `trials` come one after the other. Only the samples in `span` are fitted."""
        sets, times_ms = [each.data for each in trials], trials[0].times_ms
        band, averages = Band.of(times_ms[span]), np.array([data.mean(axis=0) for data in sets])
        band = band.first(int((band.frequencies_hz <= top_hz + 1e-3).sum()))
        each = [along_cosines(data[..., span], band.from_samples).transpose(1, 0, 2) for data in sets]
        cosines, least = np.hstack(each), _FLAT_SHARE * np.abs(averages).max(axis=(0, 2))
        sizes = np.sqrt((cosines**2).mean(axis=(1, 2)))
        moving = np.array([np.sqrt((own**2).mean(axis=(1, 2))) > least for own in each])
        live = np.asarray(moving.all(axis=0))
        informative = wanted[live[wanted]]
        if not informative.size:
            raise RideError(
                "Every channel that latencies are estimated on is flat. Set other latency_channels."
            )
        cosines = cosines / np.where(live, sizes, np.inf)[:, None, None]
        count = passband(band.frequencies_hz, cosines[informative])
        cosines = np.ascontiguousarray(cosines[..., :count])
        brain = np.logical_and.reduce([each.is_brain for each in trials])
        brain[informative] = True
        return cls(
            band.first(count),
            cosines,
            sizes,
            live,
            moving.any(axis=0) & ~live,
            informative,
            brain[live],
            averages,
        )
