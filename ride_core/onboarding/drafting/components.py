"""Components with a published channel and window, for `init --component`."""

from dataclasses import dataclass, replace

import numpy as np

from ride_core.core.errors import RideError, did_you_mean, listing
from ride_core.core.polarity import Polarity
from ride_core.core.trials import channel_key, find_channel
from ride_core.ingest.recordings.positions import STANDARD_MONTAGE, Positions, montage_positions

# About one step of the 10-20 system. A channel further off than this records another mixture of waves.
_NEAR_M = 0.075
_SOURCE = "as ERP CORE recommends (Kappenman et al., 2021)"


@dataclass(frozen=True)
class Wave:
    """A measure for the draft."""

    name: str
    channels: list[str]
    window_ms: tuple[int, int]
    polarity: Polarity
    remark: str


# NeuroImage 225, 117465.
PUBLISHED = {
    wave.name: wave
    for wave in (
        Wave("N170", ["PO8"], (110, 150), "negative", _SOURCE),
        Wave("MMN", ["FCz"], (125, 225), "negative", _SOURCE),
        Wave("N400", ["CPz"], (300, 500), "negative", _SOURCE),
        Wave("P3", ["Pz"], (300, 600), "positive", _SOURCE),
    )
}
_OTHER_NAMES = {"P300": "P3", "P3B": "P3"}


def published(name: str) -> Wave:
    key = name.strip().upper()
    if wave := PUBLISHED.get(_OTHER_NAMES.get(key, key)):
        return wave
    raise RideError(
        f"--component is '{name}'. Choose from {listing(PUBLISHED)}.{did_you_mean(name, PUBLISHED)} For "
        "another component, leave the option out and write its measure into study.yaml."
    )


def on_this_cap(wave: Wave, names: list[str], positions_m: Positions) -> Wave:
    """At the published channel, or else at the nearest one. Channels with no position go by their names."""
    (site,) = wave.channels
    if (index := find_channel(site, names)) is not None:
        return replace(wave, channels=[names[index]])
    standard = {channel_key(name): xyz for name, xyz in montage_positions(STANDARD_MONTAGE).items()}
    places = {name: positions_m.get(name, standard.get(channel_key(name))) for name in names}
    away_m = {
        name: float(np.linalg.norm(standard[channel_key(site)] - xyz))
        for name, xyz in places.items()
        if xyz is not None
    }
    nearest = min(away_m, key=away_m.__getitem__, default=None)
    if nearest is None or away_m[nearest] > _NEAR_M:
        raise RideError(
            f"The {wave.name} is measured at {site}, and no channel is known to lie near it. The channels: "
            f"{listing(names, 30)}. Leave out --component, and write the measure into study.yaml."
        )
    remark = f"the window {wave.remark}; {nearest} is the nearest channel to its {site}"
    return replace(wave, channels=[nearest], remark=remark)
