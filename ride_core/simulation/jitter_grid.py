"""The simulation in Figure 5 of Ouyang, Sommer and Zhou (2016): jitter hides an amplitude effect."""

from numbers import Integral
from typing import Any

import numpy as np
from scipy.special import stdtr

from ride_core.core.errors import RideError, listing
from ride_core.core.signals import Floats, round_half_away
from ride_core.simulation.noise import pink_noise
from ride_core.timing.curves import lowpass

JITTERS_MS = tuple(range(20, 301, 20))
NOISE_SDS = tuple(range(1, 13))
N_PARTICIPANTS, N_TRIALS = 20, 100
AMPLITUDES, PARTICIPANT_SD = (10.0, 11.0), 1.0
# One sample a millisecond, so a time is also an index.
SFREQ, N_SAMPLES = 1000.0, 500
PEAK_MS, SPAN_MS = 250.0, 300.0
MEASURE_MS = (100, 400)
LOWPASS_HZ = 3.0
ALPHA = 0.05


def simulate_row(jitter_ms: int, seed: int) -> list[dict[str, Any]]:
    """One study per noise level at one jitter. Each has its own random stream, so order does not matter."""
    if jitter_ms not in JITTERS_MS:
        raise RideError(f"jitter_ms is {jitter_ms!r}. The grid holds {listing(JITTERS_MS, most=15)}.")
    if not isinstance(seed, Integral) or seed < 0:
        raise RideError(f"seed is {seed!r}. It must be a whole number, 0 or more.")
    return [simulate_cell(int(jitter_ms), noise_sd, seed) for noise_sd in NOISE_SDS]


def simulate_cell(jitter_ms: int, noise_sd: int, seed: int) -> dict[str, Any]:
    """The paired test of condition 2 less condition 1, before and after resynchronising."""
    rng = np.random.default_rng([seed, jitter_ms, noise_sd])
    differences = np.empty((2, N_PARTICIPANTS))
    for participant in range(N_PARTICIPANTS):
        amplitudes = np.array(AMPLITUDES) + PARTICIPANT_SD * rng.standard_normal()
        first, second = (
            mean_amplitudes(condition_trials(rng, size, jitter_ms, noise_sd)) for size in amplitudes
        )
        differences[:, participant] = second - first
    dz = differences.mean(axis=1) / differences.std(axis=1, ddof=1)
    p = 2 * stdtr(N_PARTICIPANTS - 1, -np.abs(dz) * np.sqrt(N_PARTICIPANTS))
    return {
        "jitter_ms": jitter_ms,
        "noise_sd": noise_sd,
        "dz_before": float(dz[0]),
        "p_before": float(p[0]),
        "dz_after": float(dz[1]),
        "p_after": float(p[1]),
        "restored": bool(p[1] < ALPHA <= p[0] and dz[1] > 0),
        "lost": bool(p[0] < ALPHA <= p[1]),
    }


def half_sine(peak_ms: Floats | float) -> Floats:
    """The component at height 1, as (..., samples). The epoch cuts off what lies outside it."""
    phase = (np.arange(N_SAMPLES) - np.asarray(peak_ms)[..., None]) / SPAN_MS
    return np.cos(np.pi * phase, out=np.zeros_like(phase), where=np.abs(phase) < 0.5)


def condition_trials(rng: np.random.Generator, amplitude: float, jitter_ms: float, noise_sd: float) -> Floats:
    """(trials, samples) of one participant in one condition."""
    components = amplitude * half_sine(rng.normal(PEAK_MS, jitter_ms, N_TRIALS))
    return components + noise_sd * pink_noise(rng, components.shape)


def mean_amplitudes(trials: Floats) -> Floats:
    """The average's mean in the measure's window: as it is, and with each peak moved to the median."""
    latencies = lowpass(trials, LOWPASS_HZ, SFREQ).argmax(axis=1)
    lags = round_half_away(latencies - np.median(latencies))
    first, last = MEASURE_MS
    # Moving a trial is moving the window over it; what lies outside the epoch counts as 0.
    moved_ms = np.arange(N_SAMPLES) - lags[:, None]
    moved_sum = trials.sum(where=(moved_ms >= first) & (moved_ms <= last))
    return np.array([trials[:, first : last + 1].sum(), moved_sum]) / (len(trials) * (last - first + 1))
