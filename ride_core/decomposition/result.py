"""The result that every decomposition method returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ride_core.core.errors import RideError, did_you_mean, listing
from ride_core.core.results import Summarised, trials_frame
from ride_core.core.signals import (
    TIME_TOLERANCE_MS,
    Bools,
    Floats,
    Ints,
    clipped_window,
    delayed,
    round_half_away,
)
from ride_core.core.trials import Trials
from ride_core.core.units import unit_column
from ride_core.decomposition.template_match import match_with_others

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True)
class Convergence:
    """How the fit ended. A round is one update of waveforms and latencies."""

    rounds: int
    converged: bool
    # Per cluster of unknown latency: the mean absolute change of the latencies in each round.
    latency_change_ms: dict[str, list[float]] = field(default_factory=dict)
    # RIDE only: the most sweeps that any channel needed in each round.
    sweeps: list[int] = field(default_factory=list)


@dataclass(frozen=True, repr=False)
class Decomposition(Summarised):
    """The result of `decompose`.

    Waveforms are (channels, samples), in the unit of the data. The dictionaries are keyed by cluster.

    Attributes:
        method: The method that made it.
        standard: The ordinary, stimulus-locked ERP.
        reconstructed: The ERP without the blur of jitter: the sum of `components`.
        components: Each component, latency-aligned and lying at its median latency.
        stimulus_locked: Each component as jitter blurs it. These sum to `standard`.
        latencies_ms: Each trial's latency less the cluster's median. Their spread can be compared between
            decompositions, and their mean cannot.
        amplitudes: (trials, channels): the mean product of the component with the aligned trial less the
            other components, in the square of the data's unit.
        jitter_ms: The SD of the latencies.
        convergence: How the fit ended: `rounds`, `converged`, `latency_change_ms` and `sweeps`.
        no_peak: For clusters of unknown latency: the trials whose latency had to be drawn at random.
        max_lag_ms: For the same clusters: the search radius that was used.
        latency_sd_ms: For `marginal`: each trial's posterior SD.
        jitter_determined: For `marginal`: whether the data determine the jitter.
        size_determined: For `marginal`: whether the data show that the cluster is there at all.
        warnings: Reasons for caution, each also raised as a `RideWarning`.
        windows_ms: The windows that were used, from the stimulus, with each event at its median.
        rt_ms: The response times that were given.
        markers_ms: The further events' times that were given.
    """

    method: str
    standard: Floats
    reconstructed: Floats
    components: dict[str, Floats]
    stimulus_locked: dict[str, Floats]
    latencies_ms: dict[str, Floats]
    amplitudes: dict[str, Floats]
    jitter_ms: dict[str, float]
    convergence: Convergence
    trials: Trials
    no_peak: dict[str, Bools] = field(default_factory=dict)
    max_lag_ms: dict[str, float] = field(default_factory=dict)
    latency_sd_ms: dict[str, Floats] = field(default_factory=dict)
    jitter_determined: dict[str, bool] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    windows_ms: dict[str, tuple[float, float]] = field(default_factory=dict)
    rt_ms: Floats | None = None
    markers_ms: dict[str, Floats] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    size_determined: dict[str, bool] = field(default_factory=dict)
    _residue: Floats | None = None  # what RIDE's clusters left of the ERP, before one of them took it up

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

    def template_match(self, name: str) -> Floats:
        """Each trial's correlation with the mean of the others, all aligned and less the other components.

        It is taken over the component's window and the latency channels, each channel less its own mean.
        Aligning lines up noise too, so it lies above 0 even where there is no component.
        """
        trials = self.component_trials(name, aligned=True)[:, self.options["latency_channels"]]
        return match_with_others(
            trials, self._lags(name), clipped_window(self.times_ms, self.windows_ms[name])
        )

    def to_data_frame(self, picks: Any = None) -> "DataFrame":
        """A row for each trial: its times, latencies, matches and amplitudes, and the metadata of Epochs.

        Amplitudes are the mean over `picks`: names or indices, by default the latency channels. For
        Epochs, the column `unit` has theirs.
        """
        picks = self.options["latency_channels"] if picks is None else picks
        channels = self.trials.channel_indices(picks, "picks")
        columns: dict[str, Any] = {} if self.rt_ms is None else {"rt_ms": self.rt_ms}
        columns |= {f"marker_{name}_ms": times for name, times in self.markers_ms.items()}
        for name, no_peak in self.no_peak.items():
            columns[f"latency_{name}_ms"], columns[f"no_peak_{name}"] = self.latencies_ms[name], no_peak
            columns[f"match_{name}"] = self.template_match(name)
        columns |= {f"latency_sd_{name}_ms": sd for name, sd in self.latency_sd_ms.items()}
        for name, amplitudes in self.amplitudes.items():
            columns[f"amplitude_{name}"] = amplitudes[:, channels].mean(axis=1)
        return trials_frame(columns | unit_column(self.trials, channels), self.trials)

    def save_mat(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the MATLAB variable `results`, with the RIDE toolbox's fields. Volts become microvolts.

        Args:
            path: The file, usually ending in `.mat`.
            overwrite: Whether to replace a file that exists.
        """
        from ride_core.decomposition.matlab import save_mat

        save_mat(self, path, overwrite)

    def plot(self, picks: Any = None, *, axes: Any = None, show: bool = True) -> "Figure":
        """The standard and the reconstructed ERP, the aligned components, and the blurred ones.

        Args:
            picks: Channels to average: names, indices or a type. By default the one where the ERP is largest.
            axes: Three Matplotlib axes to draw in.
            show: Whether to show the figure.
        """
        from ride_core.plots import canvas, picking
        from ride_core.plots.results import decomposition_figures

        view = picking.view_of(self.trials, picks, self.reconstructed)
        return canvas.draw_for_user(decomposition_figures.waveforms, axes, show, self, view)

    def plot_trials(
        self, picks: Any = None, *, sort_by: str | None = None, axes: Any = None, show: bool = True
    ) -> "Figure":
        """Images of the trials: as recorded, each component with the others removed, and reconstructed.

        Args:
            picks: As for `plot`.
            sort_by: `rt`, the name of a cluster, or `trial`. By default the first of these that varies.
            axes: Two rows of axes, with a column for each component and two more.
            show: Whether to show the figure.
        """
        from ride_core.plots import canvas, picking
        from ride_core.plots.results import trial_figures

        view = picking.view_of(self.trials, picks, self.reconstructed)
        virtual = on_virtual_channels(self, view.weights[None])
        return canvas.draw_for_user(
            trial_figures.trial_images, axes, show, virtual, view.unit, sort_by, view.title
        )

    def plot_topomaps(
        self,
        times_ms: float | Sequence[float] | None = None,
        *,
        picks: Any = None,
        info: Any = None,
        axes: Any = None,
        show: bool = True,
    ) -> "Figure":
        """Each latency-aligned component's maps over time, on one colour scale.

        Args:
            times_ms: By default about eight, spread from the stimulus to the end of the epoch.
            picks: The channels to map. By default the good EEG channels that have positions.
            info: For an array: an `mne.Info` with the channels' positions.
            axes: One for each component, or one for each map.
            show: Whether to show the figure.
        """
        from ride_core.plots import canvas, picking
        from ride_core.plots.results import decomposition_figures

        scalp = picking.scalp_of(self.trials, picks, info)
        return canvas.draw_for_user(decomposition_figures.topomaps, axes, show, self, scalp, times_ms)

    def _summary(self) -> dict[str, str]:
        jitters = [
            f"{name} {ms:.0f} ms" + ("" if self.jitter_determined.get(name, True) else " (not determined)")
            for name, ms in self.jitter_ms.items()
            if name != "s"
        ]
        return {
            "method": self.method,
            "trials": str(len(self.latencies_ms["s"])),
            "channels": str(len(self.standard)),
            "epoch": f"{self.times_ms[0]:.0f} to {self.times_ms[-1]:.0f} ms",
            "components": listing(self.components),
            "jitter": listing(jitters),
            "converged": "yes" if self.convergence.converged else "no",
        }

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


def on_virtual_channels(result: Decomposition, weights: Floats) -> Decomposition:
    """The waveforms and trials through spatial filters, one for each row of `weights`."""
    return replace(
        result,
        standard=weights @ result.standard,
        reconstructed=weights @ result.reconstructed,
        components={name: weights @ form for name, form in result.components.items()},
        stimulus_locked={name: weights @ form for name, form in result.stimulus_locked.items()},
        trials=replace(result.trials, data=weights @ result.trials.data, ch_names=None, info=None),
    )
