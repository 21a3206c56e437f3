"""What the recordings of one task hold, as `init` needs to know it."""

import re
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from ride_core.core.errors import RideError
from ride_core.core.text import MISSING, read_json
from ride_core.ingest.dataset.discovery import Recording
from ride_core.ingest.dataset.tables import is_missing
from ride_core.ingest.recordings.channels import declared_channels, is_brain_name
from ride_core.ingest.recordings.readers import is_epoched, open_recording
from ride_core.ingest.trials.event_sources import Events, read_events
from ride_core.ingest.trials.timeline import unit_by_sample_column

_ENOUGH_RECORDINGS = 60
_CODE_PAGE = "cp1252"


@dataclass(eq=False)
class Event:
    session: str  # such as sub-01_ses-2
    recording: int
    onset_s: float
    cells: dict[str, str]  # those that are not missing
    has_epoch: bool | None  # None in a continuous recording


@dataclass
class Survey:
    opened: int = 0
    events: list[Event] = field(default_factory=list)  # in order of time within each recording
    values: dict[str, Counter[str]] = field(default_factory=dict)
    levels: defaultdict[str, dict[str, str]] = field(default_factory=lambda: defaultdict(dict))
    unstable: set[str] = field(default_factory=set)  # columns whose codes each file may give anew
    channels: dict[str, str] = field(default_factory=dict)  # their types
    channel_counts: Counter[str] = field(default_factory=Counter)
    rates_hz: set[float] = field(default_factory=set)
    stored_ms: tuple[float, float] | None = None  # the span that all stored epochs cover
    onset_unit: str = "s"
    has_logs: bool = False
    faults: dict[str, str] = field(default_factory=dict)  # by file name

    @property
    def brain(self) -> list[str]:
        wanted, names = "eeg" if "eeg" in self.channels.values() else "misc", list(self.channels)
        return [name for name, kind in self.channels.items() if kind == wanted and is_brain_name(name, names)]

    def meaning(self, column: str, value: str) -> str:
        """What the events' sidecar says of a value, if anything."""
        return self.levels[column.casefold()].get(_level_key(value), "")


def _level_key(value: str) -> str:
    # EEGLAB writes a sidecar's keys as MATLAB names: 1 is x1, and 'S  4' is S4.
    return re.sub(r"^x(?=\d)|(?<=.)[\s_-]", "", value.casefold())


def survey_recordings(recordings: list[Recording]) -> Survey:
    survey = Survey()
    for recording in _sample(recordings):
        survey.opened += 1
        try:
            _add(survey, recording)
        except RideError as error:
            survey.faults[recording.path.name] = str(error)
    return survey


def _sample(recordings: list[Recording]) -> list[Recording]:
    """Whole participants, spread over the study, so that no session, run or group is missed."""
    people = list(dict.fromkeys(recording.participant for recording in recordings))
    chosen = set(people[:: -(-len(recordings) // _ENOUGH_RECORDINGS)])
    return [recording for recording in recordings if recording.participant in chosen]


def _add(survey: Survey, recording: Recording) -> None:
    opened = open_recording(recording)
    types = declared_channels(recording, opened, _CODE_PAGE)[0]
    events = read_events(recording, opened, _CODE_PAGE)
    onsets = events.table.numbers("onset")
    unit = _onset_unit(events, onsets, opened)
    survey.onset_unit = survey.onset_unit if unit == "s" else unit
    survey.channels |= types
    survey.channel_counts.update(list(types))
    survey.rates_hz.add(opened.info["sfreq"])
    survey.has_logs |= any(
        (recording.path.parents[1] / "beh").glob(f"*_task-{recording.entities['task']}_*.tsv")
    )
    if is_epoched(opened):
        first, last = survey.stored_ms or (-1e9, 1e9)
        survey.stored_ms = max(first, opened.times[0] * 1000), min(last, opened.times[-1] * 1000)
        survey.unstable |= {"value"} if recording.path.suffix == ".fif" else set()
    per_second = {"s": 1, "ms": 1000, "samples": opened.info["sfreq"]}[unit]
    _add_events(survey, recording, events, [onset and onset / per_second for onset in onsets])
    _add_levels(survey, recording)


def _onset_unit(events: Events, onsets: list[float | None], opened: Any) -> str:
    known = [onset for onset in onsets if onset is not None]
    if not (events.from_sidecar and known) or max(known) <= 10 * opened.times[-1]:
        return "s"
    if unit := unit_by_sample_column(events.table, opened.info["sfreq"]):
        return unit
    return "samples" if max(known) <= opened.n_times and all(one.is_integer() for one in known) else "ms"


def _add_events(survey: Survey, recording: Recording, events: Events, onsets_s: list[float | None]) -> None:
    spellings = {name.casefold(): name for name in survey.values}
    columns = {
        spellings.get(name.casefold(), name): [re.sub(r"^(-?\d+)\.0+$", r"\1", cell) for cell in cells]
        for name, cells in events.table.columns.items()
    }
    for name, cells in columns.items():
        survey.values.setdefault(name, Counter()).update(MISSING if is_missing(c) else c for c in cells)
    session = f"sub-{recording.participant}" + (f"_ses-{recording.session}" if recording.session else "")
    for onset_s, row in sorted((onset, row) for row, onset in enumerate(onsets_s) if onset is not None):
        own = {name: cells[row] for name, cells in columns.items() if not is_missing(cells[row])}
        has_epoch = None if events.epoch_of_row is None else row in events.epoch_of_row
        survey.events.append(Event(session, survey.opened, onset_s, own, has_epoch))


def _add_levels(survey: Survey, recording: Recording) -> None:
    for sidecar in recording.sidecars("events", ".json"):
        # A study never reads this file, so a broken one only costs the explanations.
        with suppress(RideError):
            for column, described in read_json(sidecar).items():
                levels = described.get("Levels") if isinstance(described, dict) else None
                for value, text in levels.items() if isinstance(levels, dict) else ():
                    text = text.get("Description", "") if isinstance(text, dict) else text
                    survey.levels[column.casefold()][_level_key(value)] = " ".join(str(text).split())
