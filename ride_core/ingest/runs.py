"""One recording to its trials and epochs."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from ride_core.core.errors import RideError
from ride_core.core.session import Trial
from ride_core.core.text import to_number
from ride_core.core.trials import channel_key
from ride_core.ingest.channels import Channels, choose_channels
from ride_core.ingest.discovery import Recording
from ride_core.ingest.epoching import Cut, cut_continuous, cut_stored, unusable_spans
from ride_core.ingest.event_sources import Events, read_events
from ride_core.ingest.events import (
    Timeline,
    check_onset_unit,
    read_timeline,
    select_trials,
    unplaced_rows_note,
)
from ride_core.ingest.positions import Positions, find_positions
from ride_core.ingest.readers import is_epoched, open_recording
from ride_core.ingest.selectors import describe_values
from ride_core.ingest.tables import Table
from ride_core.settings.study import Settings

# Scalp EEG varies by 2 to 100 µV within an epoch. A wrong unit moves that by a thousand or more.
_PLAUSIBLE_SD_UV = (0.1, 1500.0)


@dataclass
class Run:
    """`cut.data` is in microvolts, with the channels `channels.needed`."""

    recording: Recording
    events_name: str
    trials: list[Trial]
    cut: Cut
    channels: Channels
    bad: list[str]  # marked, flat or empty
    positions_m: Positions
    notes: list[str]


def read_run(recording: Recording, index: int, settings: Settings) -> Run:
    path, code_page, window_ms = recording.path, settings.input.code_page, settings.epochs.window_ms
    opened = open_recording(recording)
    metadata = recording.metadata()
    channels = choose_channels(
        recording, opened, settings.channels, settings.preprocess.reference_channels, code_page
    )
    positions = find_positions(recording, opened, channels.brain, settings.channels.montage, code_page)
    events = read_events(recording, opened, code_page)
    unit, sfreq = settings.trials.onset_unit if events.from_sidecar else "s", opened.info["sfreq"]
    timeline = read_timeline(events.table, unit, sfreq)
    notes = [*events.table.notes, *unplaced_rows_note(events.table, timeline)]
    if not is_epoched(opened):
        check_onset_unit(events.table, timeline, unit, sfreq, opened.n_times / sfreq)
        notes += _check_length(recording, opened.n_times / sfreq, timeline, metadata)
    trials = select_trials(events.table, timeline, settings.trials, settings.ride.markers, index)
    if not trials:
        notes.append(_no_trials_note(events.table, settings))
    if is_epoched(opened):
        trials = _trials_with_stored_epochs(trials, events)
        cut = cut_stored(path, opened, channels.needed, trials, settings.preprocess, window_ms)
    else:
        spans = unusable_spans(opened, events, timeline, trials, metadata)
        cut = cut_continuous(
            path, opened.pick(channels.needed), trials, spans, settings.preprocess, window_ms
        )
    _drop_repeats_and_late_markers(trials, cut)
    cut.data = cut.data * (1e6 * _scale(recording, settings.channels.scale))
    dead = [name for name, is_dead in zip(channels.needed, cut.dead, strict=True) if is_dead]
    # The recording's own reference is flat by definition, and a new reference restores it.
    if settings.preprocess.reference:
        online = channel_key(str(metadata.get("EEGReference", "")))
        dead = [name for name in dead if channel_key(name) != online]
    bad = [name for name in channels.needed if name in dead or name in channels.bad]
    _check_amplitude(recording, cut, [place for place, name in enumerate(channels.brain) if name not in bad])
    return Run(recording, events.table.path.name, trials, cut, channels, bad, positions, notes)


def _no_trials_note(table: Table, settings: Settings) -> str:
    columns = dict.fromkeys(name for selector in settings.trials.conditions.values() for name in selector)
    held = "; ".join(f"{name}: {describe_values(Counter(table.cells(name)), 8)}" for name in columns)
    return f"{table.path.name} has no trial of any condition. It holds {held if len(table) else 'no rows'}."


def _check_length(
    recording: Recording, duration_s: float, timeline: Timeline, metadata: dict[str, Any]
) -> list[str]:
    late = sum(onset is not None and onset > duration_s for onset in timeline.onsets_s)
    promised_s = to_number(str(metadata.get("RecordingDuration")).strip())
    if late and promised_s and promised_s > duration_s + 2:
        raise RideError(
            f"{recording.path} seems truncated: it lasts {duration_s:g} s, its sidecar gives {promised_s:g} "
            f"s, and {late} events lie past its end. Fetch or export it again."
        )
    return [f"{recording.path.name}: {late} events lie past its end. Is the file truncated?"] if late else []


def _trials_with_stored_epochs(trials: list[Trial], events: Events) -> list[Trial]:
    # A neighbour's stimulus that falls inside an epoch is a copy: its own epoch has it too.
    epoch_of_row = events.epoch_of_row or {}
    own = [trial for trial in trials if trial.row in epoch_of_row]
    for trial in own:
        trial.epoch = epoch_of_row[trial.row] if trial.kept else None
    return own


def _drop_repeats_and_late_markers(trials: list[Trial], cut: Cut) -> None:
    first_ms, last_ms = (np.array([0, cut.data.shape[-1] - 1]) + cut.first_sample) * 1000 / cut.sfreq
    seen = set()
    for trial in trials:
        for name, delay_ms in trial.delays_ms.items():
            if not first_ms <= delay_ms <= last_ms:
                trial.drop(f"{'response' if name == 'r' else name}_outside_epoch")
        if trial.kept and (trial.condition, trial.epoch) in seen:
            trial.drop("duplicate_onset")
        seen.add((trial.condition, trial.epoch))


def _scale(recording: Recording, scale: float | dict[str, float]) -> float:
    if isinstance(scale, dict):
        return next((factor for pattern, factor in scale.items() if recording.matches(pattern)), 1.0)
    return scale


def _check_amplitude(recording: Recording, cut: Cut, good: list[int]) -> None:
    if not good:
        raise RideError(
            f"{recording.path}: every brain channel is flat, empty or marked bad. Export it again."
        )
    if not len(cut.data):
        return
    some_epochs = cut.data[:: max(1, len(cut.data) // 20)]
    sd_uv = float(np.median(some_epochs[:, good].std(axis=-1)))
    if sd_uv and not _PLAUSIBLE_SD_UV[0] <= sd_uv <= _PLAUSIBLE_SD_UV[1]:
        factor = 1000.0 ** round(np.log10(15 / sd_uv) / 3)
        raise RideError(
            f"{recording.path}: the signal typically varies by {sd_uv:.3g} µV, which is not scalp EEG; its "
            f"unit seems wrong. Correct the file, or multiply it by setting `scale: {factor:.1e}` under "
            f"`channels` (for one participant: `scale: {{sub-{recording.participant}: {factor:.1e}}}`)."
        )
