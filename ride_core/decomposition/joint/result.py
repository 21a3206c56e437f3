"""What the joint fit returns. It holds no trials."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ride_core.core.errors import RideError, did_you_mean, listing
from ride_core.core.results import Summarised
from ride_core.core.signals import Floats
from ride_core.core.trials import Trials
from ride_core.core.units import unit_column
from ride_core.decomposition.marginal.basis import Sines

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

QUANTITIES = ("size", "latency", "jitter")
# How the reasons start for which a value is withheld because of that very value.
TOO_WEAK = "C is absent, too weak for this noise"
TOO_VARIABLE = "C's latencies may fill the whole search range"


class Estimate(NamedTuple):
    size: float
    latency_ms: float
    jitter_ms: float


@dataclass(frozen=True)
class Shape:
    """C in a single trial, with a peak of 1."""

    sines: Sines
    coefficients: Floats
    peak_ms: float

    def at(self, from_peak_ms: Floats) -> Floats:
        return np.tensordot(self.coefficients, self.sines.at(from_peak_ms + self.peak_ms), 1)

    def blurred(self, times_ms: Floats, peaks_ms: Floats, shares: Floats) -> Floats:
        return np.asarray(self.coefficients @ self.sines.blurred(times_ms, peaks_ms - self.peak_ms, shares))


@dataclass(frozen=True, repr=False)
class JointFit(Summarised):
    """The result of `compare_conditions`.

    The dictionaries are keyed by condition. Waveforms are (channels, samples), in the unit of the data.
    A size, latency or jitter that the data do not determine is NaN, and so is its standard error.

    Attributes:
        size: C's signed peak in the mean of `channels`.
        latency_ms: The median over trials of that peak's time, from stimulus onset.
        jitter_ms: The SD of that time over trials.
        size_se: The standard error of the size.
        latency_se_ms: That of the latency.
        jitter_se_ms: That of the jitter.
        reasons: Why, for each of `size`, `latency` and `jitter` that is NaN.
        channels: The indices of the channels in which the size was taken.
        channel_names: Their names, where the data have any.
        shape_warning: How the conditions' C differ in shape or topography; None if they do not seem to.
        slow_wave: The slow, stimulus-locked wave beside C, in the mean of `channels`: its level from C's peak
            to the end of C's window, less that before the window. It is drawn towards 0.
        trial_latencies_ms: Each trial's expected latency, from stimulus onset. RTs went into it.
        trial_latency_sd_ms: How uncertain that is.
        times_ms: The time of each sample.
        standard: The ordinary ERP.
        topography: C in each channel, as a share of C in the mean of `channels`.
    """

    size: dict[str, float]
    latency_ms: dict[str, float]
    jitter_ms: dict[str, float]
    size_se: dict[str, float]
    latency_se_ms: dict[str, float]
    jitter_se_ms: dict[str, float]
    reasons: dict[str, dict[str, str]]
    channels: tuple[int, ...]
    channel_names: tuple[str, ...] | None
    shape_warning: str | None
    slow_wave: dict[str, float]
    trial_latencies_ms: dict[str, Floats]
    trial_latency_sd_ms: dict[str, Floats]
    times_ms: Floats
    standard: dict[str, Floats]
    topography: Floats
    # What the waveforms are drawn from: finite even where undetermined, so not to be interpreted.
    estimates: dict[str, Estimate]
    _shape: Shape
    _lags: dict[str, tuple[Floats, Floats]]  # in SDs from their median, and the share of trials at each
    _covariances: dict[str, Floats]  # by quantity, among the conditions in their order
    _source: Trials  # without their data

    @property
    def n_trials(self) -> dict[str, int]:
        """How many trials each condition has."""
        return {name: len(latencies_ms) for name, latencies_ms in self.trial_latencies_ms.items()}

    @property
    def shares_shape(self) -> bool:
        """False where the conditions' C differ in more than size, latency and jitter."""
        return self.shape_warning is None

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons for caution, each also raised as a `RideWarning`."""
        said: dict[tuple[str, str], list[str]] = {}
        for name, reasons in self.reasons.items():
            for reason in dict.fromkeys(reasons.values()):
                what = ", ".join(quantity for quantity in reasons if reasons[quantity] == reason)
                said.setdefault((what, reason), []).append(f"'{name}'")
        undetermined = [
            f"Undetermined in {listing(names)}: {what}. {why}" for (what, why), names in said.items()
        ]
        return (*undetermined, *([self.shape_warning] if self.shape_warning else []))

    @property
    def common_latency_ms(self) -> float:
        """Where `reconstructed` has C: at the mean of the conditions' determined latencies."""
        known_ms = [value for value in self.latency_ms.values() if np.isfinite(value)]
        return float(np.mean(sorted(known_ms or [each.latency_ms for each in self.estimates.values()])))

    @property
    def c(self) -> dict[str, Floats]:
        """C without jitter, at each condition's own latency."""
        return {name: self.expected_c(name, jitter_ms=0) for name in self.size}

    @property
    def reconstructed(self) -> dict[str, Floats]:
        """The standard ERP with C unblurred, and at one latency for all conditions."""
        return {name: self.reconstruct(name) for name in self.standard}

    def reconstruct(self, condition: str) -> Floats:
        """One condition of `reconstructed`."""
        sharp = self.expected_c(condition, latency_ms=self.common_latency_ms, jitter_ms=0)
        return self.standard[condition] - self.expected_c(condition) + sharp

    def expected_c(
        self,
        condition: str,
        *,
        size: float | None = None,
        latency_ms: float | None = None,
        jitter_ms: float | None = None,
    ) -> Floats:
        """C as the condition's average holds it, or would hold it with the values given."""
        own = self.estimates[self._checked(condition)]
        size, latency_ms, jitter_ms = (
            fitted if given is None else given
            for given, fitted in zip((size, latency_ms, jitter_ms), own, strict=True)
        )
        z, shares = self._lags[condition] if jitter_ms else (np.zeros(1), np.ones(1))
        return np.outer(
            size * self.topography, self._shape.blurred(self.times_ms, latency_ms + jitter_ms * z, shares)
        )

    def difference(self, quantity: str, first: str, second: str) -> tuple[float, float]:
        """`first` less `second` in "size", "latency" or "jitter", and its standard error.

        What is uncertain about the shared shape cancels, so it is smaller than the two errors suggest.
        """
        if quantity not in QUANTITIES:
            raise RideError(f"quantity is {quantity!r}. It must be one of {listing(QUANTITIES)}.")
        values = (self.size, self.latency_ms, self.jitter_ms)[QUANTITIES.index(quantity)]
        difference = values[self._checked(first)] - values[self._checked(second)]
        weights = np.array([(name == first) - (name == second) for name in values])
        error = np.sqrt(max(weights @ self._covariances[quantity] @ weights, 0))
        return difference, float(error) if np.isfinite(difference) else np.nan

    def to_data_frame(self) -> "DataFrame":
        """One row for each condition. For Epochs, the column `unit` has that of the size."""
        import pandas as pd

        fields = ("n_trials", "size", "size_se", "latency_ms", "latency_se_ms", "jitter_ms", "jitter_se_ms")
        reasons = {name: " ".join(dict.fromkeys(own.values())) for name, own in self.reasons.items()}
        return pd.DataFrame(
            {field: getattr(self, field) for field in fields}
            | {"reason": reasons}
            | unit_column(self._source, self.channels)
        ).rename_axis("condition")

    def plot(self, picks: Any = None, *, axes: Any = None, show: bool = True) -> "Figure":
        """Each condition's ERP, its C without jitter, and the spread of C's latencies, in three axes.

        By default in the mean of `channels`. Other arguments as for `Decomposition.plot`.
        """
        from ride_core.plots import canvas, picking
        from ride_core.plots.results import joint_figures

        picks = list(self.channels) if picks is None else picks
        view = picking.view_of(self._source, picks, np.hstack(list(self.standard.values())))
        return canvas.draw_for_user(joint_figures.conditions, axes, show, self, view)

    def latency_shares(self, condition: str) -> tuple[Floats, Floats]:
        """The fitted distribution of C's latency: times in ms, and the share of trials at each."""
        z, shares = self._lags[self._checked(condition)]
        return self.latency_ms[condition] + self.jitter_ms[condition] * z, shares

    def _checked(self, condition: str) -> str:
        if condition not in self.size:
            raise RideError(
                f"There is no condition {condition!r}, only {listing(self.size)}."
                f"{did_you_mean(condition, map(str, self.size))}"
            )
        return condition

    def _summary(self) -> dict[str, str]:
        def told(value: float, form: str) -> str:
            return form.format(value) if np.isfinite(value) else "undetermined"

        return {"channels": listing(self.channel_names or self.channels)} | {
            f"'{name}'": f"size {told(self.size[name], '{:.3g}')}, "
            f"latency {told(self.latency_ms[name], '{:.0f} ms')}, "
            f"jitter {told(self.jitter_ms[name], '{:.0f} ms')}"
            for name in self.size
        }
