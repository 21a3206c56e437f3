"""One condition's kept trials in one session, and their decomposition."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ride_core.core.records.session import Session
from ride_core.core.signals import Floats, Ints
from ride_core.core.trials import Trials
from ride_core.decomposition.api import decompose
from ride_core.decomposition.result import Decomposition, on_virtual_channels
from ride_core.settings.analysis import RideSettings
from ride_core.settings.study import Settings


@dataclass(frozen=True)
class ConditionTrials:
    trials: Trials  # in microvolts
    delays_ms: dict[str, Floats]  # of the response, "r", and of the markers that its condition has

    def __len__(self) -> int:
        return len(self.trials.data)

    @property
    def rt_ms(self) -> Floats | None:
        return self.delays_ms.get("r")

    def with_data(self, data: Floats) -> Self:
        return replace(self, trials=replace(self.trials, data=data))

    def subset(self, indices: Ints, buffer: Floats) -> "ConditionTrials":
        delays_ms = {name: delays[indices] for name, delays in self.delays_ms.items()}
        return ConditionTrials(self.trials.draw(indices, buffer), delays_ms)


def load_condition(session: Session, epochs: Floats, *conditions: str) -> ConditionTrials:
    """The trials of one condition, or of several one after the other. There must be at least one."""
    kept = [trial for condition in conditions for trial in session.kept(condition)]
    data = np.asarray(epochs[[trial.epoch for trial in kept if trial.epoch is not None]])
    delays_ms = {name: np.array([trial.delays_ms[name] for trial in kept]) for name in kept[0].delays_ms}
    return ConditionTrials(Trials(data, session.sfreq, session.tmin_ms, tuple(session.ch_names)), delays_ms)


def reason_to_leave_out(session: Session, condition: str, min_trials: int, ride: RideSettings) -> str | None:
    if all(record.failure for record in session.recordings):
        return "no recording could be used"
    kept, least = len(session.kept(condition)), max(min_trials, len(ride.windows_ms))
    return f"too few trials: {kept} kept, {least} needed" if kept < least else None


def analysed_conditions(session: Session, conditions: Iterable[str], settings: Settings) -> list[str]:
    least, ride = settings.epochs.min_trials, settings.ride
    return [name for name in conditions if not reason_to_leave_out(session, name, least, ride)]


def decompose_condition(
    kept: ConditionTrials, ride: RideSettings, method: str, seed: int, threads: int = 1
) -> Decomposition:
    """Decompose with the study's settings, less the clusters that this condition or method cannot have."""
    windows_ms = {
        name: window
        for name, window in ride.windows_of(method).items()
        if name in ("s", *ride.latent_clusters, *kept.delays_ms)
    }
    return decompose(
        kept.trials,
        windows_ms,
        rt_ms=kept.rt_ms,
        markers_ms={name: delays for name, delays in kept.delays_ms.items() if name != "r"},
        method=method,
        seed=seed,
        threads=threads,
        **ride.options_of(method),
    )


def decompose_by_each(
    kept: ConditionTrials, ride: RideSettings, seed: int, threads: int = 1
) -> dict[str, Decomposition]:
    """By the prefix of each method's waveforms."""
    return {
        ride.prefix(method): decompose_condition(kept, ride, method, seed, threads) for method in ride.methods
    }


def without_data(result: Decomposition) -> Decomposition:
    """The result as it is stored: the session's epochs hold its trials already."""
    return replace(result, trials=result.trials.without_data())


def waveforms_of(result: Decomposition, prefix: str = "", *, blurred: bool = False) -> dict[str, Floats]:
    """Waveforms by the names that tables and Evoked comments use."""
    own = {"reconstructed": result.reconstructed, **result.components}
    if blurred:
        own |= {f"{name}_stimulus_locked": form for name, form in result.stimulus_locked.items()}
    return {"standard": result.standard} | {prefix + name: waveform for name, waveform in own.items()}


def waveforms_of_each(results: dict[str, Decomposition]) -> dict[str, Floats]:
    return {
        name: form
        for prefix, result in results.items()
        for name, form in waveforms_of(result, prefix, blurred=True).items()
    }


def through_filter(result: Decomposition, kept: ConditionTrials, weights: Floats) -> Decomposition:
    """The result on virtual channels, one for each row of `weights`, with the condition's trials."""
    return on_virtual_channels(replace(result, trials=kept.trials), weights)
