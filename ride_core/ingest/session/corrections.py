"""Take eye activity and overlap out of a session's epochs, and keep account of blinks and of what went."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ride_core.cleaning.blinks import blink_sizes, find_blinks, frontal_channels
from ride_core.core.errors import listing
from ride_core.core.records.cleaning_record import EVIDENT_BLINK_UV, CleaningRecord
from ride_core.core.records.session import Session, Trial
from ride_core.core.signals import Floats, Ints, subtract_baseline
from ride_core.ingest.session.runs import SurveyedRun
from ride_core.settings.study import Settings

_NOTABLE_SHARE, _LEAST_TRIALS = 0.05, 3
_SHARE_LEFT = 0.2
_USUAL_CHANNELS = ("Fz", "Pz")


@dataclass
class _Account:
    """Of one run. Epochs have the numbers that they had before any was rejected."""

    run: SurveyedRun
    trials: list[tuple[Trial, int]]
    blink_epochs: Ints  # for each blink
    blinks_uv: Floats  # (before and after, blinks, channels)
    courses: Floats  # of the eye sources: (epochs, sources, samples)


class Corrections:
    """Both corrections are linear, so they are fitted to the recordings and applied to the epochs."""

    def __init__(
        self,
        session: Session,
        runs: Sequence[SurveyedRun],
        mixings: Sequence[Floats],
        references: Sequence[Floats],
        settings: Settings,
    ) -> None:
        """`mixings` make the session's channels of each run's, and `references` its new reference."""
        self.session, self.settings, self.record = session, settings, CleaningRecord()
        self._frontal = session.channel_indices(frontal_channels(session.ch_names, session.positions_m)) or []
        self._accounts: list[_Account] = []
        self._patterns, weights = np.empty((len(session.ch_names), 0)), [mixing[:0] for mixing in mixings]
        if settings.preprocess.ocular and any(trial.kept for run in runs for trial in run.trials):
            from ride_core.ingest.session.eye_activity import fit_eye_activity

            self._patterns, weights = fit_eye_activity(
                session, runs, mixings, references, settings, self.record
            )
        self._weights = {run.recording.path: own for run, own in zip(runs, weights, strict=True)}
        self._waveforms = {}
        if settings.preprocess.overlap:
            from ride_core.ingest.session.neighbours import fit_overlap

            without_eyes = [
                mixing - self._patterns @ own for mixing, own in zip(mixings, weights, strict=True)
            ]
            self._waveforms = fit_overlap(
                [
                    (run, run.survey.neighbours, mixing)
                    for run, mixing in zip(runs, without_eyes, strict=True)
                ],
                session.name,
                self.record,
            )

    def apply(self, run: SurveyedRun, epochs: Floats) -> None:
        """In place, to a run's epochs in the session's channels."""
        sfreq, trials = self.session.sfreq, [(t, t.epoch) for t in run.trials if t.epoch is not None]
        eyes = [run.names.index(name) for name in run.channels.eog if name not in run.bad]
        blinks = find_blinks(epochs, run.cut.data[:, eyes], self._frontal, sfreq)
        before, courses = blink_sizes(epochs, blinks, sfreq), self._weights[run.recording.path] @ run.cut.data
        if self._patterns.size:
            for epoch, course in zip(epochs, courses, strict=True):
                epoch -= self._patterns @ course
        sizes = np.array([before, blink_sizes(epochs, blinks, sfreq)])
        if run.survey.neighbours:
            for index, trial in {index: trial for trial, index in trials}.items():
                if np.ptp(epochs[index], axis=-1).any():  # a flat one is to be rejected as such
                    epochs[index] -= run.survey.neighbours.contribution(trial, self._waveforms)
        self._accounts.append(_Account(run, trials, np.nonzero(blinks)[0], sizes, courses))
        if run.survey.found_bad is not None:
            self.record.bad_channels = (self.record.bad_channels or {}) | run.survey.found_bad

    def finish(self, epochs: Floats) -> CleaningRecord:
        """The record, for the trials that were kept in the end, which have these epochs."""
        self._count_blinks()
        if self.settings.preprocess.ocular or self.settings.preprocess.overlap:
            self._keep_erps(epochs)
        return self.record

    def _count_blinks(self) -> None:
        record, found, sizes = self.record, Counter[str](), []
        for account in self._accounts:
            kept, blinking = [(t, index) for t, index in account.trials if t.kept], set(account.blink_epochs)
            found.update(trial.condition for trial, index in kept if index in blinking)
            sizes.append(account.blinks_uv[:, np.isin(account.blink_epochs, [index for _, index in kept])])
        counts = Counter(trial.condition for trial in self.session.trials if trial.kept)
        # With neither an eye channel nor a frontal one, nobody can say that there were no blinks.
        if self._frontal or any(account.run.channels.eog for account in self._accounts):
            record.trials_with_blink = {condition: found[condition] for condition in counts}
        if not found:
            return
        before, after = np.concatenate(sizes, axis=1).mean(axis=1)
        channel = max(self._frontal or range(len(before)), key=lambda index: abs(before[index]))
        record.blink_channel, record.blink_uv = self.session.ch_names[channel], float(before[channel])
        if self.settings.preprocess.ocular:
            record.blink_after_uv = float(after[channel])
        frequent = any(n >= max(_LEAST_TRIALS, _NOTABLE_SHARE * counts[key]) for key, n in found.items())
        if frequent and abs(after[channel]) >= max(EVIDENT_BLINK_UV, _SHARE_LEFT * abs(before[channel])):
            record.warnings["blinks"] = _blink_warning(record, counts)

    def _keep_erps(self, epochs: Floats) -> None:
        """At a few channels, to keep the session's record small."""
        stages = {name: self._stages(name, epochs) for name in self.settings.trials.conditions}
        stages = {name: own for name, own in stages.items() if own}
        if not stages:
            return
        erps = np.array([list(own.values()) for own in stages.values()])
        changed = np.ptp(np.diff(erps, axis=1), axis=-1).max(axis=0).argmax(axis=1)
        usual = [index for name in _USUAL_CHANNELS for index in self.session.channel_indices([name]) or []]
        shown = list(dict.fromkeys([*changed, *usual, np.ptp(erps[:, -1], axis=-1).max(axis=0).argmax()]))[:4]
        self.record.erps_uv = {
            condition: {
                stage: {self.session.ch_names[index]: erp[index].round(3).tolist() for index in shown}
                for stage, erp in own.items()
            }
            for condition, own in stages.items()
        }

    def _stages(self, condition: str, epochs: Floats) -> dict[str, Floats]:
        """A condition's ERP before the corrections and after each, worked back from the last."""
        totals: dict[str, Floats] = defaultdict(lambda: np.zeros(epochs.shape[1:]))
        count = 0
        for account in self._accounts:
            for trial, index in account.trials:
                if trial.epoch is not None and trial.condition == condition:
                    count += 1
                    totals["left"] += epochs[trial.epoch]
                    totals["ocular"] += self._patterns @ account.courses[index]
                    if neighbours := account.run.survey.neighbours:
                        totals["overlap"] += neighbours.contribution(trial, self._waveforms)
        if not count:
            return {}
        erp, stages = totals["left"] / count, {}
        for step in ("overlap", "ocular"):
            if getattr(self.settings.preprocess, step):
                if self.settings.epochs.baseline_ms and self.session.baseline_ms:
                    subtract_baseline(totals[step], self.session.times_ms, self.session.baseline_ms)
                stages[step], erp = erp, erp + totals[step] / count
        return {"before": erp, **dict(reversed(stages.items()))}


def _blink_warning(record: CleaningRecord, counts: Counter[str]) -> str:
    shares = listing(f"{n / counts[name]:.0%} in {name}" for name, n in record.trials_with_blink.items())
    size = f"{abs(record.blink_uv or 0):.0f} µV at {record.blink_channel}"
    found = f"Kept trials hold blinks ({shares}) of about {size}"
    if record.blink_after_uv is None:
        return f"{found}, and nothing corrects them. They can pass for a late component, or for an effect."
    return f"{found}, and the correction left {abs(record.blink_after_uv):.0f} µV of them."
