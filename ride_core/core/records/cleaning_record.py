"""What cleaning found in a session and took out of it, as the reports show it."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

# A blink's height at a frontal channel from which it distorts an ERP.
EVIDENT_BLINK_UV = 15.0


@dataclass
class RemovedSource:
    kind: str  # blinks, or other eye activity
    map_uv: list[float]  # its SD at each of the session's channels, with the sign of its pattern
    correlation: float | None  # of an independent component, with the channel that chose it


@dataclass
class CleaningRecord:
    bad_channels: dict[str, str] | None = (
        None  # those found automatically, with the reason; None if not sought
    )
    # Of the kept trials.
    trials_with_blink: dict[str, int] = field(default_factory=dict)  # by condition
    blink_channel: str | None = None  # where they are largest
    blink_uv: float | None = None  # their mean height there
    blink_after_uv: float | None = None  # the same after the correction, if there was one
    guides: list[str] = field(default_factory=list)  # the channels that stood for the eyes in the correction
    frontal_guides: bool = False  # whether there are brain channels among them
    ica_components: int | None = None
    sources: list[RemovedSource] = field(default_factory=list)
    overlap_windows_ms: dict[str, list[float]] = field(default_factory=dict)  # by `s`, `r` and marker
    overlap_fitted_share: float | None = None  # of the recordings' samples
    overlap_noise: float | None = None  # the factor by which the correction raises an ERP's slow noise
    # By condition, stage and channel. The stages are `before`, and `ocular` and `overlap` for after those.
    erps_uv: dict[str, dict[str, dict[str, list[float]]]] = field(default_factory=dict)
    warnings: dict[str, str] = field(default_factory=dict)  # by kind

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        return replace(cls(**stored), sources=[RemovedSource(**source) for source in stored["sources"]])
