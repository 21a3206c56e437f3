"""Where a session has several kinds of file: are they versions of the same trials, or different trials?"""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Any

from ride_core.core.text import MISSING
from ride_core.ingest.dataset.discovery import Recording, parse_name
from ride_core.onboarding.drafting.survey import survey_recordings

_IDENTITY = ("sub", "ses", "task", "run", "split")
_STAGE = re.compile(
    r"n/a|raw|orig.*|.*(clean|preproc|filt|final|reject|interp|resampl|reref).*|(pre|post)?ica"
)


@dataclass(frozen=True)
class Choice:
    recordings: list[Recording]
    setting: dict[str, Any]  # the `input` that picks them
    pooled: list[str]  # the entities in which they differ
    passed_over: dict[str, int]  # how many files there are of each other kind


def choose_files(recordings: list[Recording]) -> Choice:
    """All files that hold different trials, in the version that looks most finished."""
    chosen = recordings
    setting: dict[str, Any] = {}
    if len(suffixes := _split(chosen, "suffix")) > 1:
        setting["suffix"] = max(suffixes, key=lambda one: (_is_clean(suffixes[one]), one == "epo"))
        chosen = suffixes[setting["suffix"]]
    entities, pooled = {}, []
    keys = {key for recording in chosen for key in recording.entities if key not in _IDENTITY}
    for key in sorted(keys, key=lambda key: (key != "proc", key)):
        groups = _split(chosen, key)
        if len(groups) > 1 and _hold_different_trials(key, groups):
            entities[key] = list(groups)
            pooled.append(key)
        elif len(groups) > 1:
            best = max(groups, key=lambda one: ("clean" in one.lower(), len(groups[one]), one != MISSING))
            entities[key], chosen = [best], groups[best]
    if len({recording.path.with_suffix("") for recording in chosen}) < len(chosen):
        formats = _split(chosen, "extension")
        setting["extension"] = max(formats, key=lambda one: len(formats[one]))
        chosen = formats[setting["extension"]]
    setting |= {"entities": entities} if entities else {}
    return Choice(chosen, setting, pooled, Counter(map(_kind, set(recordings) - set(chosen))))


def _kind(recording: Recording) -> str:
    return "_".join(
        part for part in recording.path.name.split("_") if part.partition("-")[0] not in _IDENTITY
    )


def _split(recordings: list[Recording], key: str) -> dict[str, list[Recording]]:
    groups = defaultdict(list)
    for recording in recordings:
        entities, suffix, extension = parse_name(recording.path.name)
        groups[{**entities, "suffix": suffix, "extension": extension}.get(key, MISSING)].append(recording)
    return groups


def _is_clean(recordings: list[Recording]) -> bool:
    return any("clean" in recording.path.name.lower() for recording in recordings)


def _hold_different_trials(key: str, groups: dict[str, list[Recording]]) -> bool:
    sessions: defaultdict[tuple[str, str | None], dict[str, Recording]] = defaultdict(dict)
    for value, recordings in groups.items():
        for recording in recordings:
            sessions[recording.participant, recording.session].setdefault(value, recording)
    rivals = max(sessions.values(), key=len)
    if len(rivals) == 1:
        return True
    if key == "proc" or any(_STAGE.fullmatch(value.lower()) for value in rivals):
        return False
    return not any(
        len(first & second) > min(len(first), len(second)) / 2
        for first, second in combinations(map(_onsets_ms, rivals.values()), 2)
    )


def _onsets_ms(recording: Recording) -> set[int]:
    """Empty where they are evenly spaced, as those of epochs that were laid end to end."""
    onsets = [
        round(event.onset_s * 1000)
        for event in survey_recordings([recording]).events
        if event.has_epoch is not False
    ]
    steps = [later - earlier for earlier, later in pairwise(onsets)]
    return set(onsets) if steps and max(steps) - min(steps) > 1 else set()
