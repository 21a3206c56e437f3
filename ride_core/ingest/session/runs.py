"""One recording to its trials and epochs."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ride_core.core.errors import RideError, listing
from ride_core.core.records.glance import glance_at
from ride_core.core.records.session import Trial
from ride_core.core.trials import find_channel
from ride_core.ingest.dataset.discovery import Recording
from ride_core.ingest.dataset.tables import is_missing
from ride_core.ingest.recordings.channels import choose_channels, declared_band_hz, role_of
from ride_core.ingest.recordings.marks import (
    drop_marked_trials,
    pause_notes,
    recording_spans,
    stored_epoch_spans,
)
from ride_core.ingest.recordings.positions import find_positions, position_among
from ride_core.ingest.recordings.readers import is_epoched, open_recording
from ride_core.ingest.session.cleaning_inputs import RunSurvey, survey
from ride_core.ingest.session.run import Run
from ride_core.ingest.signals.epoching import Cut, cut_epochs, drop_unusable_trials
from ride_core.ingest.signals.preprocessing import Signal, apply_projectors, filter_and_resample, load_signal
from ride_core.ingest.signals.references import (
    flat_reference,
    later_reference,
    named_reference,
    own_reference,
)
from ride_core.ingest.trials.responses import noun_of
from ride_core.ingest.trials.selection import select_in_recording
from ride_core.settings.study import Settings

# Scalp EEG varies by 2 to 100 µV within an epoch. A wrong unit moves that by a thousand or more.
_PLAUSIBLE_SD_UV = (0.1, 1500.0)
_SPARE_S = 0.1  # an epoch's ends are rounded to samples


@dataclass
class SurveyedRun(Run):
    survey: RunSurvey = field(init=False)


def read_run(recording: Recording, index: int, settings: Settings) -> SurveyedRun:
    run, signal = _read(recording, index, settings)
    path, preprocess, window_ms = recording.path, settings.preprocess, settings.epochs.window_ms
    run.facts = {"recorded_hz": signal.sfreq, "stored_epochs": signal.is_epoched}
    stated = str(recording.metadata().get("EEGReference") or "").strip()
    run.notes += filter_and_resample(path, signal, preprocess)
    run.facts |= {"filters": signal.filters, "stated_reference": None if is_missing(stated) else stated}
    run.glance = glance_at(signal.data, list(signal.names), signal.sfreq)
    run.glance["trials"] = [trial.epoch if signal.is_epoched else trial.onset_s for trial in run.trials]
    if signal.is_epoched and settings.trials.delay_ms:
        _count_from_stimulus(run, signal, settings.trials.delay_ms)
    filtered = bool(preprocess.highpass_hz or preprocess.lowpass_hz or preprocess.resample_hz)
    run.notes += drop_unusable_trials(path, signal, run.trials, window_ms, filtered)
    run.survey = survey(run, signal, settings)
    run.cut = cut_epochs(path, signal, run.trials, window_ms)
    run.cut.data = np.ascontiguousarray(run.cut.data)
    run.cut.data *= 1e6
    run.names, run.bad, run.band_hz = signal.names, signal.bad, signal.band_hz
    _drop_repeats_and_late_markers(run.trials, run.cut)
    zeros = [*run.bad, run.recording_reference]
    _check_amplitude(
        recording, run.cut, signal.rows([name for name in run.channels.brain if name not in zeros])
    )
    return run


def _read(recording: Recording, index: int, settings: Settings) -> tuple[SurveyedRun, Signal]:
    """The trials and the signal, as the files give them."""
    path, code_page, preprocess = recording.path, settings.input.code_page, settings.preprocess
    opened = open_recording(recording)
    stored, metadata = is_epoched(opened), recording.metadata()
    online = named_reference(recording, settings.channels, opened.ch_names, code_page)
    channels = choose_channels(
        recording, opened, settings.channels, preprocess.reference_channels, code_page, online
    )
    positions, position_notes = find_positions(
        recording, opened, channels.brain, settings.channels.montage, code_page
    )
    selection = select_in_recording(recording, opened, index, settings)
    table, trials, notes = selection.table, selection.trials, selection.notes
    if stored:
        spans, span_notes = stored_epoch_spans(path, opened)
    else:
        spans = recording_spans(path, opened, table, selection.timeline, trials, metadata, settings)
        span_notes = pause_notes(path, spans, trials, metadata)
    notes += [
        *channels.notes,
        *position_notes,
        *span_notes,
        *drop_marked_trials(path, opened, trials, selection.timeline),
    ]
    notes += _unread_parts_note(recording)
    run = SurveyedRun(recording, table.path.name, trials, channels, positions, notes)
    run.marks_s, run.code_names = selection.marks_s, selection.code_names
    if stored and not preprocess.highpass_hz:
        run.stored_baseline_s = opened.baseline
    signal = load_signal(
        path, opened, channels, spans, _scale(recording, settings.channels.scale), _task_s(trials, settings)
    )
    signal.band_hz = declared_band_hz(recording, channels.brain, signal.band_hz, code_page)
    # The reference is flat by definition, and its zeros are true.
    run.recording_reference = flat_reference(online, signal) or own_reference(path, opened, signal, channels)
    signal.bad = [name for name in signal.bad if name != run.recording_reference]
    projected = apply_projectors(path, opened, signal)
    run.notes, run.projectors = run.notes + projected, bool(projected)
    if online and not run.recording_reference and online not in opened.ch_names:
        _add_reference(run, opened, signal, online, settings)
    elif settings.channels.recording_reference and not run.recording_reference and online in signal.names:
        run.notes.append(
            f"{path.name}: channels.recording_reference names {online}, but that channel is not flat, so the "
            "file has another reference. It was read as any other channel."
        )
    _name_flat_reference(run, online, settings)
    return run, signal


def _task_s(trials: list[Trial], settings: Settings) -> tuple[float, float] | None:
    """What `crop_s` keeps, which is never less than the epochs."""
    onsets_s, crop_s = (
        [trial.onset_s for trial in trials if trial.onset_s is not None],
        settings.preprocess.crop_s,
    )
    if crop_s is None or not onsets_s:
        return None
    before_s, after_s = np.maximum(crop_s, np.abs(settings.epochs.window_ms) / 1000 + _SPARE_S)
    return min(onsets_s) - before_s, max(onsets_s) + after_s


def _add_reference(run: Run, opened: Any, signal: Signal, name: str, settings: Settings) -> None:
    """Give the recording reference a channel of zeros, which a new reference turns into its signal."""
    channels, file = run.channels, run.recording.path.name
    is_brain = role_of(name, "eeg", signal.names, settings.channels) == "eeg"
    in_new_reference = find_channel(name, settings.preprocess.reference_channels) is not None
    if not settings.preprocess.reference:
        if settings.channels.recording_reference:
            run.notes.append(f"{file}: its reference {name} comes back only if preprocess.reference is set.")
        return
    if not is_brain and not in_new_reference:
        return
    if other := later_reference(run.recording.path, opened, signal, channels.brain):
        cause = f"its reference {name} cannot be restored, as it is already referenced to {other}"
        if in_new_reference:
            raise RideError(f"{run.recording.path}: {cause}. Remove it from preprocess.reference.")
        run.notes.append(f"{file}: {cause}.")
        return
    signal.data = np.insert(signal.data, len(signal.names), 0, axis=-2)
    signal.names.append(name)
    run.recording_reference = name
    if is_brain:
        run.channels = replace(channels, brain=[*channels.brain, name])
        run.positions_m |= position_among(name, run.positions_m, settings.channels.montage)


def _name_flat_reference(run: Run, name: str | None, settings: Settings) -> None:
    """Let the reference's zeros take part in a new reference that names it, however the file calls it."""
    named = name and find_channel(name, settings.preprocess.reference_channels) is not None
    if named and run.recording_reference and run.recording_reference not in run.channels.reference:
        run.channels = replace(run.channels, reference=[*run.channels.reference, run.recording_reference])


def _unread_parts_note(recording: Recording) -> list[str]:
    unread = [part.name for part in recording.parts() if part not in recording.data_files()]
    note = (
        f"{recording.path.name} does not lead on to {listing(unread)}, which was not read. If that is a "
        "recording of its own, name it as a run."
    )
    return [note] if unread else []


def _count_from_stimulus(run: Run, signal: Signal, delay_ms: float) -> None:
    """Stored epochs count from their trigger, and the stimulus appeared later."""
    samples = round(delay_ms / 1000 * signal.sfreq)
    delay_s = samples / signal.sfreq
    signal.first_sample -= samples
    signal.spans = [replace(s, start_s=s.start_s - delay_s, stop_s=s.stop_s - delay_s) for s in signal.spans]
    if run.stored_baseline_s:
        run.stored_baseline_s = (run.stored_baseline_s[0] - delay_s, run.stored_baseline_s[1] - delay_s)


def _drop_repeats_and_late_markers(trials: list[Trial], cut: Cut) -> None:
    first_ms, last_ms = (np.array([0, cut.data.shape[-1] - 1]) + cut.first_sample) * 1000 / cut.sfreq
    seen = set()
    for trial in trials:
        for name, delay_ms in trial.delays_ms.items():
            if not first_ms <= delay_ms <= last_ms:
                trial.drop(f"{noun_of(name)}_outside_epoch")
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
