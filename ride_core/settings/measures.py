"""Settings of what is measured on each waveform."""

from typing import Any, Self

import numpy as np
from pydantic import field_validator, model_validator

from ride_core.core.errors import did_you_mean, listing
from ride_core.core.signals import Floats, window_slice
from ride_core.core.trials import channel_key
from ride_core.measures.kinds import KINDS
from ride_core.settings.base import (
    Number,
    Section,
    Sign,
    SomeTexts,
    Texts,
    Window,
    setting,
)

# The keys of the channels that are averaged, and of those whose average is subtracted.
ChannelSet = tuple[tuple[str, ...], tuple[str, ...]]


class Measure(Section):
    kind: str = setting("mean", f"What is measured: {', '.join(f'`{kind}`' for kind in KINDS)}.")
    channels: SomeTexts = setting(..., "The channels to average.")
    minus_channels: Texts = setting([], "Channels whose average is subtracted, for a lateralised measure.")
    window_ms: Window = setting(..., "The span that is measured; both ends are included.")
    polarity: Sign | None = setting(
        None,
        "The sign of the peak or area; by default positive. For a `mean`, that of the wave whose timing is "
        "compared; by default as a name such as `n400` or `p3` says, or else as the average has it.",
    )
    fraction: Number | None = setting(
        None,
        "The share of the area for `area_latency`, or of the peak for `onset_latency`; by default 0.5.",
        gt=0,
        lt=1,
    )

    @field_validator("kind")
    @classmethod
    def _known_kind(cls, kind: str) -> str:
        if kind not in KINDS:
            hint = did_you_mean(kind, KINDS) or f" Choose from: {listing(KINDS, 30)}."
            raise ValueError(f"'{kind}' is not a kind of measure.{hint}")
        return kind

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        for option in ("fraction",) if self.kind == "mean" else ("polarity", "fraction"):
            if getattr(self, option) is not None and option not in KINDS[self.kind].options:
                takers = [name for name, kind in KINDS.items() if option in kind.options]
                raise ValueError(
                    f"the kind {self.kind} has no {option}. Remove it, or set `kind` to one of "
                    f"{listing(takers, 30)}."
                )
        for name in self.minus_channels:
            if channel_key(name) in self.channel_set[0]:
                raise ValueError(f"{name} is in both channels and minus_channels. Remove it from one.")
        return self

    @property
    def channel_set(self) -> ChannelSet:
        added, subtracted = (
            tuple(sorted(set(map(channel_key, names)))) for names in (self.channels, self.minus_channels)
        )
        return added, subtracted

    @property
    def all_channels(self) -> list[str]:
        return [*self.channels, *self.minus_channels]

    def site(self, most: int = 999) -> str:
        """The channels in words."""
        sides = (self.channels, self.minus_channels)
        return " minus ".join(listing(names, most) for names in sides if names)

    @property
    def options(self) -> dict[str, Any]:
        return {
            name: getattr(self, name, None) or default for name, default in KINDS[self.kind].options.items()
        }

    @property
    def unit(self) -> str:
        return KINDS[self.kind].unit

    @property
    def wording(self) -> str:
        return self._filled(KINDS[self.kind].wording)

    @property
    def why_missing(self) -> str:
        return self._filled(KINDS[self.kind].why_missing)

    def _filled(self, text: str) -> str:
        return text.format(**self.options, percent=100 * self.options.get("fraction", 1))

    def of(self, traces: Floats, times_ms: Floats, name: str) -> Any:
        """The measure `name` in time courses (..., samples) at its channels."""
        window = window_slice(times_ms, self.window_ms, f"measures.{name}.window_ms")
        return np.asarray(KINDS[self.kind].function(traces, times_ms, window, **self.options))[()]
