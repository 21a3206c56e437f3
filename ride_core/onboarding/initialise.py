"""`ride-bids … init`: describe a data set, and draft its settings."""

import json
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from ride_core.core.errors import RideError, listing
from ride_core.core.text import label, to_number, trimmed
from ride_core.ingest.channels import declared_channels, is_brain_name
from ride_core.ingest.discovery import Recording, find_recordings, parse_name
from ride_core.ingest.event_sources import read_events
from ride_core.ingest.events import likely_unit
from ride_core.ingest.readers import is_epoched, open_recording
from ride_core.ingest.selectors import describe_values
from ride_core.ingest.tables import is_missing
from ride_core.outputs.derivative import check_output_folder

_MOST_RECORDINGS_OPENED = 60
_MOST_LEVELS = 30
_RT_COLUMN = re.compile(r"(.*[ _.])?(response_?time|reaction_?time|rt)([ _.].*)?|response", re.IGNORECASE)
_RESPONSE_VALUE = re.compile(r"(?!.*\b(no|miss\w*)\b).*(\bresp|press|button|\brt\b|touch).*", re.IGNORECASE)
_NOT_A_STIMULUS = re.compile(
    r"n/a|.*(boundary|segment|comment|start|end|status|fixation|cue|bad).*", re.IGNORECASE
)
_TIMES = ("onset", "duration", "sample")
_CENTRAL = ("pz", "cpz", "cz", "poz", "p3", "p4")


@dataclass
class Survey:
    """What some recordings of one task hold."""

    values: defaultdict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    channels: dict[str, str] = field(default_factory=dict)  # their types
    rates_hz: set[float] = field(default_factory=set)
    stored_epoch_ms: tuple[int, int] | None = None
    onset_unit: str = "s"
    faults: list[str] = field(default_factory=list)

    @property
    def brain(self) -> list[str]:
        wanted = "eeg" if "eeg" in self.channels.values() else "misc"
        return [
            name
            for name, kind in self.channels.items()
            if kind == wanted and is_brain_name(name, list(self.channels))
        ]

    @property
    def label_columns(self) -> list[str]:
        columns = [
            name for name in self.values if name.lower() not in _TIMES and not _RT_COLUMN.fullmatch(name)
        ]
        columns = [name for name in columns if len(self.values[name]) <= _MOST_LEVELS]
        return sorted(columns, key=lambda name: name.lower() != "trial_type")


def initialise(bids_dir: Path, output_dir: Path) -> str:
    check_output_folder(output_dir, bids_dir)
    by_task = defaultdict(list)
    for recording in find_recordings(bids_dir):
        by_task[recording.entities["task"]].append(recording)
    lines, drafts = [], {}
    for task, recordings in by_task.items():
        choice, recordings = _one_version(recordings)
        survey = _survey(recordings)
        lines += _description(task, recordings, survey)
        drafts[task] = _draft(task, list(by_task), choice, survey)
    path = output_dir / "study.yaml"
    output_dir.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(drafts[max(by_task, key=lambda task: len(by_task[task]))])
    except FileExistsError:
        print("\n".join(lines))
        raise RideError(f"{path} exists, and was left as it is. Move it away to get a new draft.") from None
    return "\n".join(
        [
            *lines,
            f"Wrote {path}. Choose the conditions in it, check its guesses, and run the level `preview` or "
            "`group`.",
        ]
    )


def _one_version(recordings: list[Recording]) -> tuple[str | None, list[Recording]]:
    """Of a derivative's versions, the one that looks most finished, and the `input` setting that picks it."""
    versions = defaultdict(list)
    for recording in recordings:
        entities, suffix, _ = parse_name(recording.path.name)
        versions[suffix, entities.get("proc", "n/a"), entities.get("desc", "n/a")].append(recording)
    if len(versions) == 1:
        return None, recordings
    suffix, proc, desc = best = max(versions, key=lambda version: ("clean" in version, version[0] == "epo"))
    return f"{{suffix: {suffix}, entities: {{proc: {_quoted(proc)}, desc: {_quoted(desc)}}}}}", versions[best]


def _survey(recordings: list[Recording]) -> Survey:
    survey = Survey()
    for recording in recordings[:_MOST_RECORDINGS_OPENED]:
        try:
            opened = open_recording(recording)
            survey.channels |= declared_channels(recording, opened, "cp1252")[0]
            table = read_events(recording, opened, "cp1252").table
            onsets = [onset for onset in table.numbers("onset") if onset is not None]
        except RideError as error:
            survey.faults.append(str(error))
            continue
        survey.rates_hz.add(opened.info["sfreq"])
        for name, cells in table.columns.items():
            survey.values[name].update(cells)
        if is_epoched(opened):
            survey.stored_epoch_ms = round(opened.times[0] * 1000), round(opened.times[-1] * 1000)
        elif onsets and max(onsets) > 10 * opened.times[-1]:
            survey.onset_unit = (
                "samples" if max(onsets) <= opened.n_times and all(o.is_integer() for o in onsets) else "ms"
            )
    return survey


def _column_line(name: str, counts: Counter[str]) -> str:
    numbers = [number for cell in counts if (number := to_number(cell)) is not None]
    if len(numbers) > _MOST_LEVELS:
        others = Counter({cell: count for cell, count in counts.items() if to_number(cell) is None})
        return f"{name}: numbers from {min(numbers):g} to {max(numbers):g}" + (
            f", and {describe_values(others, 5)}" if others else ""
        )
    return f"{name}: {describe_values(counts, _MOST_LEVELS)}"


def _description(task: str, recordings: list[Recording], survey: Survey) -> list[str]:
    participants = list(dict.fromkeys(f"sub-{recording.participant}" for recording in recordings))
    sessions = sorted({recording.session for recording in recordings if recording.session})
    other = [f"{name} ({kind})" for name, kind in survey.channels.items() if name not in survey.brain]
    counted = (
        f"the first {_MOST_RECORDINGS_OPENED} recordings"
        if len(recordings) > _MOST_RECORDINGS_OPENED
        else "all recordings"
    )
    return [
        f"Task {task}",
        f"  Participants ({len(participants)}): {listing(participants, 30)}",
        f"  Recordings: {len(recordings)}; sessions: {listing(sessions) or 'none'}; rates: "
        f"{listing(f'{r:g} Hz' for r in sorted(survey.rates_hz))}",
        f"  Brain channels ({len(survey.brain)}): {listing(survey.brain, 130)}",
        f"  Other channels: {listing(other, 30) or 'none'}",
        f"  Events, counted over {counted}:",
        *(f"    {_column_line(name, counts)}" for name, counts in survey.values.items()),
        f"  Response (a guess): {'; '.join(_guess_response(survey)) or 'none found'}",
        *(f"  Cannot be read: {fault}" for fault in survey.faults),
        "",
    ]


def _quoted(text: str) -> str:
    plain = re.fullmatch(r"[A-Za-z0-9][\w.-]*", text, re.ASCII) and text.lower() not in (
        "null",
        "true",
        "false",
    )
    return text if plain else json.dumps(trimmed(text), ensure_ascii=not text.isprintable())


def _guess_response(survey: Survey) -> list[str]:
    for name, counts in survey.values.items():
        unit = (
            likely_unit([to_number(cell) for cell in counts.elements()])
            if _RT_COLUMN.fullmatch(name)
            else None
        )
        if unit and len(counts) > 5:
            return [f"column: {_quoted(name)}", f"unit: {unit}"]
    for name in survey.label_columns:
        values = [value for value in survey.values[name] if _RESPONSE_VALUE.fullmatch(value)]
        if values:
            return [f"events: {{{_quoted(name)}: [{', '.join(map(_quoted, values))}]}}"]
    return []


def _condition_examples(survey: Survey) -> list[str]:
    for column in survey.label_columns:
        values = [value for value, _ in survey.values[column].most_common() if not is_missing(value)]
        values = [
            value
            for value in values
            if not (_RESPONSE_VALUE.fullmatch(value) or _NOT_A_STIMULUS.fullmatch(value))
        ]
        if values:
            return [
                f"{_quoted(label(value)[:40] or 'trial')}: {{{_quoted(column)}: {_quoted(value)}}}"
                for value in values[:6]
            ]
    return ["target: {trial_type: target}"]


def _draft(task: str, tasks: list[str], version: str | None, survey: Survey) -> str:
    response = _guess_response(survey)
    first_ms, last_ms = survey.stored_epoch_ms or (-200, 1200)
    first_ms, last_ms = max(first_ms, -200), min(last_ms, 1200)
    central = [name for wanted in _CENTRAL for name in survey.brain if name.lower() == wanted]
    channel = _quoted((central or survey.brain or ["Pz"])[0])
    off = "" if response else "# "
    windows = f"s: [0, {min(500, last_ms)}], c: [100, {min(900, last_ms)}]" + (
        ", r: [-300, 300]" if response else ""
    )
    lines = [
        "# Settings for ride-bids. Choose the conditions; the rest are guesses and defaults to check.",
        "# docs/settings.md describes every setting.",
        f"task: {_quoted(task)}" + (f"    # the data set has: {listing(tasks)}" if len(tasks) > 1 else ""),
        *([f"input: {version}    # a guess: the data set holds several versions"] if version else []),
        "",
        "# The events hold:",
        *(
            f"#   {' '.join(_column_line(name, counts).split())}"
            for name, counts in survey.values.items()
            if name.lower() not in _TIMES
        ),
        "trials:",
        "  conditions:    # name: selector. Remove the # from those you want, or write your own.",
        *(f"    # {example}" for example in _condition_examples(survey)),
        f"  {off}response:    # "
        + ("a guess; remove it for a task with no response" if response else "none was found"),
        *(f"  {off}  {line}" for line in response or ["events: {trial_type: response}"]),
        f"  {off}  window_ms: [100, {last_ms}]    # trials with other RTs are dropped",
        f"  {off}  # correct: {{correct: 1}}    # keep only trials for which this holds",
        *(
            [f"  onset_unit: {survey.onset_unit}    # a guess: the onsets are too large for seconds"]
            if survey.onset_unit != "s"
            else []
        ),
        "",
        *(
            ["channels:", "  default_type: eeg    # no channel is typed EEG", ""]
            if survey.brain and "eeg" not in survey.channels.values()
            else []
        ),
        "preprocess:    # each step is off unless set; RIDE expects clean data",
        "  # highpass_hz: 0.1",
        "  # lowpass_hz: 30",
        "  # reference: average",
        f"  resample_hz: {min(survey.rates_hz):g}    # the rates differ"
        if len(survey.rates_hz) > 1
        else "  # resample_hz: 250",
        "  # reject_uv: 150",
        "epochs:",
        f"  window_ms: [{first_ms}, {last_ms}]",
        "  min_trials: 10",
        "ride:",
        f"  windows_ms: {{{windows}}}    # the level `preview` helps to choose them",
        "contrasts:    # name: [first condition, second condition]",
        "  # effect: [first, second]",
        "measures:",
        f"  late: {{channels: [{channel}], window_ms: [{min(300, last_ms - 100)}, {min(600, last_ms)}]}}",
        "validation:",
        "  permutations: 100000    # 0 turns validation off",
        "seed: 0",
    ]
    return "\n".join(lines) + "\n"
