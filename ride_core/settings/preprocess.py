"""Settings that filter and clean a recording."""

from typing import Self

from pydantic import model_validator

from ride_core.settings.base import (
    Positive,
    Section,
    SomeTexts,
    setting,
)


class PreprocessSettings(Section):
    highpass_hz: Positive | None = setting(None, "The edge of MNE's zero-phase FIR high-pass.")
    lowpass_hz: Positive | None = setting(None, "The edge of MNE's zero-phase FIR low-pass.")
    reference: SomeTexts | None = setting(None, "`average` (of the brain channels), or a list of channels.")
    resample_hz: Positive | None = setting(None, "The new sampling rate.", le=20_000)
    reject_uv: Positive | None = setting(
        None, "Drop epochs that exceed this, peak to peak, in a brain channel."
    )
    reject_eog_uv: Positive | None = setting(
        None, "Drop epochs that exceed this, peak to peak, in an eye channel."
    )

    @model_validator(mode="after")
    def _band_is_open(self) -> Self:
        if self.highpass_hz and self.lowpass_hz and self.highpass_hz >= self.lowpass_hz:
            raise ValueError("highpass_hz must be below lowpass_hz. Are they swapped?")
        for name in ("reject_uv", "reject_eog_uv"):
            if (limit := getattr(self, name)) and limit < 1:
                raise ValueError(f"{name} is {limit:g}, which looks like volts. Give it in µV.")
        return self

    @property
    def reference_channels(self) -> list[str]:
        return [] if self.reference in (None, ["average"]) else list(self.reference or [])
