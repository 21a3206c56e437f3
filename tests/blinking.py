"""Continuous EEG with known ERPs, blinks and eye movements, for the tests and the benchmark of cleaning."""

from dataclasses import dataclass

import mne
import numpy as np
from scipy.signal import lfilter

_SITES = "Fp1 Fp2 F7 F3 Fz F4 F8 FC1 FC2 T7 C3 Cz C4 T8 CP1 CP2 P7 P3 Pz P4 P8 O1 Oz O2"
CAP = _SITES.split()
_EYES_M = np.array([[-0.032, 0.09, -0.035], [0.032, 0.09, -0.035]])
_EYE_CHANNELS_M = {
    "above": [-0.032, 0.095, -0.01],
    "below": [-0.032, 0.095, -0.06],
    "left": [-0.06, 0.07, -0.035],
    "right": [0.06, 0.07, -0.035],
}
# The weights of each eye channel on the four electrodes above.
WIRINGS = {
    "bipolar": {"VEOG": [1, -1, 0, 0], "HEOG": [0, 0, 1, -1]},
    "monopolar": {f"EOG{n + 1}": row for n, row in enumerate(np.eye(4))},
    "below": {"IO1": [0, 1, 0, 0]},
    "none": {},
}


def bump(times_s, peak_s, width_s):
    return np.exp(-0.5 * ((times_s - peak_s) / width_s) ** 2)


@dataclass
class Blinking:
    """In microvolts. The recording is `brain` plus `eyes`."""

    names: list
    sfreq: float
    brain: np.ndarray
    eyes: np.ndarray
    rows: list


def blinking(
    seed=0,
    wiring="bipolar",
    cap=CAP,
    trials=120,
    sfreq=100.0,
    shares=(0.7, 0.1),
    blink_sd_s=0.06,
    reference=None,
):
    """Trials 2 s apart, alike in their P3. A blink coincides with it in these shares of `a` and of `b`."""
    rng = np.random.default_rng(seed)
    montage = mne.channels.make_standard_montage("colin27_1005").get_positions()["ch_pos"]
    places = np.array([*(montage[name] for name in cap), *_EYE_CHANNELS_M.values()])
    length, window_s = round((2 * trials + 4) * sfreq), np.arange(round(sfreq)) / sfreq

    def near(centre, width_m):
        return np.exp(-0.5 * (np.linalg.norm(places - centre, axis=1) / width_m) ** 2)

    courses = np.zeros((3, length))  # the P3, blinks, and glances to the side
    rows = []
    for trial in range(trials):
        start = round((2 + 2 * trial + rng.uniform(0, 0.3)) * sfreq)
        rows.append([f"{start / sfreq:.4f}", 0, "ab"[trial % 2]])
        p3, blinks, glances = courses[:, start : start + len(window_s)]
        p3 += rng.normal(12, 3) * bump(window_s, rng.normal(0.42, 0.03), 0.09)
        if rng.random() < shares[trial % 2]:
            blinks += rng.normal(150, 25) * bump(window_s, rng.normal(0.45, blink_sd_s), 0.06)
        if any(shares) and rng.random() < 0.3:
            glances += rng.choice([-40, 40]) * (window_s > rng.uniform(0, 0.6))
    towards_eyes = [1 / (1 + (np.linalg.norm(places - eye, axis=1) / 0.06) ** 2) for eye in _EYES_M]
    blink_map = sum(towards_eyes) / sum(towards_eyes)[-4] * np.r_[np.ones(len(cap)), 1, -0.4, 0.2, 0.2]
    glance_map = (towards_eyes[0] ** 2 - towards_eyes[1] ** 2) * np.r_[np.ones(len(cap)), 0.2, 0.2, 2, 2]
    eyes = np.column_stack([blink_map, glance_map]) @ courses[1:]
    pole = 0.9 ** (100 / sfreq)
    maps = np.column_stack([near(place, 0.06) for place in places[: len(cap)]]) * np.sqrt(24 / len(cap))
    brain = maps @ lfilter(
        [1], [1, -pole], 4.13 * np.sqrt(1 - pole**2) * rng.standard_normal((len(cap), length))
    )
    brain += np.outer(near(montage["Pz"], 0.07), courses[0])
    brain += 1.5 * rng.standard_normal(brain.shape)
    wired = np.eye(len(cap) + len(WIRINGS[wiring]), len(places))
    wired[len(cap) :, len(cap) :] = np.reshape(list(WIRINGS[wiring].values()), (-1, 4))
    if reference:
        wired[:, cap.index(reference)] -= wired.sum(axis=1)
    return Blinking([*cap, *WIRINGS[wiring]], sfreq, wired @ brain, wired @ eyes, rows)
