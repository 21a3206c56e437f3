"""Continuous EEG in which each trial's known response runs into its neighbours'."""

from dataclasses import dataclass

import numpy as np
from blinking import bump
from scipy.signal import lfilter

NAMES = ["Fz", "Cz", "Pz"]
GAINS = np.array([[0.4], [0.8], [1.0]])
_P3_UV = {"a": 10.0, "b": 4.0}


def stimulus_uv(times_s, condition):
    early = 3 * bump(times_s, 0.1, 0.02) - 4 * bump(times_s, 0.17, 0.03)
    return early + _P3_UV[condition] * bump(times_s, 0.45, 0.1)


def press_uv(times_s):
    return 5 * bump(times_s, 0.08, 0.06) - 4 * bump(times_s, -0.06, 0.07)


@dataclass
class FastStream:
    data: np.ndarray  # (channels, samples), in microvolts
    sfreq: float
    rows: list  # with the columns HEADER
    rts_s: list  # NaN without a press

    def truth(self, trials, times_ms):
        """The ERP of these trials with no neighbour and no noise, less its baseline."""
        own = [
            stimulus_uv(times_ms / 1000, trial.source["trial_type"])
            + np.nan_to_num(press_uv(times_ms / 1000 - self.rts_s[int(trial.source["number"])]))
            for trial in trials
        ]
        erp = GAINS * np.mean(own, axis=0)
        return erp - erp[:, times_ms <= 0].mean(axis=1, keepdims=True)


HEADER = ["onset", "duration", "trial_type", "after", "number"]


def fast_stream(
    seed=0, trials=1200, intervals_s=(0.35, 0.95), noise_uv=2.0, pressed=0.0, sfreq=100.0, pole=0.8
):
    """A share `pressed` of the trials has a response, after 250 to 340 ms."""
    rng = np.random.default_rng(seed)
    samples = np.round((2 + np.cumsum(rng.uniform(*intervals_s, trials))) * sfreq).astype(int)
    source, lags = np.zeros(samples[-1] + round(3 * sfreq)), np.arange(-round(sfreq), round(1.5 * sfreq))
    conditions, rows, rts_s = rng.choice(["a", "b"], trials), [], []
    for number, (sample, condition) in enumerate(zip(samples, conditions, strict=True)):
        rts_s.append(round(rng.uniform(0.25, 0.34) * sfreq) / sfreq if rng.random() < pressed else np.nan)
        source[sample + lags] += stimulus_uv(lags / sfreq, condition)
        rows.append([f"{sample / sfreq:.4f}", 0, condition, conditions[number - 1], number])
        if np.isfinite(rts_s[-1]):
            source[sample + lags] += press_uv(lags / sfreq - rts_s[-1])
            rows.append([f"{sample / sfreq + rts_s[-1]:.4f}", 0, "press", "n/a", "n/a"])
    noise = lfilter([np.sqrt(1 - pole**2)], [1, -pole], rng.standard_normal((len(NAMES), len(source))))
    return FastStream(GAINS * source + noise_uv * noise, sfreq, rows, rts_s)
