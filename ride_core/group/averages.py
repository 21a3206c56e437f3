"""Grand averages, with C and R realigned across participants."""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from ride_core.core.errors import RideError, listing
from ride_core.core.records.session import Session
from ride_core.core.signals import Floats, delayed, round_half_away
from ride_core.core.trials import channel_key, find_channel


def common_ground(sessions: list[Session]) -> Session:
    """The time axis that the sessions share, and the channels that all have, in the first one's order."""
    axes = {
        (round(session.sfreq, 6), session.first_sample, session.n_samples): session for session in sessions
    }
    if len(axes) > 1:
        found = listing(
            f"{session.recordings[0].path} ({rate:g} Hz, {n} samples)"
            for (rate, _, n), session in axes.items()
        )
        raise RideError(
            f"Participants differ in sampling rate or epoch length, so they cannot be averaged: {found}. "
            f"Set `resample_hz: {min(axes)[0]:g}` under `preprocess`, and an epochs.window_ms that all of "
            "them hold."
        )
    shared = set.intersection(*({channel_key(name) for name in session.ch_names} for session in sessions))
    names = [name for name in sessions[0].ch_names if channel_key(name) in shared]
    if not names:
        other = next(
            (s for s in sessions if find_channel(sessions[0].ch_names[0], s.ch_names) is None), sessions[-1]
        )
        raise RideError(
            f"The participants share no channel; compare {sessions[0].recordings[0].path} with "
            f"{other.recordings[0].path}. Give their channels the same names, or exclude the odd ones."
        )
    baselines = {session.baseline_ms for session in sessions}
    return replace(
        sessions[0],
        ch_names=names,
        highpass_hz=max(session.highpass_hz for session in sessions),
        lowpass_hz=min((session.lowpass_hz for session in sessions if session.lowpass_hz), default=None),
        baseline_ms=baselines.pop() if len(baselines) == 1 else None,
    )


def realigned(component: Floats, own_ms: float, target_ms: float, sfreq: float) -> Floats:
    """A component moved from its own median latency to the target, with zeros entering."""
    return delayed(component, -int(round_half_away((own_ms - target_ms) * sfreq / 1000)))


class GrandAverage:
    """A running mean in which each participant counts once, however many sessions they have."""

    def __init__(self, ground: Session, sessions: list[Session]) -> None:
        self._ground = ground
        self._sessions_of = Counter(session.participant for session in sessions)
        self._sums: dict[str, Floats] = {}
        self._weights: dict[str, float] = {}
        self._members: defaultdict[str, set[str]] = defaultdict(set)

    def add(self, session: Session, waveforms: dict[str, Floats]) -> None:
        channels, weight = (
            session.channel_indices(self._ground.ch_names),
            1 / self._sessions_of[session.participant],
        )
        for name, waveform in waveforms.items():
            self._sums[name] = self._sums.get(name, np.zeros(1)) + weight * waveform[channels]
            self._weights[name] = self._weights.get(name, 0) + weight
            self._members[name].add(session.participant)

    @property
    def waveforms(self) -> dict[str, Floats]:
        return {name: total / self._weights[name] for name, total in self._sums.items()}

    @property
    def participants(self) -> dict[str, int]:
        """How many are in each waveform."""
        return {name: len(members) for name, members in self._members.items()}
