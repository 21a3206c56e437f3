"""A checked request for a decomposition, as each method's `solve` takes it."""

from dataclasses import dataclass
from typing import Literal

from ride_core.core.signals import Floats, Ints
from ride_core.core.trials import Trials


@dataclass(frozen=True)
class Options:
    """What a method can check before there are data. The sample period may not be known yet."""

    latent_windows_ms: dict[str, tuple[float, float]]
    max_lags_ms: dict[str, float | None]
    epoch_ms: tuple[float, float]
    sample_ms: float | None
    step_ms: float | None
    latency_lowpass_hz: float


@dataclass(frozen=True)
class Cluster:
    """One component cluster to separate."""

    name: str
    kind: Literal["stimulus", "latent", "marker", "response"]
    # From stimulus onset: a marker's or response's window is already moved by its median, and clipped.
    window_ms: tuple[float, float]
    marker_ms: Floats | None = None  # per trial, for a marker or response
    max_lag_ms: float | None = None  # for a latent cluster; None is the method's default


@dataclass(frozen=True)
class Problem:
    """Trials, their clusters in the order S, the others as given, R, and the options."""

    trials: Trials
    clusters: tuple[Cluster, ...]
    rt_ms: Floats | None  # may be given without an R cluster
    step_ms: float
    latency_lowpass_hz: float
    latency_channels: Ints
    template: Literal["woody", "hann"]
    peak: Literal["nearest", "largest"]
    ridge: float | None  # for regression; None is its default
    seed: int
    threads: int
