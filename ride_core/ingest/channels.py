"""Which channels of a recording are brain channels, and which of those are marked bad."""

import re
from dataclasses import dataclass
from typing import Any

from ride_core.core.errors import RideError, did_you_mean, listing
from ride_core.core.trials import channel_key, find_channel
from ride_core.ingest.discovery import Recording
from ride_core.ingest.tables import is_missing, read_table
from ride_core.settings.data import ChannelSettings

# Files often type every channel as EEG, so the name has a say.
_NOT_BRAIN = re.compile(
    r".*(eog|ecg|ekg|emg|mastoid).*|[vh]eo[lrud]?|(sti|stim|status|trig|trigger|marker|event)[ _-]?\d*"
    r"|(exg|gsr|erg|aux|misc)[ _-]?\d*|resp|plet|temp|photo.*|[xyz](_dir)?|acc.*|m[12]|[lr](m|pa)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Channels:
    brain: list[str]
    reference: list[str]  # those that preprocess.reference names, brain channels or not
    bad: list[str]
    other: list[str]

    @property
    def needed(self) -> list[str]:
        return list(dict.fromkeys([*self.brain, *self.reference]))


def is_brain_name(name: str, ch_names: list[str]) -> bool:
    bare = channel_key(name)
    # A1 and A2 are the ear lobes, except on caps that count A1, A2, A3 and so on.
    earlobe = bare in ("a1", "a2") and find_channel("A3", ch_names) is None
    return not (earlobe or _NOT_BRAIN.fullmatch(bare))


def declared_channels(recording: Recording, opened: Any, code_page: str) -> tuple[dict[str, str], set[str]]:
    """Each channel's type in small letters, and the bad ones: by `channels.tsv`, else by the file itself."""
    names = list(opened.ch_names)
    types = dict(zip(names, opened.get_channel_types(), strict=True))
    bad = set(opened.info["bads"])
    sidecar = recording.sidecar("channels")
    if sidecar is None:
        return types, bad
    table = read_table(sidecar, code_page)
    described = set()
    for name, kind, status in zip(
        table.cells("name"), table.optional_cells("type"), table.optional_cells("status"), strict=True
    ):
        index = find_channel(name, names)
        if index is None:
            continue
        described.add(index)
        if table.find("type"):
            types[names[index]] = "misc" if is_missing(kind) else kind.lower()
        if status.lower() == "bad":
            bad.add(names[index])
    if len(described) < min(len(names), len(table)) / 2:
        raise RideError(
            f"{sidecar} lists {listing(table.cells('name'), 5)}, but {recording.path.name} has "
            f"{listing(names, 5)}. Make the names agree, or remove the table."
        )
    return types, bad


def choose_channels(
    recording: Recording, opened: Any, settings: ChannelSettings, reference: list[str], code_page: str
) -> Channels:
    names = list(opened.ch_names)
    types, bad = declared_channels(recording, opened, code_page)
    given = {channel_key(name): kind for name, kind in settings.types.items()}
    excluded = {channel_key(name) for name in settings.exclude}

    def is_brain(name: str) -> bool:
        if channel_key(name) in excluded or channel_key(name) in given:
            return channel_key(name) not in excluded and given[channel_key(name)] == "eeg"
        kind = settings.default_type if types[name] == "misc" else types[name]
        return kind == "eeg" and is_brain_name(name, names)

    brain = [name for name in names if is_brain(name)]
    if not brain:
        raise RideError(
            f"{recording.sidecar('channels') or recording.path} has no brain channel of type EEG (its types "
            f"are {listing(sorted({kind.upper() for kind in types.values()}))}; n/a counts as MISC). Set "
            "`default_type: eeg` under `channels`, or give each channel's type under `channels.types`."
        )
    references = []
    for name in reference:
        index = find_channel(name, names)
        if index is None:
            raise RideError(
                f"{recording.path} has no channel '{name}' for preprocess.reference."
                f"{did_you_mean(name, [*names, 'average'])} Its channels are: {listing(names, 20)}."
            )
        references.append(names[index])
    other = [name for name in names if name not in brain]
    return Channels(brain, references, [name for name in names if name in bad], other)
