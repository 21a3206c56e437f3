"""Two conditions of known components in a person's background EEG."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.joint.people import Person
from ride_core.core.signals import Floats
from ride_core.simulation.trials import hump, motor_waveform, sensory_waveform, skewed_lags

_S_UV, _R_UV = 6.0, 5.0
_SKEWED_MEDIAN = -0.191  # of `skewed_lags`


@dataclass(frozen=True)
class Side:
    size: float = 1.0  # as a share of the row's
    later_ms: float = 0.0
    jitter_ms: float = 60.0
    noise: float = 1.0
    n_trials: int = 60
    size_sd: float = 0.0  # over trials, as a share of the mean
    absent: float = 0.0  # the share of trials without C
    skewed: bool = False
    slow_wave: float = 0.0  # as a share of C's size, and with its topography
    s_and_r: float = 1.0  # their size


NO_DIFFERENCE, NOISIER_GROUP = "Nothing", "Nothing, both with noise times 1.5"
ROWS = {
    NO_DIFFERENCE: (Side(), Side()),
    "Size, +10%": (Side(), Side(size=1.1)),
    "Size, halved": (Side(), Side(size=0.5)),
    "Latency, 15 ms": (Side(), Side(later_ms=15)),
    "Jitter, 60 against 75 ms": (Side(), Side(jitter_ms=75)),
    "Jitter, 30 against 90 ms": (Side(jitter_ms=30), Side(jitter_ms=90)),
    "Noise, times 1.5": (Side(), Side(noise=1.5)),
    "Trials, 20 against 120": (Side(n_trials=20), Side(n_trials=120)),
    "Single-trial size varies by 40% on one side": (Side(), Side(size_sd=0.4)),
    "C absent on 30% of one side's trials": (Side(), Side(absent=0.3)),
    "Skewed lags, jitter 45 against 75 ms": (
        Side(jitter_ms=45, skewed=True),
        Side(jitter_ms=75, skewed=True),
    ),
    "S and R, times 1.5": (Side(), Side(s_and_r=1.5)),
    "A slow wave on one side": (Side(), Side(slow_wave=0.3)),
    NOISIER_GROUP: (Side(noise=1.5), Side(noise=1.5)),
}


def participant(
    person: Person, sides: tuple[Side, Side], size_uv: float, seed: int, twin: bool
) -> tuple[dict[str, Any], Floats]:
    """The arguments of `compare_conditions`, and the truth as (size, latency and jitter, sides).

    A seed's twin has the opposite luck, so that a small pool's mean error is close to the method's bias.
    """
    rng, times_ms = np.random.default_rng(seed), person.times_ms
    peak_ms, rise_ms, fall_ms = rng.uniform((390, 140, 190), (450, 220, 300))
    backgrounds = np.split(
        _background(person, sum(side.n_trials for side in sides), rng), [sides[0].n_trials]
    )
    draws, sign = list(zip(backgrounds, rng.spawn(2), strict=True)), 1
    if twin and sides[0] != sides[1] and sides[0].n_trials == sides[1].n_trials:
        draws.reverse()
    elif twin:
        sign = -1
    data, rts_ms = {}, {}
    for name, side, (background, rng) in zip("ab", sides, draws, strict=True):
        count = side.n_trials
        z = skewed_lags(rng, count) - _SKEWED_MEDIAN if side.skewed else sign * rng.standard_normal(count)
        lags_ms = side.later_ms + side.jitter_ms * z
        rt_ms = (peak_ms + 150 + 0.7 * lags_ms + 65 * skewed_lags(rng, count)).clip(250, times_ms[-1])
        sizes = (
            side.size * (1 + side.size_sd * rng.standard_normal(count)) * (rng.random(count) >= side.absent)
        )
        c = sizes[:, None] * hump(times_ms - peak_ms - lags_ms[:, None], rise_ms, fall_ms)
        courses = [
            side.s_and_r * _S_UV * np.tile(sensory_waveform(times_ms), (count, 1)),
            size_uv * (c + side.slow_wave * hump(times_ms - 700, 450, 600)),
            side.s_and_r * _R_UV * motor_waveform(times_ms - rt_ms[:, None]),
        ]
        data[name] = person.topographies.T @ np.stack(courses, axis=1) + sign * side.noise * background
        rts_ms[name] = rt_ms
    arguments = {
        "data": data,
        "windows_ms": {"s": (0, 400), "c": (150, min(850, times_ms[-1])), "r": (-300, 300)},
        "rt_ms": rts_ms,
        "channels": [int(person.topographies[1].argmax())],
        "sfreq": person.sfreq,
        "tmin_ms": times_ms[0],
    }
    truth = [
        (size_uv * side.size * (1 - side.absent), peak_ms + side.later_ms, side.jitter_ms) for side in sides
    ]
    return arguments, np.transpose(truth)


def _background(person: Person, count: int, rng: np.random.Generator) -> Floats:
    """Residues sum to 0, so their signs are random. Where they are too few, some serve again backwards."""
    residues = rng.permutation(person.residues)
    chosen = np.concatenate([residues, residues[: max(count - len(residues), 0), :, ::-1]])[:count]
    return np.asarray(rng.permutation(chosen) * rng.choice([-1, 1], (count, 1, 1)))
