"""What ingestion knows about one participant's session, as later steps read it."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from ride_core.core.records.cleaning_record import CleaningRecord
from ride_core.core.signals import Floats
from ride_core.core.text import MISSING
from ride_core.core.trials import find_channels


@dataclass
class Trial:
    """One selected row in one condition."""

    recording: int  # index into Session.recordings
    row: int
    line: int
    condition: str
    onset_s: float | None
    duration_s: float | None
    source: dict[str, str]  # the user's own cells
    delays_ms: dict[str, float] = field(default_factory=dict)  # by cluster; "r" is the reaction time
    next_trial_ms: float | None = None
    drop_reason: str | None = None
    outcome: str | None = None  # of its response, whatever became of the EEG: see `responses.OUTCOMES`
    epoch: int | None = None  # index into the session's epochs, if kept

    @property
    def kept(self) -> bool:
        return self.drop_reason is None

    def drop(self, reason: str) -> None:
        """The first reason stands."""
        self.drop_reason, self.epoch = self.drop_reason or reason, None


@dataclass
class RecordingRecord:
    path: str  # from the data set's root
    run: str | None
    events: str | None = None  # the name of the file that its trials came from
    failure: str | None = None  # why it was left out under keep_going
    interpolated: list[str] = field(default_factory=list)
    other_channels: list[str] = field(default_factory=list)  # those that are not brain channels
    reference: str | None = None  # the recording reference, if it was kept or added as a channel of zeros
    projectors: bool = False  # whether projectors stored in the file were applied
    # Ours: `kind` (high or low), `edge_hz`, `half_amplitude_hz` and `length_s`.
    filters: list[dict[str, Any]] = field(default_factory=list)
    recorded_hz: float | None = None  # the file's sampling rate
    stored_epochs: bool = False
    stated_reference: str | None = None  # what the data set says of the recording's reference
    code_names: dict[str, list[str]] = field(default_factory=dict)  # what it calls each selected code


@dataclass
class Session:
    participant: str
    session: str | None
    recordings: list[RecordingRecord]
    trials: list[Trial] = field(default_factory=list)
    sfreq: float = 0.0  # 0 where no recording could be used
    first_sample: int = 0  # of an epoch, from stimulus onset
    n_samples: int = 0
    ch_names: list[str] = field(default_factory=list)
    positions_m: dict[str, list[float]] = field(default_factory=dict)  # in MNE's head frame
    notes: list[str] = field(default_factory=list)
    checksums: dict[str, str] = field(default_factory=dict)  # SHA-256 of each input file
    highpass_hz: float = 0.0  # of the files' own filters and ours together
    lowpass_hz: float | None = None
    baseline_ms: tuple[float, float] | None = None  # the times of its first and last sample
    cleaning: CleaningRecord | None = None
    glances: dict[str, dict[str, Any]] = field(default_factory=dict)  # by recording: see `core.glance`

    @property
    def participant_id(self) -> str:
        return f"sub-{self.participant}"

    @property
    def name(self) -> str:
        return self.participant_id + (f"_ses-{self.session}" if self.session else "")

    @property
    def identity(self) -> dict[str, Any]:
        """The columns that start each row of a group table."""
        return {"participant_id": self.participant_id, "session": self.session or MISSING}

    @property
    def tmin_ms(self) -> float:
        return self.first_sample * 1000 / self.sfreq

    @property
    def times_ms(self) -> Floats:
        return (self.first_sample + np.arange(self.n_samples, dtype=np.float64)) * 1000 / self.sfreq

    def kept(self, condition: str) -> list[Trial]:
        return [trial for trial in self.trials if trial.condition == condition and trial.kept]

    def channel_indices(self, names: list[str]) -> list[int] | None:
        return find_channels(names, self.ch_names)

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def load(cls, path: Path) -> Self:
        stored = json.loads(path.read_text("utf-8"))
        stored["recordings"] = [RecordingRecord(**record) for record in stored["recordings"]]
        stored["trials"] = [Trial(**trial) for trial in stored["trials"]]
        stored["baseline_ms"] = stored.get("baseline_ms") and tuple(stored["baseline_ms"])
        stored["cleaning"] = stored.get("cleaning") and CleaningRecord.from_json(stored["cleaning"])
        return cls(**stored)
