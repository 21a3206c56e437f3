"""Small array operations that several packages share. NumPy only."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ride_core.core.errors import RideError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

# Times computed from a sampling rate carry floating-point dust far below this.
TIME_TOLERANCE_MS = 1e-6


def round_half_away(values: ArrayLike) -> Ints:
    """Round as MATLAB does: halves go away from zero."""
    values = np.asarray(values, dtype=np.float64)
    return np.asarray(np.sign(values) * np.floor(np.abs(values) + 0.5), dtype=np.int64)


def delayed(waveform: NDArray[Any], lag: int) -> NDArray[Any]:
    """The waveform later by `lag` samples along its last axis, with zeros entering."""
    moved = np.zeros_like(waveform)
    kept = waveform.shape[-1] - abs(lag)
    if kept > 0:
        moved[..., max(lag, 0) : max(lag, 0) + kept] = waveform[..., max(-lag, 0) : max(-lag, 0) + kept]
    return moved


def window_slice(times_ms: Floats, window_ms: tuple[float, float], setting: str = "window_ms") -> slice:
    """The samples inside a window, both ends included. Its ends may overhang by one sample."""
    start, stop = window_ms
    step_ms = times_ms[1] - times_ms[0]
    inside = np.flatnonzero((times_ms >= start - TIME_TOLERANCE_MS) & (times_ms <= stop + TIME_TOLERANCE_MS))
    if (
        not inside.size
        or start < times_ms[0] - step_ms - TIME_TOLERANCE_MS
        or stop > times_ms[-1] + step_ms + TIME_TOLERANCE_MS
    ):
        raise RideError(
            f"{setting} is {start:g} to {stop:g} ms. It must hold at least one sample and lie inside the "
            f"epoch, {times_ms[0]:g} to {times_ms[-1]:g} ms."
        )
    return slice(int(inside[0]), int(inside[-1]) + 1)


def clipped_window(times_ms: Floats, window_ms: tuple[float, float], setting: str = "window_ms") -> slice:
    """The samples inside a window, of which only the part within the epoch counts."""
    start_ms, stop_ms = np.clip(window_ms, times_ms[0], times_ms[-1])
    return window_slice(times_ms, (start_ms, stop_ms), setting)


def subtract_baseline(data: Floats, times_ms: Floats, baseline_ms: tuple[float, float]) -> None:
    """In place. Clipped, as a first stored sample may lie one and a half samples after the nominal start."""
    data -= data[..., clipped_window(times_ms, baseline_ms, "epochs.baseline_ms")].mean(
        axis=-1, keepdims=True
    )
