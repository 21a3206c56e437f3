"""Amplitudes in a window."""

import numpy as np

from ride_core.core.signals import Floats


def mean_amplitude(traces: Floats, times_ms: Floats, window: slice) -> Floats:
    return np.asarray(traces[..., window].mean(axis=-1))
