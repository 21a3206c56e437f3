"""Which channels of a recording are brain or eye channels, and which are marked bad."""

import re
from dataclasses import dataclass, field
from typing import Any

from ride_core.core.errors import RideError, did_you_mean, listing
from ride_core.core.text import to_number
from ride_core.core.trials import channel_key, find_channel
from ride_core.ingest.dataset.discovery import Recording
from ride_core.ingest.dataset.tables import Table, is_missing, read_table
from ride_core.settings.data import ChannelSettings

# Files often type every channel as EEG, so the name has a say.
_EYE = re.compile(
    r".*(eog|eye|canth|ocul|blink|orbit).*|[lr]?[vh]eo?[ _-]?([lrudab+-]|up|lo|down|left|right)?\d?"
    r"|[lr]?(lo|io|so)[ _-]?[12lr]?|[lr]oc"
)
_EYE_TRACKER = re.compile(r".*(gaze|pupil|track|pos).*|.*[ _-][xy]")
_OTHER = re.compile(
    r".*(ecg|ekg|emg|mast|earlobe|nose|nasion|trig|stim|diode|photo|audio|sound|marker|status|gaze|pupil).*"
    r"|(sti|trg|ttl|sync|event|mark|mkr|digi|digital|din|dc|button|light|lux|opto|optical|mic|microphone|exg|"
    r"ext|bip|gsr|eda|scr|scl|erg|aux|misc|resp|respiration|response|breath|breathing|plet|pleth|ppg|bvp|"
    r"pulse|hr|heart|spo2|sao2|temp|temperature|chin|battery|counter|packet counter|time|timestamp)"
    r"[ _-]?\d*|(left|right)[ _-]aux|[xyz](_dir)?|(acc|gyro).*|m[12]|[lr](m|pa)|nas"
    r"|([lr]|left|right)?[ _-]?ear[ _-]?([lr12]|left|right)?"
)
_EYE_TYPES = ("eog", "heog", "veog")
_BIDS_TYPES = re.findall(
    r"\w+", "eeg eog heog veog ecg emg audio eyegaze pupil gsr misc ppg ref resp sysclock temp trig other"
)
# The 10-10 system renamed four sites of the 10-20 system.
_RENAMED = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_OTHER_NAME = _RENAMED | {new: old for old, new in _RENAMED.items()}


@dataclass(frozen=True)
class ChannelRoles:
    brain: list[str]
    reference: list[str]  # those that preprocess.reference names, brain channels or not
    bad: list[str]
    other: list[str]
    eog: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def needed(self) -> list[str]:
        return list(dict.fromkeys([*self.brain, *self.reference]))

    @property
    def loaded(self) -> list[str]:
        return list(dict.fromkeys([*self.needed, *self.eog]))


def is_eye_name(name: str) -> bool:
    return bool(_EYE.fullmatch(channel_key(name))) and not _EYE_TRACKER.fullmatch(channel_key(name))


def is_brain_name(name: str, ch_names: list[str]) -> bool:
    # EDF puts the kind of signal before a label, and Nihon Kohden `POL` before any further input.
    bare = channel_key(name).removeprefix("pol ")
    # A1 and A2 are the ear lobes, except on caps that count A1, A2, A3 and so on.
    earlobe = bare in ("a1", "a2") and find_channel("A3", ch_names) is None
    return not (earlobe or _EYE.fullmatch(bare) or any(map(_OTHER.fullmatch, (bare, bare.partition(" ")[0]))))


def declared_channels(
    recording: Recording, opened: Any, code_page: str
) -> tuple[dict[str, str], set[str], list[str]]:
    """Each channel's type in small letters, the bad ones, and notes. `channels.tsv` outranks the file."""
    names = list(opened.ch_names)
    own_types = dict(zip(names, opened.get_channel_types(), strict=True))
    types, own_bad = dict(own_types), set(opened.info["bads"])
    sidecar = recording.sidecar("channels")
    if sidecar is None:
        return types, own_bad, []
    table = read_table(sidecar, code_page)
    matched, notes = _match_rows(table, names, recording)
    said: dict[str, set[tuple[str, str]]] = {}
    rows = zip(matched, table.optional_cells("type"), table.optional_cells("status"), strict=True)
    for name, kind, status in rows:
        if name is not None:
            said.setdefault(name, set()).add((kind.lower(), status.lower()))
            if table.find("type"):
                types[name] = "misc" if is_missing(kind) else kind.lower()
    statuses = {name: {status for _, status in pairs} for name, pairs in said.items()}
    marked = {name for name in said if "bad" in statuses[name]}
    cleared = {name for name in own_bad - marked if "good" in statuses.get(name, ())}
    file = recording.path.name
    conflicts = {
        "has rows that disagree for {}. The last type counts, and any mark as bad.": [
            name for name in said if len(said[name]) > 1
        ],
        "gives {} a status that is neither good nor bad, and was passed over. Write `bad` to mark one.": [
            name
            for name in said
            if any(s not in ("good", "bad") and not is_missing(s) for s in statuses[name])
        ],
        "gives {} a type that BIDS does not have, so it is no brain channel. Write `EEG` if it is one.": [
            name
            for name in said
            if types[name] not in (*_BIDS_TYPES, own_types[name]) and is_brain_name(name, names)
        ],
        f"calls {{}} good, which {file} marks as bad. The table counts.": sorted(cleared),
        f"calls {{}} EEG, to which {file} gives another type. The table counts.": [
            name
            for name in names
            if types[name] == "eeg" and own_types[name] not in ("eeg", "misc") and is_brain_name(name, names)
        ],
    }
    notes += [
        f"{sidecar.name} {text.replace('{}', listing(found), 1)}"
        for text, found in conflicts.items()
        if found
    ]
    return types, (own_bad - cleared) | marked, notes


def _match_rows(table: Table, names: list[str], recording: Recording) -> tuple[list[str | None], list[str]]:
    """The recording's channel for each row, and notes on the rows that have none."""
    listed, file, notes = table.cells("name"), recording.path.name, []
    matched = [None if (index := find_channel(name, names)) is None else names[index] for name in listed]
    for row, name in enumerate(listed):
        index = find_channel(_OTHER_NAME.get(channel_key(name), name), names)
        if matched[row] is None and index is not None and names[index] not in matched:
            matched[row] = names[index]
            notes.append(f"{name} for {names[index]}")
    if notes:
        notes = [f"{table.path.name} and {file} use other names for one site, so we took {listing(notes)}."]
    if len(set(matched) - {None}) < min(len(names), len(table)) / 2:
        raise RideError(
            f"{table.path} lists {listing(listed, 5)}, but {file} has {listing(names, 5)}. Make the names "
            "agree, or remove the table."
        )
    unlisted = [name for name in names if name not in matched]
    rows = list(zip(listed, matched, table.optional_cells("status"), strict=True))
    stray = [name for name, match, _ in rows if match is None]
    stray_bad = [name for name, match, status in rows if match is None and status.lower() == "bad"]
    remedy = f" It has {listing(unlisted)}, which the table lacks. Make the names agree." if unlisted else ""
    if stray_bad:
        notes.append(
            f"{table.path.name} marks {listing(stray_bad)} as bad, but {file} has no such channel, so the "
            f"mark had no effect.{remedy}"
        )
    elif stray and unlisted:
        notes.append(f"{table.path.name} lists {listing(stray)}, but {file} has no such channel.{remedy}")
    return matched, notes


def choose_channels(
    recording: Recording,
    opened: Any,
    settings: ChannelSettings,
    reference: list[str],
    code_page: str,
    recording_reference: str | None = None,
) -> ChannelRoles:
    """Of the channels in the file. `reference` may also name the recording reference, which need not be."""
    names = list(opened.ch_names)
    types, bad, notes = declared_channels(recording, opened, code_page)
    roles = {name: role_of(name, types[name], names, settings) for name in names}
    brain = [name for name in names if roles[name] == "eeg"]
    if not brain:
        raise RideError(
            f"{recording.sidecar('channels') or recording.path} has no brain channel of type EEG (its types "
            f"are {listing(sorted({kind.upper() for kind in types.values()}))}; n/a counts as MISC). Set "
            "`default_type: eeg` under `channels`, or give each channel's type under `channels.types`."
        )
    references = []
    for name in reference:
        index = find_channel(name, names)
        if index is not None:
            references.append(names[index])
        elif channel_key(name) != channel_key(recording_reference or ""):
            raise RideError(
                f"{recording.path} has no channel '{name}' for preprocess.reference."
                f"{did_you_mean(name, [*names, 'average'])} Its channels are: {listing(names, 20)}. If the "
                "others were recorded against it, name it as channels.recording_reference."
            )
    other, eog = (
        [name for name in names if name not in brain],
        [name for name in names if roles[name] == "eog"],
    )
    notes += _sidecar_conflicts(recording, opened, brain, code_page)
    return ChannelRoles(brain, references, [name for name in names if name in bad], other, eog, notes)


def role_of(name: str, declared: str, names: list[str], settings: ChannelSettings) -> str:
    """`eeg` for a brain channel, `eog` for an eye channel, and anything else for the rest."""
    given = {channel_key(own): kind for own, kind in settings.types.items()}
    if channel_key(name) in map(channel_key, settings.exclude):
        return "excluded"
    if channel_key(name) in given:
        return given[channel_key(name)]
    if declared in _EYE_TYPES or (declared in ("eeg", "misc") and is_eye_name(name)):
        return "eog"
    kind = settings.default_type if declared == "misc" else declared
    return kind if kind and is_brain_name(name, names) else "misc"


def _sidecar_conflicts(recording: Recording, opened: Any, brain: list[str], code_page: str) -> list[str]:
    """Where the sidecars give another sampling rate than the file, or fewer EEG channels."""
    metadata, sfreq, file, notes = recording.metadata(), opened.info["sfreq"], recording.path.name, []
    rates = {"its sidecar's SamplingFrequency": {str(metadata.get("SamplingFrequency"))}}
    if sidecar := recording.sidecar("channels"):
        table, keys = read_table(sidecar, code_page), set(map(channel_key, brain))
        rows = zip(table.cells("name"), table.optional_cells("sampling_frequency"), strict=True)
        rates["sampling_frequency in channels.tsv"] = {
            rate for name, rate in rows if channel_key(name) in keys
        }
    for source, cells in rates.items():
        others = [
            rate
            for cell in sorted(cells)
            if (rate := to_number(cell.strip())) and abs(rate / sfreq - 1) > 1e-3
        ]
        if others:
            notes.append(
                f"{file} is sampled at {sfreq:g} Hz, but {source} is {others[0]:g}. The file's rate was "
                "used; if it is wrong, or onsets were counted at the other rate, every epoch is misplaced."
            )
            break
    count = to_number(str(metadata.get("EEGChannelCount")).strip())
    if count and count < len(brain):
        notes.append(
            f"{file}: {len(brain)} channels count as brain channels, but its sidecar's EEGChannelCount is "
            f"{count:g}. Name any that are not under channels.types."
        )
    return notes


def declared_band_hz(
    recording: Recording, brain: list[str], own_hz: tuple[float, float], code_page: str
) -> tuple[float, float]:
    """The filters' edges, with those in channels.tsv: BrainVision's format has no place for a FIF file's."""
    if not (sidecar := recording.sidecar("channels")):
        return own_hz
    table = read_table(sidecar, code_page)
    columns = zip(table.cells("name"), *map(table.optional_cells, ("low_cutoff", "high_cutoff")), strict=True)
    bands = {(to_number(low), to_number(high)) for name, low, high in columns if name in brain}
    low_hz, high_hz = bands.pop() if len(bands) == 1 else (None, None)
    if low_hz is None or high_hz is None or not max(low_hz, own_hz[0]) < min(high_hz, own_hz[1]):
        return own_hz
    return max(low_hz, own_hz[0]), min(high_hz, own_hz[1])
