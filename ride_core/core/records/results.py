"""What figures and exports read of a result. Results draw themselves, so their figures cannot import them.

Each is documented in the class of the same meaning.
"""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar, dataclass_transform

from ride_core.core.signals import Bools, Floats
from ride_core.core.trials import Trials

T = TypeVar("T")


@dataclass_transform(frozen_default=True)
def _read_only(*, match_args: bool) -> Callable[[T], T]:
    """Lets a frozen dataclass or a property stand for a protocol's attribute."""
    return lambda protocol: protocol


@_read_only(match_args=False)
class Timed(Protocol):
    times_ms: Floats


@_read_only(match_args=False)
class DecompositionLike(Timed, Protocol):
    method: str
    trials: Trials
    standard: Floats
    reconstructed: Floats
    components: dict[str, Floats]
    stimulus_locked: dict[str, Floats]
    latencies_ms: dict[str, Floats]
    amplitudes: dict[str, Floats]
    no_peak: dict[str, Bools]
    max_lag_ms: dict[str, float]
    windows_ms: dict[str, tuple[float, float]]
    rt_ms: Floats | None
    markers_ms: dict[str, Floats]
    options: dict[str, Any]
    convergence: Any
    _residue: Floats | None

    def component_trials(self, name: str) -> Floats: ...
    def reconstructed_trials(self) -> Floats: ...


@_read_only(match_args=False)
class JointFitLike(Timed, Protocol):
    standard: dict[str, Floats]
    c: dict[str, Floats]
    latency_ms: dict[str, float]
    jitter_ms: dict[str, float]

    def latency_shares(self, condition: str) -> tuple[Floats, Floats]: ...


@_read_only(match_args=False)
class AverageLike(Timed, Protocol):
    waveform: Floats
    standard: Floats | None
    marker: str
    median_ms: float
    n_trials: int


@_read_only(match_args=False)
class Searched(Timed, Protocol):
    window_ms: tuple[float, float]
    channels: tuple[int, ...]
    source: Trials


@_read_only(match_args=False)
class LatencyEstimateLike(Searched, Protocol):
    method: str
    latency_ms: Floats
    kept: Bools
    mean_ms: float
    sd_ms: float
    standard: Floats
    aligned: Floats
    gfp_gain: float

    def field_power(self) -> tuple[Floats, Floats]: ...


@_read_only(match_args=False)
class ComponentTimingLike(Searched, Protocol):
    erp: Floats
    gfp: Floats
    reason: str | None

    def similarity(self) -> Floats: ...
    def gradient(self) -> Floats: ...
