"""Studies made of known clusters, for the test and the benchmark of their choice."""

import numpy as np

from ride_core.core.trials import Trials
from ride_core.decomposition.cluster_choice import held_out_scores
from ride_core.group.cluster_models import model_rows
from ride_core.simulation.noise import pink_noise
from ride_core.simulation.trials import hump, motor_waveform, sensory_waveform

TIMES_MS = np.arange(-100, 1050, 10.0)
MODELS = {
    f"S{name}{'+R' * bool(r)}": (r, cs)
    for name, cs in (("", []), ("+C", [(150, 850)]), ("+C1+C2", [(150, 570), (430, 850)]))
    for r in (None, (-300, 300))
}


def person(kind, rng, n=50, channels=8):
    maps, lags_ms = rng.normal(0, 0.5, (4, channels)) + np.eye(4, channels), rng.normal(0, 60, (2, n, 1))
    rt_ms = (650 + 0.6 * lags_ms[0] * ("C" in kind) + rng.normal(0, 80, (n, 1))).clip(300, 1000)
    waves = [
        6 * np.tile(sensory_waveform(TIMES_MS), (n, 1)) * ("S" in kind),
        5 * motor_waveform(TIMES_MS - rt_ms) * ("R" in kind),
        8 * hump(TIMES_MS - (350 if "C1" in kind else 450) - lags_ms[0], 150, 150) * ("C" in kind),
        8 * hump(TIMES_MS - 630 - lags_ms[1], 150, 150) * ("C2" in kind),
    ]
    mixing = np.eye(channels) + 0.3 * rng.normal(size=(channels, channels))
    data = maps.T @ np.stack(waves, 1) + 5 * mixing @ pink_noise(rng, (n, channels, len(TIMES_MS)))
    return held_out_scores([(Trials(data, 100, -100), rt_ms[:, 0])], list(MODELS.values()))


def chosen(kind, seed, people=8):
    rng = np.random.default_rng(seed)
    rows = model_rows([(number, person(kind, rng)) for number in range(people)], MODELS)
    return next(row["model"] for row in rows if row["chosen"])
