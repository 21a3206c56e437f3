"""The grid of settings for the sensitivity analysis."""

from itertools import product
from typing import NamedTuple

from ride_core.settings.analysis import RideSettings, SensitivitySettings


class Variant(NamedTuple):
    window_shift_ms: float
    window_margin_ms: float
    latency_lowpass_hz: float


def grid(settings: SensitivitySettings, ride: RideSettings) -> list[Variant]:
    """Without a C cluster only the margins have any effect."""
    shifts, lowpasses = settings.window_shifts_ms, settings.latency_lowpass_hz
    if not ride.latent_clusters:
        shifts, lowpasses = [0.0], [ride.latency_lowpass_hz]
    return list(
        dict.fromkeys(Variant(*values) for values in product(shifts, settings.window_margins_ms, lowpasses))
    )


def varied(ride: RideSettings, variant: Variant, epoch_ms: tuple[float, float]) -> RideSettings:
    windows_ms = {}
    for name, (start, stop) in ride.windows_ms.items():
        shift = variant.window_shift_ms if name in ride.latent_clusters else 0
        start, stop = (
            start + shift - (0 if name == "s" else variant.window_margin_ms),
            stop + shift + variant.window_margin_ms,
        )
        from_stimulus = name == "s" or name in ride.latent_clusters
        windows_ms[name] = (
            (max(start, epoch_ms[0]), min(stop, epoch_ms[1])) if from_stimulus else (start, stop)
        )
    return ride.model_copy(
        update={"windows_ms": windows_ms, "latency_lowpass_hz": variant.latency_lowpass_hz}
    )
