"""The triggers in a recording's Status or stimulus channel."""

import re
from pathlib import Path
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

# Where each of a port's lines has a channel too, this one holds their sum.
_SUMMED = re.compile(r"sti ?(101|014)?|stim|status|trig(gers?)?|markers?", re.IGNORECASE)
_BIOSEMI_TRIGGER_BITS = 0xFFFF  # the higher ones tell the amplifier's state
_BIOSEMI_UPPER_LINES = 0xFF00  # these read as on where nothing is connected to them


def read_triggers(path: Path, raw: Any) -> list[tuple[float, int]]:
    """The onset in seconds, and the code, of each."""
    typed = [name for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True) if kind == "stim"]
    summed = sorted(filter(_SUMMED.fullmatch, typed or raw.ch_names), key=lambda name: name != "STI101")
    found = []
    for name in summed[:1] or typed:
        codes, sfreq = _codes(path, raw, name)
        if codes is not None:
            channel = mne.io.RawArray(codes[None], mne.create_info([name], sfreq, "stim"), verbose="error")
            steps = mne.find_events(channel, name, consecutive=True, shortest_event=1, verbose="error")
            found += [(sample / sfreq, code) for sample, code in _settled(steps, codes)]
    return sorted(found)


def _codes(path: Path, raw: Any, name: str) -> tuple[NDArray[np.int64] | None, float]:
    """The channel's whole numbers, or None for an analogue signal; and its rate."""
    suffix, sources = path.suffix.lower(), [raw]
    if suffix in (".edf", ".bdf") and not raw.preload:
        # MNE rounds such a channel down, and in BDF ignores its scale. That suits BioSemi's own files only.
        sources.insert(0, mne.io.read_raw(path, include=[name], stim_channel=None, verbose="error"))
    for source in sources:
        levels = np.nan_to_num(source.get_data(picks=[source.ch_names.index(name)])[0])
        levels *= 1e6 if np.abs(levels).max() < 0.5 else 1  # it was read as a voltage
        if np.abs(levels - levels.round()).max() < (0.02 if suffix == ".bdf" else 0.25):
            codes = levels.round().astype(np.int64)
            if suffix == ".bdf":
                codes &= _BIOSEMI_TRIGGER_BITS & ~(np.bitwise_and.reduce(codes) & _BIOSEMI_UPPER_LINES)
            return codes, source.info["sfreq"]
    return None, raw.info["sfreq"]


def _settled(steps: Any, levels: Any) -> list[tuple[int, int]]:
    """The sample and code of each trigger. A port's lines need not all switch within one sample."""
    values, counts = np.unique(levels, return_counts=True)
    resting = values[counts.argmax()] if counts.max() > 0.8 * len(levels) else 0
    triggers: list[tuple[int, int]] = []
    for sample, before, code in steps.tolist():
        ends_at_once = sample + 1 < len(levels) and levels[sample + 1] != code
        falling = before != resting and code & before == code and ends_at_once
        if triggers and triggers[-1] == (sample - 1, before) and code & before == before and not ends_at_once:
            triggers[-1] = (sample - 1, code)
        elif code != resting and not falling:
            triggers.append((sample, code))
    return triggers
