"""The triggers in a recording's Status or stimulus channel, whose lines are bits."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np

from ride_core.core.errors import listing
from ride_core.core.signals import Bools, Ints

# Where each of a port's lines has a channel too, this one holds their sum.
_SUMMED = re.compile(r"sti ?(101|014)?|stim|status|trig(gers?)?|markers?", re.IGNORECASE)
_ALSO_TRIGGERS = re.compile(
    r".*(trig|marker).*|(dig |pol )?(sti|stim|trg|ttl|mkr|events?|din|digital)[ _-]?\d*", re.I
)
_BIOSEMI_TRIGGER_BITS = 0xFFFF  # the higher ones tell the amplifier's state
_BIOSEMI_UPPER_LINES = 0xFF00  # these read as on where nothing is connected to them
_MOST_CHANGES = 0.3  # of the samples: a channel that changes more often holds a signal, and no codes
_BY_CHANCE = 0.15  # a button may switch together with a code this often


class Trigger(NamedTuple):
    onset_s: float
    code: int
    name: str


def read_triggers(path: Path, raw: Any, mask: int | None = None) -> tuple[list[Trigger], list[str]]:
    """The triggers, and notes. Only the bits of `mask` are codes; each other line is an event of its own."""
    typed = [name for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True) if kind == "stim"]
    summed = sorted(filter(_SUMMED.fullmatch, typed or raw.ch_names), key=lambda name: name != "STI101")
    names = summed[:1] or typed or list(filter(_ALSO_TRIGGERS.fullmatch, raw.ch_names))
    found, notes = [], []
    for name in names:
        codes, sfreq = _codes(path, raw, name)
        if codes is None:
            notes.append(
                f"{path.name}: its channel {name} holds a signal and no codes, so it gave no events."
            )
            continue
        used = int(np.bitwise_or.reduce(codes)) if codes.min() >= 0 else 0
        lines = [1 << bit for bit in range(used.bit_length()) if used >> bit & 1]
        apart = _buttons(codes, lines) if mask is None else [line for line in lines if not line & mask]
        if apart and mask is None:
            notes.append(
                f"{path.name}: the trigger lines {listing(line.bit_length() for line in apart)} (values "
                f"{listing(apart)}) switch on their own while codes are held, as buttons do. Each "
                "was read as "
                "an event of its own. To say which lines are codes, give `--trigger-mask` or "
                "`input.trigger_mask`."
            )
        own = [
            pair
            for part in (codes & ~sum(apart), *(codes & line for line in apart))
            for pair in _steps(part, sfreq)
        ]
        # Where each kind of event has its own channel, all have the same code.
        by_name = len(names) > 1 and len({code for _, code in own}) == 1
        found += [Trigger(sample / sfreq, code, name if by_name else str(code)) for sample, code in own]
    return sorted(found), notes


def _codes(path: Path, raw: Any, name: str) -> tuple[Ints | None, float]:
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
            if (np.diff(codes) != 0).mean() < _MOST_CHANGES:
                return codes, source.info["sfreq"]
    return None, raw.info["sfreq"]


def _buttons(codes: Ints, lines: list[int]) -> list[int]:
    """The lines that overlap others, and yet go up and down without them."""

    def changes(levels: Ints) -> Bools:
        return np.asarray(np.diff(levels, prepend=levels[0]) != 0)

    found = []
    for line in lines:
        own, others = codes & line, codes & ~line
        switches = np.flatnonzero(changes(own))
        # A port's lines need not all switch within one sample.
        together = np.convolve(changes(others), np.ones(3), mode="same")[switches] > 0
        overlaps = (own > 0) & (others != np.bitwise_and.reduce(others))
        if switches.size and overlaps.sum() > 1 and together.mean() <= _BY_CHANCE:
            found.append(line)
    return found


def _steps(codes: Ints, sfreq: float) -> list[tuple[int, int]]:
    channel = mne.io.RawArray(codes[None], mne.create_info(["codes"], sfreq, "stim"), verbose="error")
    return _settled(
        mne.find_events(channel, "codes", consecutive=True, shortest_event=1, verbose="error"), codes
    )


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
