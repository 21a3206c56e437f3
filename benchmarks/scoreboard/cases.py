"""Participants with known truth, on simulated noise."""

import runpy
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ride_core.core.signals import Floats
from ride_core.simulation.trials import simulate_trials

SHARED = Path(__file__).resolve().parents[3] / "shared"
REFERENCE_SIMULATOR = SHARED / "reference" / "simulate.py"


@dataclass(frozen=True)
class Participant:
    """Trials in µV. The true waveforms are those of `channel`, where C is largest."""

    data: Floats
    rt_ms: Floats | None
    sfreq: float
    tmin_ms: float
    channel: int
    lags_ms: Floats
    erp: Floats  # free of noise and jitter
    c: Floats
    blurred: Floats  # the standard ERP without noise
    measure_ms: tuple[float, float] = (380, 520)


@dataclass(frozen=True)
class Case:
    name: str
    draw: Callable[[int], Participant]  # from a seed
    n_participants: int
    has_c: bool = True


def reference_name(noise_uv: float, jitter_ms: float, amplitude_uv: float = 10) -> str:
    larger = "" if amplitude_uv == 10 else f", C {10 * amplitude_uv - 100:+g}%"
    return f"Noise {noise_uv:g} µV, jitter {jitter_ms:g} ms{larger}"


def reference_cases() -> list[Case]:
    """Cases from the simulator behind the toolbox's reference results, which is not distributed."""
    simulate = runpy.run_path(str(REFERENCE_SIMULATOR))["simulate"]
    simulate = partial(simulate, trials=60, channels=9, sfreq=100.0, tmin=-100.0, samples=120)

    def draw(noise_uv: float, jitter_ms: float, amplitude_uv: float, seed: int) -> Participant:
        data, rt_ms, lags_ms = simulate(seed, noise=noise_uv, c_sd=jitter_ms, c_amp=amplitude_uv)
        blurred = simulate(seed, noise=0, c_sd=jitter_ms, c_amp=amplitude_uv)[0][:, 4].mean(axis=0)
        # In the measured window, which S does not reach and R barely does, the truth is C.
        c = simulate(seed, trials=1, noise=0, c_sd=0, c_amp=amplitude_uv, r_amp=0)[0][0, 4]
        return Participant(data, rt_ms, 100.0, -100.0, 4, lags_ms, c, c, blurred, (400, 540))

    rows = [(4, 60, 10), (8, 60, 10), (12, 60, 10), (8, 30, 10), (8, 90, 10), (8, 60, 12), (12, 60, 12)]
    return [Case(reference_name(*row), partial(draw, *row), 240) for row in rows]


def simulated_cases() -> list[Case]:
    """`simulate_trials` with its defaults, but for one thing at a time."""
    changes: dict[str, dict[str, Any]] = {
        "Defaults": {},
        "Noise 2 µV": {"noise_uv": 2},
        "Noise 20 µV": {"noise_uv": 20},
        "No jitter": {"jitter_ms": 0},
        "Jitter 130 ms": {"jitter_ms": 130},
        "15 trials": {"n_trials": 15},
        "200 trials": {"n_trials": 200},
        "64 channels": {"n_channels": 64},
        "Narrow C": {"c_shape": "narrow"},
        "Biphasic C": {"c_shape": "biphasic"},
        "Skewed C, skewed lags": {"c_shape": "skewed", "lag_shape": "skewed"},
        "C's size varies by 40%": {"c_gain_sd": 0.4},
        "No response": {"r_amplitude_uv": 0},
        "No C": {"c_amplitude_uv": 0},
        "Noise alone": {"c_amplitude_uv": 0, "s_amplitude_uv": 0, "r_amplitude_uv": 0},
    }
    return [
        Case(name, partial(_simulated, options), 36, has_c=options.get("c_amplitude_uv") != 0)
        for name, options in changes.items()
    ]


def _simulated(options: dict[str, Any], seed: int) -> Participant:
    study = simulate_trials(seed=seed, **options)
    channel = study.data.shape[1] // 2
    clean = simulate_trials(seed=seed, **options | {"noise_uv": 0})
    return Participant(
        study.data,
        study.rt_ms if np.any(study.components["r"]) else None,
        study.sfreq,
        study.tmin_ms,
        channel,
        study.c_latencies_ms,
        study.erp[channel],
        study.components["c"][channel],
        clean.data[:, channel].mean(axis=0),
    )
