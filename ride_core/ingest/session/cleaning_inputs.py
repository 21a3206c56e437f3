"""What cleaning needs from a whole recording, gathered before its epochs are cut and it is let go."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ride_core.cleaning.artefacts import LARGE_UV, large_artefacts
from ride_core.cleaning.bad_channels import LEAST_CHANNELS, LEAST_SECONDS, find_bad_channels
from ride_core.cleaning.blinks import HALF_BLINK_S, find_blinks, frontal_channels
from ride_core.cleaning.traces import coarse, coarse_step, remove_drift, widened
from ride_core.core.errors import RideError
from ride_core.core.signals import Bools, Floats
from ride_core.ingest.session.run import Run
from ride_core.ingest.signals.preprocessing import Signal
from ride_core.settings.study import Settings

if TYPE_CHECKING:
    from ride_core.ingest.session.neighbours import Neighbours

# What is slower than this counts as drift. Against the EEG, blinks stand out most above about 1.5 Hz.
_DRIFT_S, _OCULAR_DRIFT_S = 1.0, 0.5


@dataclass
class RunSurvey:
    """Arrays have the run's channels, and are in microvolts."""

    found_bad: dict[str, str] | None = None
    training: Floats = field(default_factory=lambda: np.empty((0, 0)))  # see `cleaning.ocular.Training`
    in_blink: Bools = field(default_factory=lambda: np.empty(0, dtype=bool))
    training_hz: float = 0.0
    neighbours: "Neighbours | None" = None


class _Rough:
    """The signal at about 100 Hz. Of stored epochs, only those of kept trials."""

    def __init__(self, run: Run, signal: Signal) -> None:
        self.run, self.signal, self.step = run, signal, coarse_step(signal.sfreq)
        self.sfreq, self.data = signal.sfreq / self.step, coarse(signal.data, self.step)
        self.data *= 1e6
        self.conditions = {trial.epoch: trial.condition for trial in run.trials if trial.epoch is not None}
        if signal.is_epoched:
            self.data = self.data[list(self.conditions)]
        self.marked = np.zeros((*self.data.shape[:-2], self.data.shape[-1]), dtype=bool)
        for span in [] if signal.is_epoched else signal.spans:
            self.marked[
                max(0, int(span.start_s * self.sfreq)) : max(0, int(span.stop_s * self.sfreq) + 1)
            ] = True

    @property
    def brain(self) -> list[str]:
        return [name for name in self.run.channels.brain if name not in self.signal.bad]

    @property
    def eyes(self) -> list[str]:
        return [name for name in self.run.channels.eog if name not in self.signal.bad]

    def of(self, names: list[str], data: Floats | None = None) -> Floats:
        return (self.data if data is None else data)[..., self.signal.rows(names), :]

    def blinks(self, data: Floats | None = None) -> Bools:
        brain = self.brain
        frontal = [brain.index(name) for name in frontal_channels(brain, self.run.positions_m)]
        return find_blinks(self.of(brain, data), self.of(self.eyes, data), frontal, self.sfreq)

    def level(self, data: Floats, left_out: Bools, drift_s: float = _DRIFT_S) -> tuple[Floats, Bools]:
        """The other samples as (channels, samples) without drift, and which they are. It changes `data`."""
        remove_drift(data, drift_s * self.sfreq)
        chosen = ~widened(left_out, drift_s * self.sfreq / 2)
        return np.moveaxis(data, -2, 0)[:, chosen], chosen


def survey(run: Run, signal: Signal, settings: Settings) -> RunSurvey:
    """Also adds the channels that it finds bad to the signal's."""
    preprocess, found = settings.preprocess, RunSurvey()
    if not (preprocess.bad_channels or preprocess.ocular or preprocess.overlap):
        return found
    if preprocess.overlap:
        _refuse_stored_epochs(run, signal)
    rough = _Rough(run, signal)
    if not rough.data.size or not rough.brain:
        return found
    if preprocess.bad_channels:
        found.found_bad = _bad_channels(rough)
        signal.bad = [name for name in signal.names if name in signal.bad or name in (found.found_bad or ())]
    if preprocess.ocular:
        _refuse_without_guides(rough, preprocess.ocular)
    if preprocess.ocular or preprocess.overlap:
        from ride_core.ingest.session.neighbours import Neighbours

        blinks = rough.blinks() if preprocess.ocular else None
        limit_uv = min(LARGE_UV, preprocess.reject_uv or LARGE_UV)
        disturbed = rough.marked | large_artefacts(rough.of(rough.brain), rough.sfreq, limit_uv, blinks)
        if blinks is not None:
            found.training, found.in_blink = _training(rough, blinks, disturbed, settings)
            found.training_hz = rough.sfreq
        if preprocess.overlap:
            usable = np.zeros(signal.data.shape[-1], dtype=bool)
            usable[: disturbed.size * rough.step] = np.repeat(~disturbed, rough.step)
            found.neighbours = Neighbours(run, signal.spans, usable, signal.sfreq, settings)
            found.neighbours.add_up(signal.data, 1e6)
    return found


def _refuse_stored_epochs(run: Run, signal: Signal) -> None:
    if signal.is_epoched or run.recording.metadata().get("RecordingType") == "epoched":
        raise RideError(
            f"{run.recording.path} holds stored epochs. preprocess.overlap needs the continuous recording, "
            "with all its events and the time between the epochs. Use that, or remove the setting."
        )


def _refuse_without_guides(rough: _Rough, method: str) -> None:
    frontal = frontal_channels(rough.brain, rough.run.positions_m)
    if rough.eyes or (method == "ica" and frontal):
        return
    other = "set `ocular: ica`, which can go by the frontal channels" if frontal else "remove the setting"
    raise RideError(
        f"{rough.run.recording.path} has no usable eye channel{'' if frontal else ' or frontal channel'} for "
        f"`ocular: {method}`. Name one under channels.types, as in {{EXG1: eog}}, or {other}."
    )


def _bad_channels(rough: _Rough) -> dict[str, str] | None:
    run = rough.run
    judged = [name for name in rough.brain if name != run.recording_reference]
    data, _ = rough.level(rough.data.copy(), rough.marked | rough.blinks())
    if data.shape[1] < LEAST_SECONDS * rough.sfreq:
        data, _ = rough.level(rough.data.copy(), rough.marked)
    if len(judged) < LEAST_CHANNELS or data.shape[1] < LEAST_SECONDS * rough.sfreq:
        run.notes.append(
            f"{run.recording.path.name}: bad channels were not sought, which needs {LEAST_CHANNELS} brain "
            f"channels and {LEAST_SECONDS} s of data. Mark any in channels.tsv."
        )
        return None
    reasons = find_bad_channels(rough.of(judged, data), rough.of(rough.eyes, data), rough.sfreq)
    found = {judged[row]: reason for row, reason in reasons.items()}
    # A reference outside the brain channels, such as a mastoid, would pass its noise on to all of them.
    skipped = (*judged, *rough.signal.bad, run.recording_reference)
    if further := [name for name in run.channels.reference if name not in skipped]:
        reasons = find_bad_channels(
            rough.of(further + judged, data),
            rough.of([name for name in rough.eyes if name not in further], data),
            rough.sfreq,
        )
        found |= {name: reasons[row] for row, name in enumerate(further) if row in reasons}
    return found


def _training(rough: _Rough, blinks: Bools, disturbed: Bools, settings: Settings) -> tuple[Floats, Bools]:
    from ride_core.cleaning.overlap import subtract_events
    from ride_core.ingest.session.neighbours import Neighbours

    residual = rough.data.copy()
    if rough.signal.is_epoched:
        conditions, sound = np.array(list(rough.conditions.values())), disturbed.sum(axis=1) == 0
        disturbed = disturbed | ~sound[:, None]
        for condition in set(conditions[sound]):
            residual[conditions == condition] -= residual[sound & (conditions == condition)].mean(axis=0)
    else:
        subtract_events(residual, Neighbours(rough.run, [], ~disturbed, rough.sfreq, settings).stream)
    # Where the ERP that was taken out holds a blink, the trials without one now hold its negative.
    blinks = blinks | rough.blinks(rough.data - residual)
    data, chosen = rough.level(residual, disturbed, _OCULAR_DRIFT_S)
    return data, widened(blinks, HALF_BLINK_S * rough.sfreq)[chosen]
