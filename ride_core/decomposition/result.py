"""The result that every decomposition method returns."""

from dataclasses import dataclass, field

from ride_core.signals import Bools, Floats
from ride_core.trials import Trials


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
