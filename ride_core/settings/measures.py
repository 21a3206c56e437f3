"""Settings of what is measured on each waveform."""

from typing import Any

import numpy as np
from pydantic import field_validator

from ride_core.core.errors import did_you_mean, listing
from ride_core.core.signals import Floats, window_slice
from ride_core.measures.kinds import KINDS
from ride_core.settings.base import (
    Section,
    SomeTexts,
    Window,
    setting,
)


class Measure(Section):
    kind: str = setting("mean", "What is measured.")
    channels: SomeTexts = setting(..., "The channels to average.")
    window_ms: Window = setting(..., "The span that is measured; both ends are included.")

    @field_validator("kind")
    @classmethod
    def _known_kind(cls, kind: str) -> str:
        if kind not in KINDS:
            hint = did_you_mean(kind, KINDS) or f" Choose from: {listing(KINDS, 30)}."
            raise ValueError(f"'{kind}' is not a kind of measure.{hint}")
        return kind

    @property
    def options(self) -> dict[str, Any]:
        return dict(KINDS[self.kind].options)

    @property
    def unit(self) -> str:
        return KINDS[self.kind].unit

    @property
    def wording(self) -> str:
        return KINDS[self.kind].wording.format(**self.options)

    def of(self, traces: Floats, times_ms: Floats, name: str) -> Any:
        """The measure `name` in time courses (..., samples) at its channels."""
        window = window_slice(times_ms, self.window_ms, f"measures.{name}.window_ms")
        return np.asarray(KINDS[self.kind].function(traces, times_ms, window, **self.options))[()]
