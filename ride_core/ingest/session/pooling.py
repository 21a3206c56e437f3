"""Pool a session's runs: one channel set, repaired, re-referenced, baselined and screened."""

import math

import mne
import numpy as np

from ride_core.core.errors import RideError, listing
from ride_core.core.evokeds import make_info
from ride_core.core.limits import MAX_TRIALS
from ride_core.core.records.session import RecordingRecord, Session
from ride_core.core.signals import Floats, clipped_window, subtract_baseline
from ride_core.core.trials import channel_key, find_channel, find_channels
from ride_core.ingest.dataset.discovery import Recording
from ride_core.ingest.session.corrections import Corrections
from ride_core.ingest.session.runs import SurveyedRun, read_run
from ride_core.ingest.trials.logs import log_files
from ride_core.ingest.trials.responses import trim_reaction_times
from ride_core.outputs.writing import sha256
from ride_core.settings.study import Settings

_LEAST_CHANNELS_TO_INTERPOLATE = 3


def ingest_session(recordings: list[Recording], settings: Settings) -> tuple[Session, Floats]:
    """The session's record, and its kept epochs (epochs, channels, samples) in microvolts."""
    records = [RecordingRecord(str(r.path.relative_to(r.root)), r.entities.get("run")) for r in recordings]
    session = Session(recordings[0].participant, recordings[0].session, records)
    runs: list[tuple[RecordingRecord, SurveyedRun]] = []
    for index, (recording, record) in enumerate(zip(recordings, records, strict=True)):
        try:
            run = read_run(recording, index, settings)
            _require_usable_reference(run)
            _require_eye_channel(run, settings)
        except RideError as error:
            _stop_unless_keep_going(error, "recording", recording.path.stem, settings)
            # Results must not depend on where the data set lies.
            record.failure = str(error).replace(f"{recording.root}/", "")
            continue
        record.events, record.other_channels = run.events_name, run.channels.other
        record.reference, record.projectors = run.recording_reference, run.projectors
        vars(record).update(run.facts, code_names=run.code_names)
        for path in [*recording.files(), *log_files(recording, settings.trials.log)]:
            name = path.relative_to(recording.root) if path.is_relative_to(recording.root) else path
            session.checksums[str(name)] = sha256(path)
        runs.append((record, run))
    if not runs:
        return session, np.empty((0, 0, 0))
    _adopt_time_axis(session, [run for _, run in runs])
    _adopt_channels(session, [run for _, run in runs])
    _adopt_filter_and_baseline(session, [run for _, run in runs], settings)
    if (response := settings.trials.response) and response.trim_sd:
        trim_reaction_times([trial for _, run in runs for trial in run.trials], response.trim_sd)
    copies = _copies_notes([run for _, run in runs])
    try:
        corrections = _fit_corrections(session, [run for _, run in runs], settings)
    except RideError as error:
        _stop_unless_keep_going(error, "session", session.name, settings)
        for record, _ in runs:
            record.failure = str(error)
        return Session(session.participant, session.session, records), np.empty((0, 0, 0))
    pooled: list[Floats] = []
    for record, run in runs:
        record.interpolated = [name for name in run.bad if find_channel(name, session.ch_names) is not None]
        if record.interpolated:
            session.notes.append(_interpolation_note(run, record.interpolated))
        data = _referenced(run, run.cut.data, session, settings)
        corrections.apply(run, data)
        if settings.epochs.baseline_ms and session.baseline_ms:
            subtract_baseline(data, session.times_ms, session.baseline_ms)
        pooled.append(_screened(run, data, settings, sum(map(len, pooled))))
        session.trials += run.trials
        session.notes += run.notes
        session.glances[run.recording.path.stem] = run.glance | {
            "drops": [trial.drop_reason for trial in run.trials]
        }
    session.notes += copies
    if len(session.trials) > MAX_TRIALS:
        raise RideError(
            f"{recordings[0].path.parent} has {len(session.trials)} trials, over the limit of {MAX_TRIALS}. "
            "Select fewer."
        )
    del data
    epochs = np.concatenate(pooled) if len(pooled) > 1 else pooled[0]
    session.cleaning = corrections.finish(epochs)
    return session, epochs


def _stop_unless_keep_going(error: RideError, noun: str, name: str, settings: Settings) -> None:
    if not settings.keep_going:
        raise RideError(
            f"{error}\nIf the fault is this {noun}'s alone and you want to go on without it, add {name} to "
            "`exclude`, or set `keep_going: true`."
        ) from None


def _fit_corrections(session: Session, runs: list[SurveyedRun], settings: Settings) -> Corrections:
    mixings, references = [], []
    for run in runs:
        # An identity comes out as the weights that make the session's channels of the run's.
        repaired = np.eye(len(run.names))[None]
        mixings.append(_referenced(run, repaired, session, settings)[0])
        references.append(repaired[0, find_channel(session.ch_names[0], run.names)] - mixings[-1][0])
    return Corrections(session, runs, mixings, references, settings)


def _interpolation_note(run: SurveyedRun, names: list[str]) -> str:
    note = f"{run.recording.path.name}: interpolated the bad or flat channels {listing(names, 99)}."
    flat = [name for name in names if name not in [*run.channels.bad, *(run.survey.found_bad or ())]]
    if len(flat) == 1 and not run.recording_reference:
        note += f" If {flat[0]} is flat because it is the reference, set channels.recording_reference."
    return note


def _copies_notes(runs: list[SurveyedRun]) -> list[str]:
    """The same trials under two names, such as a file and its copy, would count twice."""
    seen: dict[bytes, SurveyedRun] = {}
    notes = []
    for run in runs:
        epochs = (run.cut.data[trial.epoch] for trial in run.trials if trial.epoch is not None)
        marks = {epoch[:, :16].tobytes() for epoch in epochs if np.ptp(epoch[:, :16], axis=-1).any()}
        if copies := [seen[mark].recording.path.name for mark in marks if mark in seen]:
            notes.append(
                f"{run.recording.path.name}: {len(copies)} epochs have the same samples as epochs of "
                f"{listing(sorted(set(copies)))}, and count twice. If a file is a copy, add it to `exclude`."
            )
        seen |= dict.fromkeys(marks, run)
    return notes


def _repairable(run: SurveyedRun) -> list[str]:
    placed = [name for name in run.channels.brain if name in run.positions_m]
    good = [name for name in placed if name not in run.bad]
    return [name for name in placed if name in run.bad] if len(good) >= _LEAST_CHANNELS_TO_INTERPOLATE else []


def _require_usable_reference(run: SurveyedRun) -> None:
    lost = [name for name in run.channels.reference if name in run.bad and name not in _repairable(run)]
    if lost:
        state = (run.survey.found_bad or {}).get(lost[0], "flat or marked bad")
        raise RideError(
            f"{run.recording.path}: the reference channel {lost[0]} is {state}. Choose another "
            "under preprocess.reference or, if the others were recorded against it, name it as "
            "channels.recording_reference."
        )


def _usable_eog(run: SurveyedRun) -> list[str]:
    return [name for name in run.channels.eog if name not in run.bad]


def _require_eye_channel(run: SurveyedRun, settings: Settings) -> None:
    if settings.preprocess.reject_eog_uv and not _usable_eog(run):
        raise RideError(
            f"{run.recording.path} has no eye channel for preprocess.reject_eog_uv, or only flat or bad "
            "ones. Name one under channels.types, as in {EXG1: eog}, or remove the setting."
        )


def _adopt_time_axis(session: Session, runs: list[SurveyedRun]) -> None:
    axes = {(round(run.cut.sfreq, 6), run.cut.first_sample, run.cut.data.shape[-1]): run for run in runs}
    if len(axes) > 1:
        found = listing(
            f"{run.recording.path.name} ({rate:g} Hz, {n} samples)" for (rate, _, n), run in axes.items()
        )
        raise RideError(
            f"The runs of {session.name} differ in sampling rate or epoch length: {found}. Set "
            "preprocess.resample_hz, and an epochs.window_ms that all of them hold."
        )
    cut = runs[0].cut
    session.sfreq, session.first_sample, session.n_samples = cut.sfreq, cut.first_sample, cut.data.shape[-1]


def _adopt_filter_and_baseline(session: Session, runs: list[SurveyedRun], settings: Settings) -> None:
    session.highpass_hz = float(max(run.band_hz[0] for run in runs))
    session.lowpass_hz = float(min(run.band_hz[1] for run in runs))
    times_ms, stored = session.times_ms, {run.stored_baseline_s for run in runs}
    if baseline_ms := settings.epochs.baseline_ms:
        # The epoch's ends are rounded to samples, and a baseline that shares an end goes with it.
        start, stop = settings.epochs.window_ms
        reach = (
            -math.inf if baseline_ms[0] == start else baseline_ms[0],
            math.inf if baseline_ms[1] == stop else baseline_ms[1],
        )
        inside = times_ms[clipped_window(times_ms, reach, "epochs.baseline_ms")]
        session.baseline_ms = (float(inside[0]), float(inside[-1]))
    elif len(stored) == 1 and (baseline_s := stored.pop()):
        session.baseline_ms = (1000 * float(baseline_s[0]), 1000 * float(baseline_s[1]))


def _adopt_channels(session: Session, runs: list[SurveyedRun]) -> None:
    usable = [
        {channel_key(name) for name in run.channels.brain if name not in run.bad or name in _repairable(run)}
        for run in runs
    ]
    common = set.intersection(*usable)
    session.ch_names = [name for name in runs[0].channels.brain if channel_key(name) in common]
    if not session.ch_names:
        raise RideError(
            f"The runs in {runs[0].recording.path.parent} share no usable channel. Exclude the odd run."
        )
    session.positions_m = {name: xyz for name, xyz in runs[0].positions_m.items() if name in session.ch_names}
    lost = sorted({name for run in runs for name in run.channels.brain if channel_key(name) not in common})
    if lost:
        session.notes.append(
            f"Left out the channels {listing(lost, 99)}: absent from a run, or bad or flat with no "
            "positions to interpolate from (channels.montage gives positions)."
        )


def _referenced(run: SurveyedRun, data: Floats, session: Session, settings: Settings) -> Floats:
    """The session's channels of epochs, whose own are repaired in place.

    These steps mix channels only, so doing them on epochs gives what doing them before would.
    """
    names = run.names
    if _repairable(run):
        placed = [names.index(name) for name in run.channels.brain if name in run.positions_m]
        weights = _interpolation_matrix(run, [names[index] for index in placed])
        for epoch in data:
            epoch[placed] = weights @ epoch[placed]
    chosen = data[:, find_channels(session.ch_names, names)]
    if run.channels.reference:
        chosen -= data[:, [names.index(name) for name in run.channels.reference]].mean(axis=1, keepdims=True)
    elif settings.preprocess.reference:
        chosen -= chosen.mean(axis=1, keepdims=True)
    return chosen


def _interpolation_matrix(run: SurveyedRun, names: list[str]) -> Floats:
    # Interpolating the identity gives MNE's spherical-spline weights.
    identity = mne.EvokedArray(np.eye(len(names)), make_info(names, run.cut.sfreq, run.positions_m))
    identity.info["bads"] = _repairable(run)
    # A sphere cannot be fitted to a few electrodes; a head's centre lies about 4 cm above the ears.
    return np.asarray(identity.interpolate_bads(origin="auto" if len(names) >= 16 else (0.0, 0.0, 0.04)).data)


def _screened(run: SurveyedRun, data: Floats, settings: Settings, offset: int) -> Floats:
    """The epochs that a kept trial uses, with the trials renumbered to follow `offset` earlier epochs."""
    largest_uv = np.ptp(data, axis=-1).max(axis=-1)
    eyes = run.cut.data[:, [run.names.index(name) for name in _usable_eog(run)]]
    largest_eog_uv = np.ptp(eyes, axis=-1).max(axis=-1, initial=0)
    run.cut.data = np.empty((0, 0, 0))  # to make room for the copy below
    used: dict[int, int] = {}
    for trial in run.trials:
        if trial.epoch is None:
            continue
        if largest_eog_uv[trial.epoch] > (settings.preprocess.reject_eog_uv or np.inf):
            trial.drop("eog_amplitude")
        elif largest_uv[trial.epoch] > (settings.preprocess.reject_uv or np.inf):
            trial.drop("amplitude")
        elif largest_uv[trial.epoch] == 0:
            trial.drop("flat_epoch")
        else:
            trial.epoch = offset + used.setdefault(trial.epoch, len(used))
    return data[list(used)]
