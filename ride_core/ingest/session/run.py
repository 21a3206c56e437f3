"""What is known of one recording once its epochs are cut."""

from dataclasses import dataclass, field
from typing import Any

from ride_core.core.records.session import Trial
from ride_core.ingest.dataset.discovery import Recording
from ride_core.ingest.recordings.channels import ChannelRoles
from ride_core.ingest.recordings.positions import Positions
from ride_core.ingest.signals.epoching import Cut


@dataclass
class Run:
    """`cut.data` is in microvolts, with the channels `names`."""

    recording: Recording
    events_name: str
    trials: list[Trial]
    channels: ChannelRoles
    positions_m: Positions
    notes: list[str]
    cut: Cut = field(init=False)
    names: list[str] = field(init=False)
    bad: list[str] = field(init=False)  # marked, flat or empty
    band_hz: tuple[float, float] = field(init=False)
    stored_baseline_s: tuple[float, float] | None = None  # that of stored epochs, while it still holds
    recording_reference: str | None = None  # if it is among the channels, as zeros
    projectors: bool = False  # whether the file's were applied
    marks_s: dict[str, list[float]] = field(init=False)  # these two as in Selection
    code_names: dict[str, list[str]] = field(init=False)
    facts: dict[str, Any] = field(init=False)  # fields of its RecordingRecord
    glance: dict[str, Any] = field(init=False)
