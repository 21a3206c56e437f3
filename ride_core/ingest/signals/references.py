"""The electrode that the others were recorded against. Files leave it out, or store it as zeros."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ride_core.core.trials import channel_key, find_channel
from ride_core.ingest.dataset.discovery import Recording
from ride_core.ingest.dataset.tables import is_missing, read_table
from ride_core.ingest.recordings.channels import ChannelRoles, is_eye_name
from ride_core.ingest.recordings.readers import brainvision_references, eeglab_fields, reading
from ride_core.ingest.signals.preprocessing import Signal
from ride_core.settings.data import ChannelSettings

_SCALP_SITE = re.compile(r"(fp|af|f|fc|ft|c|t|cp|tp|p|po|o|i)(z|10|[1-9])|[ma][12]", re.IGNORECASE)
_GROUND = re.compile(r"[^,;()]*\b(ground\w*|gnd)\b[^,;()]*", re.IGNORECASE)
_NO_SINGLE_SITE = re.compile(
    r"\b(average\w*|avg|mean|car|linked|both|mastoids|ears|earlobes|cms|drl|bipolar|between|near|close|next|"
    r"adjacent|anterior|posterior|behind|front|above|below|lateral|cm|(left|right) of|not|off-?line|"
    r"re-?referenc\w+)\b",
    re.IGNORECASE,
)
_SITES_IN_WORDS = {"left mastoid": "M1", "right mastoid": "M2", "vertex": "Cz"}
_CALLED_REFERENCE = re.compile(r"v?ref|(vertex )?reference")
# Channels that were referenced to their average sum to this share of their size, at the most.
_ZERO_SUM = 0.01


def named_reference(
    recording: Recording, settings: ChannelSettings, names: list[str], code_page: str
) -> str | None:
    """By the setting, else by the sidecar or `channels.tsv`. It is spelt as in `names`, if it is there."""
    name = settings.recording_reference
    if name is None:
        text = str(recording.metadata().get("EEGReference") or "").strip()
        if is_missing(text) and (sidecar := recording.sidecar("channels")):
            cells = read_table(sidecar, code_page).optional_cells("reference")
            text = ", ".join(sorted({cell for cell in cells if not is_missing(cell)}))
        if is_missing(text) and recording.path.suffix.lower() == ".vhdr":
            own = brainvision_references(recording.path)
            text = next((one for one in own if own.count(one) > len(own) / 2), "")
        name = _one_site(text, names)
    elif is_missing(name := name.strip()):
        return None
    index = None if name is None else find_channel(name, names)
    return name if index is None else names[index]


def _one_site(text: str, names: list[str]) -> str | None:
    """The channel in free text such as `Pz (online), ground at AFz`."""
    if find_channel(text, names) is not None:
        return text
    text = _GROUND.sub("", re.sub(r"\b(and|with)\b", ",", text))
    if _NO_SINGLE_SITE.search(text):
        return None
    words = [word for word in re.findall(r"\w+", text) if not word.isdigit()]
    sites = [word for word in words if _SCALP_SITE.fullmatch(word) or find_channel(word, names) is not None]
    sites = sites or [site for phrase, site in _SITES_IN_WORDS.items() if phrase in text.lower()]
    return sites[0] if len(set(map(channel_key, sites))) == 1 else None


def flat_reference(name: str | None, signal: Signal) -> str | None:
    """The stored channel that is flat because it is the reference."""
    if name in signal.names:
        return name if name in signal.flat else None
    # EGI's nets store the vertex last, under its number or as VREF.
    numbered = ("e33", "e65", "e129", "e257") if channel_key(name or "") == "cz" else ()
    keys = {channel_key(flat): flat for flat in signal.flat}
    return next((keys[key] for key in keys if key in numbered or _CALLED_REFERENCE.fullmatch(key)), None)


def own_reference(path: Path, opened: Any, signal: Signal, channels: ChannelRoles) -> str | None:
    """A flat channel that the file itself shows to be the reference, whatever it was recorded against."""
    flat = [name for name in signal.flat if name not in channels.bad and name not in channels.eog]
    if flat and path.suffix.lower() == ".set":
        with reading(path):
            named = channel_key(str(eeglab_fields(path).get("ref")))
        return next((name for name in flat if channel_key(name) == named), None)
    # MNE's re-referencing leaves no channel flat but the new reference: a dead one takes on its signal.
    alone = len(flat) == 1 and opened.info["custom_ref_applied"]
    return flat[0] if alone and not _is_average_referenced(signal, channels.brain) else None


def later_reference(path: Path, opened: Any, signal: Signal, brain: list[str]) -> str | None:
    """What the file was evidently re-referenced to. Then the recording reference is no longer at zero."""
    if _is_average_referenced(signal, brain):
        return "the average"
    # Channels whose mean is the reference mirror each other, as linked mastoids do.
    picks = [index for index, name in enumerate(opened.ch_names) if not is_eye_name(name)]
    with reading(path):
        some = opened.get_data(picks, item=0)[0] if signal.is_epoched else opened.get_data(picks, stop=2000)
    some = np.nan_to_num(some - some.mean(axis=-1, keepdims=True))
    products = some @ some.T
    powers = np.add.outer(products.diagonal(), products.diagonal())
    mirrored = np.argwhere(powers + 2 * products < _ZERO_SUM**2 * powers)
    return " and ".join(opened.ch_names[picks[row]] for row in mirrored[0]) if len(mirrored) else None


def _is_average_referenced(signal: Signal, names: Iterable[str]) -> bool:
    brain = list(names)
    thinned = signal.data[..., :: max(1, signal.data.size // 2_000_000)]
    for chosen in brain, [name for name in brain if name not in signal.bad], signal.names:
        part = thinned[..., signal.rows(chosen), :]
        if len(chosen) > 1 and np.std(part.mean(axis=-2)) < _ZERO_SUM * np.median(part.std(axis=-1)):
            return True
    return False
