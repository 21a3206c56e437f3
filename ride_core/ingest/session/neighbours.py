"""A recording's events as the overlap model sees them, and what its neighbours add to each trial's epoch."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ride_core.cleaning.overlap import Kind, OverlapModel, Stream, slow_noise
from ride_core.core.errors import RideError
from ride_core.core.records.cleaning_record import CleaningRecord
from ride_core.core.records.session import Trial
from ride_core.core.signals import Bools, Floats
from ride_core.ingest.recordings.marks import Span
from ride_core.ingest.session.run import Run
from ride_core.settings.study import Settings

# The brain's response does not end because the epoch does.
_SHORTEST_RESPONSE_MS = 800
_COARSEST_KNOTS_MS = 20
_LEAST_FITTED_SHARE = 0.25
# Factors on an ERP's slow noise. Intervals of 350 to 950 ms give 1.1, and of 550 to 650 ms about 2.
_NOTABLE_NOISE, _MOST_NOISE = 2.0, 4.0
_LEAST_SPREAD_MS = 60  # of the middle 80% of the intervals

Waveforms = dict[Kind, Floats]


class Neighbours:
    """An event is a kind and a sample. A trial's own events are its stimulus, response and markers."""

    def __init__(self, run: Run, spans: list[Span], usable: Bools, sfreq: float, settings: Settings) -> None:
        first, last = (round(ms / 1000 * sfreq) for ms in settings.epochs.window_ms)
        self.sfreq, self.first, self.n_samples = sfreq, first, last - first + 1
        start = min(first + 1, 0)  # so that epochs that merely touch do not overlap
        length = max(last, round(_SHORTEST_RESPONSE_MS / 1000 * sfreq)) - start
        # A response is prepared for as long as it lingers. Any other marker is taken for a stimulus.
        names = settings.trials.markers(settings.ride.markers)
        self.offsets = {name: -(length // 2) if name == "r" else start for name in ("s", *names)}
        owners = self._owners(run)
        events = sorted(owners, key=lambda event: (event[1] + self.offsets[event[0][0]], event))
        self._owners_of = [owners[event] for event in events]
        breaks = np.sort([round(span.start_s * sfreq) for span in spans if span.breaks])
        self._breaks, self._stretch_of = breaks, np.searchsorted(breaks, [s for _, s in events], "right")
        for span in spans:
            if span.breaks:
                # Events may be missing there, and those on one side do not reach the other.
                usable[max(0, round(span.start_s * sfreq) - length) : round(span.stop_s * sfreq) + length] = (
                    False
                )
        starts = np.array([sample + self.offsets[kind[0]] for kind, sample in events], dtype=np.int64)
        self.stream = Stream([kind for kind, _ in events], starts, length, usable, sfreq)
        self.sums: Waveforms = {}

    def _sample(self, time_s: float) -> int:
        return round(time_s * self.sfreq)

    def _owners(self, run: Run) -> dict[tuple[Kind, int], set[int]]:
        """Each event, with the stimuli (as samples) that it belongs to."""
        placed = [(trial.onset_s, trial) for trial in run.trials if trial.onset_s is not None]
        conditions: dict[int, set[str]] = defaultdict(set)
        for onset_s, trial in placed:
            conditions[self._sample(onset_s)].add(trial.condition)
        # A stimulus in two conditions is still one stimulus.
        owners = {(("s", *sorted(names)), sample): {sample} for sample, names in conditions.items()}
        for name in set(self.offsets) - {"s"}:
            for time_s, stimulus_s in _marks(placed, name, run.marks_s.get(name, [])):
                own = owners.setdefault(((name,), self._sample(time_s)), set())
                own |= set() if stimulus_s is None else {self._sample(stimulus_s)}
        return owners

    def add_up(self, data: Floats, to_uv: float) -> None:
        self.sums = {kind: to_uv * total for kind, total in self.stream.sums(data).items()}

    def contribution(self, trial: Trial, waveforms: Waveforms) -> Floats:
        """Of all events but its own to a trial's epoch, as (channels, samples)."""
        sample = self._sample(trial.onset_s or 0)
        start, stretch = sample + self.first, np.searchsorted(self._breaks, sample, "right")
        total = np.zeros((len(next(iter(waveforms.values()))), self.n_samples))
        for event, there, lags in self.stream.reaching(start, start + self.n_samples):
            if sample not in self._owners_of[event] and self._stretch_of[event] == stretch:
                total[:, there] += waveforms[self.stream.kinds[event]][:, lags]
        return total


def _marks(
    placed: list[tuple[float, Trial]], name: str, marks_s: Sequence[float]
) -> Iterator[tuple[float, float | None]]:
    """The time of each response or marker, and of the stimulus that it belongs to."""
    pairs = [(s, trial.delays_ms[name] / 1000) for s, trial in placed if name in trial.delays_ms]
    # Logs write 0 or -1 where nobody pressed.
    pairs = [(s, delay) for s, delay in pairs if np.isfinite(delay) and (name != "r" or delay > 0)]
    marks = np.sort(marks_s)
    free = np.ones(len(marks), dtype=bool)
    for onset_s, delay_s in pairs:
        near = slice(*np.searchsorted(marks, onset_s + delay_s + np.array([-1e-5, 1e-5])))
        free[near] = False
        yield next(iter(marks[near]), onset_s + delay_s), onset_s
    # One that no trial took goes to the stimulus from which its delay is the most usual.
    usual_s, onsets = np.median([delay for _, delay in pairs] or 0), np.array([s for s, _ in placed])
    for time_s in marks[free]:
        possible = onsets[onsets < time_s] if name == "r" else onsets
        yield time_s, possible[np.abs(time_s - possible - usual_s).argmin()] if possible.size else None


def fit_overlap(
    own: Sequence[tuple[Run, Neighbours | None, Floats]], name: str, record: CleaningRecord
) -> Waveforms:
    """One model for all runs, in the channels that each one's matrix makes of its own. Refuses an
    unsound one.
    """
    parts = [(run, part, mixing) for run, part, mixing in own if part and any(t.kept for t in run.trials)]
    if not parts:
        return {}
    first = parts[0][1]
    record.overlap_fitted_share = float(np.concatenate([part.stream.usable for _, part, _ in parts]).mean())
    if record.overlap_fitted_share < _LEAST_FITTED_SHARE:
        raise RideError(
            f"{name}: only {record.overlap_fitted_share:.0%} of the recording is free of bad spans, breaks "
            "and large artefacts, too little for preprocess.overlap. Mark noisy channels as bad, or remove "
            "the setting."
        )
    model = OverlapModel([part.stream for _, part, _ in parts])
    if model.knot_step > max(1, _COARSEST_KNOTS_MS / 1000 * first.sfreq):
        raise RideError(
            f"{name}: {len(model.kinds)} kinds of event are too many for preprocess.overlap at this length "
            "of epoch. Merge conditions, or shorten epochs.window_ms."
        )
    record.overlap_windows_ms = {
        key: [1000 * lag / first.sfreq for lag in (offset, offset + model.length)]
        for key, offset in first.offsets.items()
        if any(kind[0] == key for kind in model.kinds)
    }
    _judge_intervals([(run, part) for run, part, _ in parts], model, name, record)
    return model.solve(
        [{kind: mixing @ total for kind, total in part.sums.items()} for _, part, mixing in parts]
    )


def _judge_intervals(
    parts: list[tuple[Run, Neighbours]], model: OverlapModel, name: str, record: CleaningRecord
) -> None:
    """Regular intervals leave the waveforms open, and the subtraction then adds more than it takes away."""
    errors, sfreq = model.errors(), parts[0][1].sfreq
    totals: dict[str, Floats] = {}
    counts: dict[str, int] = defaultdict(int)
    for run, part in parts:
        for trial in run.trials:
            if trial.kept:
                totals[trial.condition] = totals.get(trial.condition, 0) + part.contribution(trial, errors)
                counts[trial.condition] += 1
    added = max(slow_noise(total / np.sqrt(counts[key]), sfreq) for key, total in totals.items())
    record.overlap_noise = factor = float(np.hypot(1, added))
    low, high = np.percentile(
        [t.next_trial_ms for run, _ in parts for t in run.trials if t.next_trial_ms] or [np.inf],
        (10, 90),
        method="nearest",
    )
    intervals = f"the intervals between stimuli (mostly {low:.0f} to {high:.0f} ms)"
    # With a fixed interval, everything rests on a run's first and last trials, however small the factor.
    if factor > _MOST_NOISE or (high < 1000 * (model.length - 1) / sfreq and high - low < _LEAST_SPREAD_MS):
        raise RideError(
            f"{name}: {intervals} are too regular for preprocess.overlap to tell one trial's response from "
            "its neighbours'. It needs intervals that vary by a few hundred ms. Remove the setting, and end "
            "epochs.window_ms before the next stimulus if you can."
        )
    if factor > _NOTABLE_NOISE:
        record.warnings["overlap_noise"] = (
            f"Removing the overlap raises the ERP's slow noise about {factor:.0f}-fold, since {intervals} "
            "vary little. Slow waves in this participant's ERP are uncertain."
        )
