"""What a file or its events mark as unusable: bad spans, boundaries, pauses and rejected epochs."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ride_core.core.errors import listing
from ride_core.core.records.session import Trial
from ride_core.core.text import to_number
from ride_core.ingest.dataset.tables import LABEL_COLUMNS, Table, is_missing
from ride_core.ingest.recordings.edf import biosemi_restarts_s
from ride_core.ingest.recordings.readers import eeglab_events, eeglab_fields, is_epoched, reading
from ride_core.ingest.trials.timeline import Timeline
from ride_core.settings.study import Settings

_BOUNDARY = re.compile(r"(bad[ _]|edge[ _])?boundary|edge([ _-].*)?|(new segment|dc correction)/?.*", re.I)
_PAUSE = re.compile(r"bad_acq_skip.*|bad_disconnection", re.I)
# MNE takes any name that starts with "bad". One that is not spelt like these may be a word on the screen.
_USUAL_BAD = re.compile(r"BAD([_ -].*)?|[Bb]ad[_ -].*")
_ERPLAB_BOUNDARY = -99
_ERPLAB_ARTEFACT_FLAGS = 0xFF  # the upper eight flags are the user's own
_EEGLAB_REJECTIONS = re.compile(r"(ica)?rej(manual|thresh|const|jp|kurt|freq|global)")


@dataclass(frozen=True)
class Span:
    """In seconds from a recording's first sample, or from the stimulus of the stored epoch `epoch`."""

    start_s: float
    stop_s: float
    reason: str  # for which it drops a trial
    breaks: bool = False  # the signal does not run on through it, so its sides are filtered apart
    epoch: int | None = None
    name: str = ""  # of the mark, where that is worth a word to the user


def recording_spans(
    path: Path,
    raw: Any,
    table: Table,
    timeline: Timeline,
    trials: list[Trial],
    metadata: dict[str, Any],
    settings: Settings,
) -> list[Span]:
    """From the file's annotations and from its events."""
    sfreq, annotations = raw.info["sfreq"], raw.annotations
    is_event = _EventLabels(table, trials, settings)
    from_rows, event_onsets = [], defaultdict(list)
    for column in filter(table.find, LABEL_COLUMNS):
        for row, text in enumerate(table.cells(column)):
            onset = timeline.onsets_s[row]
            if onset is not None and (span := _span(text, onset, timeline.durations_s[row], sfreq)):
                if is_event(column, row):
                    event_onsets[_bare(text)].append(onset)
                else:
                    from_rows.append(span)
    spans = []
    for onset, duration, text in zip(
        annotations.onset - raw.first_time, annotations.duration, annotations.description, strict=True
    ):
        span = _span(text, onset, duration, sfreq)
        # The file may hold its own copy of an event.
        if span and all(abs(onset - other) > 1.5 / sfreq for other in event_onsets[_bare(text)]):
            spans.append(span)
    with reading(path):
        seams_s = biosemi_restarts_s(path, raw)
    length_s = to_number(str(metadata.get("EpochLength")).strip()) or 0
    if metadata.get("RecordingType") == "epoched" and length_s * sfreq >= 1:
        seams_s += list(np.arange(length_s, raw.times[-1], length_s))
    return [*spans, *from_rows, *(_boundary(seam_s, 0, sfreq) for seam_s in seams_s)]


def pause_notes(path: Path, spans: list[Span], trials: list[Trial], metadata: dict[str, Any]) -> list[str]:
    """Where the events, or the sidecar, contradict the pauses that are marked."""
    breaks = [span for span in spans if span.breaks]
    if metadata.get("RecordingType") == "discontinuous" and not breaks:
        return [
            f"{path.name}: its sidecar calls it a discontinuous recording, but no break is marked, so it was "
            "filtered and cut as one piece. Mark each break with a `boundary` event."
        ]
    pauses = [span for span in breaks if span.stop_s > span.start_s]
    inside = sum(any(span.start_s < (t.onset_s or 0) < span.stop_s for span in pauses) for t in trials)
    note = (
        f"{path.name}: {inside} trials begin during a pause of this discontinuous recording. If the events' "
        "onsets leave the pauses out, all later trials are misplaced: count the pauses in."
    )
    return [note] if inside else []


def _bare(text: str) -> str:
    return re.sub(r"^(Comment|Stimulus)/", "", text.strip())


def _span(text: str, onset_s: float, duration_s: float | None, sfreq: float) -> Span | None:
    name = _bare(text)
    duration_s = duration_s if duration_s and duration_s > 0 else 0
    if to_number(name) == _ERPLAB_BOUNDARY:
        return _boundary(onset_s, 0, sfreq, name)
    if _BOUNDARY.fullmatch(name):
        # EEGLAB's duration is that of the data it cut out; only MNE's marks cover samples.
        return _boundary(onset_s, duration_s * name.lower().startswith(("bad", "edge")), sfreq)
    if _PAUSE.fullmatch(name):
        return Span(onset_s, onset_s + duration_s, "bad_span", breaks=True)
    if name.lower().startswith("bad"):
        return Span(
            onset_s, onset_s + duration_s, "bad_span", name="" if _USUAL_BAD.fullmatch(name) else name
        )
    return None


def _boundary(onset_s: float, duration_s: float, sfreq: float, name: str = "") -> Span:
    # EEGLAB puts it halfway between two samples, and others on the later one.
    start_s = math.floor(onset_s * sfreq + 0.6) / sfreq
    return Span(start_s, start_s + duration_s, "crosses_boundary", breaks=True, name=name)


class _EventLabels:
    """Tells an event that happens to be called `bad_news` or `edge` from a mark on the signal."""

    def __init__(self, table: Table, trials: list[Trial], settings: Settings) -> None:
        self._table, self._trial_rows = table, {trial.row for trial in trials}
        selected_by = {
            table.find(name) for selector in settings.trials.conditions.values() for name in selector
        }
        self._selected = {
            (column, table.cells(column)[row]) for column in selected_by if column for row in self._trial_rows
        }
        self._named = set(_texts([settings.trials.model_dump(), settings.ride.model_dump()["markers"]]))
        self._kinds = table.optional_cells("trial_type")
        self._trial_kinds = {self._kinds[row] for row in self._trial_rows if not is_missing(self._kinds[row])}
        self._labels = {cell.lower() for name in LABEL_COLUMNS for cell in table.optional_cells(name)}

    def __call__(self, column: str, row: int) -> bool:
        text = self._table.cells(column)[row]
        if row in self._trial_rows or (self._table.find(column), text) in self._selected:
            return True
        if _PAUSE.fullmatch(text) or text.lower().endswith("boundary"):
            return False
        if text in self._named:
            return True
        if _USUAL_BAD.fullmatch(_bare(text)) or "bad" not in text.lower():
            return False
        # A stimulus that shows the word "badge", or the feedback "bad" beside "good".
        return self._kinds[row] in self._trial_kinds or text.lower().replace("bad", "good") in self._labels


def _texts(settings: Any) -> Iterator[str]:
    """The values that selectors ask for."""
    if isinstance(settings, str):
        yield settings
    elif isinstance(settings, dict):
        yield from _texts([value for key, value in settings.items() if key not in ("not", "not_")])
    elif isinstance(settings, list | tuple):
        for value in settings:
            yield from _texts(value)


def stored_epoch_spans(path: Path, epochs: Any) -> tuple[list[Span], list[str]]:
    """The boundaries inside stored epochs, and notes."""
    sfreq, length = epochs.info["sfreq"], len(epochs.times)
    marks: list[tuple[int, float, float, str]] = []
    with reading(path):
        if path.suffix.lower() == ".set":
            for event in eeglab_events(path):
                epoch, within = _place_in_epochs(event, length)
                invalid = _number(event.get("enable")) == -1  # ERPLAB averages no epoch with such an event
                text = "boundary" if invalid else str(event.get("type"))
                marks.append((epoch, epochs.times[0] + within / sfreq, 0, text))
        elif epochs.annotations is not None:
            inside = epochs.get_annotations_per_epoch()
            marks = [(epoch, mark[0], mark[1], mark[2]) for epoch, own in enumerate(inside) for mark in own]
    spans, overruled = [], set()
    for epoch, onset_s, duration_s, text in marks:
        span = _span(text, onset_s, duration_s, sfreq)
        # What lies at time 0 is the epoch's own event, whatever it is called.
        if span and (abs(onset_s) > 1 / sfreq or text.lower().endswith("boundary")):
            if span.breaks:
                spans.append(Span(span.start_s, span.stop_s, span.reason, True, epoch, span.name))
            elif _USUAL_BAD.fullmatch(text) or duration_s:
                overruled.add(epoch)
    note = (
        f"{path.name}: {len(overruled)} epochs overlap a span that is marked bad. They were kept, as they "
        "were when the epochs were cut; drop them there if that was not meant."
    )
    return spans, [note] if overruled else []


def drop_marked_trials(path: Path, opened: Any, trials: list[Trial], timeline: Timeline) -> list[str]:
    """Drop the trials that are marked for rejection in EEGLAB, or flagged by ERPLAB. Returns notes."""
    if path.suffix.lower() != ".set":
        return []
    with reading(path):
        fields, events, sfreq = eeglab_fields(path), eeglab_events(path), opened.info["sfreq"]
        reject = fields["reject"] if isinstance(fields.get("reject"), dict) else {}
        flagged = [event for event in events if _has_artefact_flag(event.get("flag"))]
        if is_epoched(opened):
            epochs = _marked_epochs(opened, reject, flagged, fields.get("EVENTLIST"))
            marked = [trial for trial in trials if trial.epoch in epochs]
        else:
            # Without ERPLAB's list of events, a field called `flag` is the user's own.
            from_erplab = isinstance(fields.get("EVENTLIST"), dict)
            samples = np.array([_number(event["latency"]) - 1 for event in flagged if from_erplab])
            triggers = [
                (trial, (timeline.onsets_s[trial.row] or 0) * sfreq) for trial in trials if trial.kept
            ]
            marked = [trial for trial, sample in triggers if (abs(samples - sample) <= 1).any()]
        components = np.count_nonzero(np.asarray(reject.get("gcompreject", []), dtype=float) > 0)
    for trial in marked:
        trial.drop("marked_in_file")
    notes = []
    if marked:
        notes.append(
            f"{path.name}: {len(marked)} trials were dropped, as EEGLAB or ERPLAB marks them as rejected."
        )
    if components:
        notes.append(
            f"{path.name}: {components} ICA components are marked for removal, but are still in the data. "
            "Remove them in EEGLAB, and save the file again."
        )
    return notes


def _marked_epochs(
    epochs: Any, reject: dict[str, Any], flagged: list[dict[str, Any]], listed: Any
) -> set[int]:
    marked = set()
    for name, marks in reject.items():
        if _EEGLAB_REJECTIONS.fullmatch(name) and np.size(marks) == len(epochs.events):
            marked |= set(np.flatnonzero(np.asarray(marks, dtype=float) > 0).tolist())
    for event in flagged:
        epoch, within = _place_in_epochs(event, len(epochs.times))
        # A neighbour's event carries the flag of the neighbour's epoch.
        if abs(within + epochs.times[0] * epochs.info["sfreq"]) <= 1:
            marked.add(epoch)
    # ERPLAB's list numbers the epochs as they were cut, which holds until one is removed.
    info = listed.get("eventinfo") if isinstance(listed, dict) else None
    if isinstance(info, dict) and isinstance(info.get("bepoch"), list) and "flag" in info:
        numbers = np.array([_number(number) for number in info["bepoch"]])
        if np.nan_to_num(numbers).max() == len(epochs.events):
            pairs = zip(numbers, info["flag"], strict=True)
            marked |= {int(number) - 1 for number, flag in pairs if number > 0 and _has_artefact_flag(flag)}
    return marked


def _place_in_epochs(event: dict[str, Any], length: int) -> tuple[int, float]:
    """EEGLAB lays epochs end to end. Gives an event's epoch, and its sample within that."""
    sample = _number(event.get("latency")) - 1
    epoch = math.floor((sample + 0.5) / length) if math.isfinite(sample) else -1
    return epoch, float(np.nan_to_num(sample - epoch * length))


def _number(value: Any) -> float:
    number = to_number(str(value))
    return math.nan if number is None else number


def _has_artefact_flag(flag: Any) -> bool:
    return _number(flag) > 0 and bool(int(_number(flag)) & _ERPLAB_ARTEFACT_FLAGS)


def unusual_marks_note(path: Path, dropped_by: list[Span]) -> list[str]:
    """A mark with an unusual name may have been meant as an ordinary event."""
    names = Counter(span.name for span in dropped_by if span.name)
    quoted = listing(f"'{name}'" for name in sorted(names))
    note = (
        f"{path.name}: {names.total()} trials were dropped under the marks {quoted}, which MNE or ERPLAB "
        "take for bad spans or boundaries. If they are ordinary events, rename them."
    )
    return [note] if names else []


def is_boundary(text: str) -> bool:
    return bool(_BOUNDARY.fullmatch(_bare(text)))
