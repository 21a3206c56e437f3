"""Settings that filter and clean a recording."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import model_validator

from ride_core.settings.base import (
    Number,
    Positive,
    Section,
    SomeTexts,
    setting,
)


class PreprocessSettings(Section):
    crop_s: Number | None = setting(
        None, "Keep the recording from this long before the first trial to this long after the last.", ge=0
    )
    highpass_hz: Positive | None = setting(None, "The edge of MNE's zero-phase FIR high-pass.")
    lowpass_hz: Positive | None = setting(None, "The edge of MNE's zero-phase FIR low-pass.")
    reference: SomeTexts | None = setting(None, "`average` (of the brain channels), or a list of channels.")
    resample_hz: Positive | None = setting(None, "The new sampling rate.", le=20_000)
    bad_channels: Literal["auto"] | None = setting(
        None, "`auto` finds noisy and partly flat channels, besides those marked in the data set."
    )
    ocular: Literal["regression", "ica"] | None = setting(
        None, "Remove blinks and eye movements, by `regression` on the eye channels or by `ica`."
    )
    overlap: bool = setting(
        False, "Subtract neighbouring trials' responses, as regression on the recording estimates them."
    )
    reject_uv: Positive | None = setting(
        None, "Drop epochs that exceed this, peak to peak, in a brain channel."
    )
    reject_eog_uv: Positive | None = setting(
        None, "Drop epochs that exceed this, peak to peak, in an eye channel."
    )

    @classmethod
    def _respelt(cls, given: dict[str, Any]) -> dict[str, Any]:
        if isinstance(given.get("bad_channels"), list):
            raise ValueError(
                "bad_channels takes only `auto`. To name bad channels, give them the status `bad` in "
                "channels.tsv, or list them under channels.exclude."
            )
        for name in {"bad_channels", "ocular"} & set(given):
            value = given[name].lower() if isinstance(given[name], str) else given[name]
            given[name] = None if value is False or value == "none" else value
        return given

    @model_validator(mode="after")
    def _band_is_open(self) -> Self:
        if self.highpass_hz and self.lowpass_hz and self.highpass_hz >= self.lowpass_hz:
            raise ValueError("highpass_hz must be below lowpass_hz. Are they swapped?")
        if self.highpass_hz and self.resample_hz and self.highpass_hz >= self.resample_hz / 2:
            raise ValueError("highpass_hz must be below half of resample_hz, or no signal is left.")
        for name in ("reject_uv", "reject_eog_uv"):
            if (limit := getattr(self, name)) and limit < 1:
                raise ValueError(f"{name} is {limit:g}, which looks like volts. Give it in µV.")
        return self

    @property
    def highest_edge_hz(self) -> float:
        return self.lowpass_hz or self.highpass_hz or 0

    def filter_fault(self, path: Path, sfreq: float) -> str | None:
        """Why a recording at this rate cannot be filtered so."""
        fault = (
            f"{path}: the filter edges under `preprocess` must lie below {sfreq / 2:g} Hz, half its "
            "sampling rate. Lower them."
        )
        return fault if self.highest_edge_hz >= sfreq / 2 else None

    @property
    def reference_channels(self) -> list[str]:
        return [] if self.reference in (None, ["average"]) else list(self.reference or [])
