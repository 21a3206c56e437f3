"""`ride-bids example`: a small oddball study as a lab would have it, in which the standard ERP misleads."""

from pathlib import Path
from typing import Any

import numpy as np

from ride_core.core.seeds import generator
from ride_core.core.signals import Floats
from ride_core.simulation.study import CHANNELS, SimulatedCondition, require_new_folder, simulate_recording
from ride_core.simulation.trials import hump

N_PARTICIPANTS, _N_TRIALS, _SFREQ = 12, 50, 100.0
EASY = SimulatedCondition(10.0, 30.0)
HARD = SimulatedCondition(10.0, 90.0, delay_ms=80.0)
# Every kind of stimulus is shown equally often, so three kinds make the standards frequent.
_STANDARDS = ("standard1", "standard2", "standard3")
_CONDITIONS = {"easy": EASY, "hard": HARD, **dict.fromkeys(_STANDARDS, SimulatedCondition(0.0, 0.0))}
_CODES = {"easy": 11, "hard": 12, **dict.fromkeys(_STANDARDS, 10)}
_BLINK_UV, _BLINK_HALF_WIDTH_MS, _SECONDS_PER_BLINK = 250.0, 150.0, 20.0
# The share of a blink that reaches a channel, by the first letter of its name.
_BLINK_SHARES = {"V": 1.0, "F": 0.25, "C": 0.1, "T": 0.06, "P": 0.04, "O": 0.01}
_README = f"""\
A simulated oddball study of {N_PARTICIPANTS} people, who pressed a button for each target.

Markers
  S 10   standard ({_N_TRIALS * len(_STANDARDS)} for each person), which needs no press
  S 11   easy target ({_N_TRIALS})
  S 12   hard target ({_N_TRIALS})
  R  1   correct press
  R  2   wrong press
A few targets were missed. People blink now and then, as the channel VEOG shows.

The truth
  Targets evoke a P3 that is largest at Pz. Against easy targets, that of hard targets is
  - of the same size, about {HARD.c_amplitude_uv:g} uV on every trial;
  - {HARD.delay_ms:g} ms later, as is the press;
  - more variable in time: its latency has an SD of {HARD.jitter_ms:g} ms, against {EASY.jitter_ms:g} ms.
  Averaging smears it more, so in the standard ERP it looks smaller.
"""


def write_example(folder: Path, n_participants: int = N_PARTICIPANTS) -> str:
    """Write BrainVision files and a README.txt with the truth, and return what to tell the user."""
    import pybv

    require_new_folder(folder)
    for number in range(1, n_participants + 1):
        rng = generator(0, "example", number)
        data_uv, trials, _ = simulate_recording(rng, _CONDITIONS, _N_TRIALS, CHANNELS, _SFREQ, _STANDARDS)
        names = [*CHANNELS, "VEOG"]
        data_uv = np.vstack([data_uv, rng.normal(0, 3, data_uv.shape[1])])
        data_uv += np.outer([_BLINK_SHARES[name[0]] for name in names], _blinks_uv(rng, data_uv.shape[1]))
        pybv.write_brainvision(
            data=data_uv * 1e-6,
            sfreq=_SFREQ,
            ch_names=names,
            fname_base=f"P{number:02}_oddball",
            folder_out=folder,
            events=_markers(trials),
            fmt="binary_int16",
        )
    (folder / "README.txt").write_text(_README, "utf-8")
    return f"{_README}\nWrote the recordings into {folder}, with this text as README.txt."


def _blinks_uv(rng: np.random.Generator, n_samples: int) -> Floats:
    times_ms = np.arange(n_samples) * 1000 / _SFREQ
    peaks_ms = rng.uniform(0, times_ms[-1], round(n_samples / _SFREQ / _SECONDS_PER_BLINK))
    shapes = hump(times_ms - peaks_ms[:, None], _BLINK_HALF_WIDTH_MS, _BLINK_HALF_WIDTH_MS)
    return np.asarray(_BLINK_UV * rng.uniform(0.7, 1.3, len(peaks_ms)) @ shapes)


def _markers(trials: list[dict[str, Any]]) -> list[dict[str, Any]]:
    marks = []
    for trial in trials:
        marks.append((trial["onset_s"], "Stimulus", _CODES[trial["condition"]]))
        if np.isfinite(trial["rt_ms"]):
            marks.append((trial["onset_s"] + trial["rt_ms"] / 1000, "Response", 1 if trial["correct"] else 2))
    return [
        {"onset": round(onset_s * _SFREQ), "type": kind, "description": code} for onset_s, kind, code in marks
    ]
