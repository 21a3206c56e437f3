"""The result that every decomposition method returns."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from ride_core.core.errors import RideError, did_you_mean, listing
from ride_core.core.signals import TIME_TOLERANCE_MS, Bools, Floats, Ints, delayed, round_half_away
from ride_core.core.trials import Trials


@dataclass(frozen=True)
class Convergence:
    """How the fit ended. A round is one update of waveforms and latencies."""

    rounds: int
    converged: bool
    # Per cluster of unknown latency: the mean absolute change of the latencies in each round.
    latency_change_ms: dict[str, list[float]] = field(default_factory=dict)
    # RIDE only: the most sweeps that any channel needed in each round.
    sweeps: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Decomposition:
    """Waveforms are (channels, samples), in the unit of the data. The dictionaries are keyed by cluster."""

    method: str
    standard: Floats
    reconstructed: Floats  # the sum of the components
    components: dict[str, Floats]  # latency-aligned, at the median latency
    stimulus_locked: dict[str, Floats]  # blurred by jitter; they sum to the standard ERP
    latencies_ms: dict[str, Floats]  # (trials,), relative to the cluster's median
    amplitudes: dict[str, Floats]  # (trials, channels), in the square of the data's unit
    jitter_ms: dict[str, float]
    convergence: Convergence
    trials: Trials = field(repr=False)
    # The next four hold the clusters of unknown latency only.
    no_peak: dict[str, Bools] = field(default_factory=dict)
    max_lag_ms: dict[str, float] = field(default_factory=dict)  # the search radius that was used
    latency_sd_ms: dict[str, Floats] = field(default_factory=dict)  # marginal: each trial's posterior SD
    jitter_determined: dict[str, bool] = field(default_factory=dict)  # marginal: can the data tell?
    warnings: tuple[str, ...] = ()

    @property
    def times_ms(self) -> Floats:
        """The time of each sample of the waveforms."""
        return self.trials.times_ms

    def to_evokeds(self, info: Any = None, unit: Literal["V", "uV"] | None = None) -> dict[str, Any]:
        """Each waveform as an `mne.Evoked`, keyed by its comment.

        Epochs bring their own `info` and are in volts. For an array, give both `info` and the data's `unit`.
        """
        import mne

        info, to_volts = self._info_and_scale(info, unit)
        waveforms = {"standard": self.standard, "reconstructed": self.reconstructed, **self.components}
        waveforms |= {f"{name}_stimulus_locked": form for name, form in self.stimulus_locked.items()}
        count, tmin = len(self.trials.data), self.trials.tmin_ms / 1000
        evokeds = {}
        for comment, waveform in waveforms.items():
            evoked = mne.EvokedArray(waveform * to_volts, info, tmin, comment, count, verbose="error")
            # MNE rounds the first time to a whole number of samples.
            if abs(evoked.times[0] - tmin) > TIME_TOLERANCE_MS / 1000:
                evoked.shift_time(tmin, relative=False)
            evokeds[comment] = evoked
        return evokeds

    def component_trials(self, name: str, aligned: bool = False) -> Floats:
        """Each trial less all the other components, as (trials, channels, samples).

        With `aligned`, each is moved to the component's median latency, with zeros entering.
        """
        lags = self._lags(name)
        trials = self._less([other for other in self.components if other != name])
        if aligned:
            for trial, lag in zip(trials, lags, strict=True):
                trial[:] = delayed(trial, -lag)
        return trials

    def trials_without(self, name: str) -> Floats:
        """Each trial less one component at that trial's latency, as (trials, channels, samples)."""
        return self._less([name])

    def reconstructed_trials(self) -> Floats:
        """Each trial with every component moved to its median latency. Their mean is `reconstructed`."""
        trials = self._less(list(self.components))
        trials += self.reconstructed
        return trials

    def _lags(self, name: str) -> Ints:
        if name not in self.components:
            raise RideError(
                f"There is no component '{name}', only {listing(self.components)}."
                f"{did_you_mean(name, self.components)}"
            )
        return round_half_away(self.latencies_ms[name] / self.trials.sample_ms)

    def _less(self, names: list[str]) -> Floats:
        trials = np.array(self.trials.data)
        for name in names:
            lags = self._lags(name)
            mean_placed = np.zeros_like(self.components[name])
            for trial, lag in zip(trials, lags, strict=True):
                placed = delayed(self.components[name], lag)
                trial -= placed
                mean_placed += placed / len(lags)
            # Shifting alone misses the component's baseline and what enters from outside the epoch. This
            # correction, common to all trials, makes the mean of what is subtracted the stimulus-locked form.
            trials -= self.stimulus_locked[name] - mean_placed
        return trials

    def _info_and_scale(self, info: Any, unit: str | None) -> tuple[Any, float]:
        if self.trials.info is not None:
            if unit not in (None, "V"):
                raise RideError(f"unit is {unit!r}, but Epochs are in volts. Leave unit out.")
            info, unit = self.trials.info if info is None else info, "V"
        if info is None or unit not in ("V", "uV"):
            raise RideError(
                "An array has no channel names and no unit. Give to_evokeds an mne.Info as info, and the "
                "data's unit as unit='V' or unit='uV'."
            )
        channels, sfreq = len(self.standard), self.trials.sfreq
        if info["nchan"] != channels or not np.isclose(info["sfreq"], sfreq):
            raise RideError(
                f"info has {info['nchan']} channels at {info['sfreq']:g} Hz, but the data have {channels} at "
                f"{sfreq:g} Hz. Give the info of these data."
            )
        return info, 1e-6 if unit == "uV" else 1.0
