"""A whole recording in a few kilobytes: how large each channel is, stretch by stretch."""

import base64
from typing import Any

import numpy as np

from ride_core.core.signals import Floats

_STRETCHES = 200
_STEPS_PER_DOUBLING = 8


def glance_at(data: Floats, names: list[str], sfreq: float) -> dict[str, Any]:
    """`data` is in volts: (channels, samples), or stored (epochs, channels, samples)."""
    count = len(data) if data.ndim == 3 else data.shape[1]
    starts = np.linspace(0, count, min(count, _STRETCHES), endpoint=False).astype(int)
    if data.ndim == 3:
        sizes = np.maximum.reduceat(np.ptp(data, axis=2).T, starts, axis=1)
    else:
        sizes = np.maximum.reduceat(data, starts, axis=1) - np.minimum.reduceat(data, starts, axis=1)
    steps = np.clip(_STEPS_PER_DOUBLING * np.log2(1 + 1e6 * sizes), 0, 255).round().astype(np.uint8)
    return {
        "channels": names,
        "length": count if data.ndim == 3 else count / sfreq,  # in epochs, or in seconds
        "sizes": base64.b64encode(steps.tobytes()).decode(),
    }


def sizes_uv(glance: dict[str, Any]) -> Floats:
    """Peak to peak: (channels, stretches)."""
    steps = np.frombuffer(base64.b64decode(glance["sizes"]), np.uint8).reshape(len(glance["channels"]), -1)
    return np.asarray(2.0 ** (steps / _STEPS_PER_DOUBLING) - 1)
