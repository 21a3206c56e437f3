"""A whole BIDS data set with known truth."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ride_core.core.errors import RideError, listing
from ride_core.core.limits import check_limits
from ride_core.core.seeds import generator
from ride_core.core.signals import Floats, window_slice
from ride_core.core.trials import find_channels
from ride_core.simulation.noise import pink_noise
from ride_core.simulation.trials import hump, motor_waveform, sensory_waveform, skewed_lags

CHANNELS = ("F3", "Fz", "F4", "T7", "C3", "Cz", "C4", "T8", "P3", "Pz", "P4", "O1", "O2")
_TRIAL_S, _LEAD_IN_S = 2.0, 2.0
_C_PEAK_MS, _C_HALF_WIDTH_MS, _MEDIAN_RT_MS = 450.0, 200.0, 650.0
_MISSED_SHARE, _WRONG_SHARE = 0.03, 0.04
# Where on the scalp each cluster is largest, and how far it reaches.
_PATCHES = {"s": ("Oz", 0.08), "c": ("Pz", 0.09), "r": ("C3", 0.06)}
_NOISE_REACH_M, _SENSOR_NOISE_SHARE = 0.07, 0.1


@dataclass(frozen=True)
class SimulatedCondition:
    """C's peak amplitude and the SD of its latency, the SD of the background noise, and C's delay.

    C peaks at about 450 ms plus `delay_ms`, and the response is as much later.
    """

    c_amplitude_uv: float = 10.0
    jitter_ms: float = 60.0
    noise_uv: float = 4.0
    delay_ms: float = 0.0


# The two cases of Figure 1 in Ouyang et al. (2016). Against `small`, `large` has a true effect that jitter
# shrinks, and `steady` has none, but seems to because it has less jitter.
FIGURE_1 = {
    "large": SimulatedCondition(14.0, 80.0),
    "small": SimulatedCondition(10.0, 80.0),
    "steady": SimulatedCondition(10.0, 25.0),
}


@dataclass(frozen=True)
class SimulatedStudy:
    """The truth behind a simulated data set."""

    bids_dir: Path
    ch_names: tuple[str, ...]
    times_ms: Floats = field(repr=False)
    # By participant and condition: the ERP with no jitter and no noise, (channels, samples) in µV.
    erps: dict[str, dict[str, Floats]] = field(repr=False)
    # Each has participant_id, condition, onset_s, c_latency_ms, rt_ms (NaN if missed) and correct.
    trials: list[dict[str, Any]] = field(repr=False)

    def amplitudes_uv(
        self, condition: str, channels: Sequence[str], window_ms: tuple[float, float]
    ) -> Floats:
        """Each participant's true mean amplitude."""
        indices = find_channels(channels, self.ch_names)
        if indices is None:
            raise RideError(f"The simulated channels are {listing(self.ch_names, 99)}. Choose among them.")
        window = window_slice(self.times_ms, window_ms)
        return np.array([erps[condition][indices, window].mean() for erps in self.erps.values()])


def simulate_study(
    bids_dir: str | Path,
    *,
    n_participants: int = 12,
    n_trials: int = 50,
    conditions: Mapping[str, SimulatedCondition] = FIGURE_1,
    channels: Sequence[str] = CHANNELS,
    sfreq: float = 100.0,
    task: str = "jitter",
    seed: int = 0,
) -> SimulatedStudy:
    """Write a BrainVision data set into a new or empty folder, and return its truth.

    `n_trials` is per condition, and `channels` are names of the 10-05 system. In `events.tsv` a stimulus
    has its condition as `trial_type`, and a press has `correct` or `wrong`. Some trials have no press.
    """
    root = Path(bids_dir)
    require_new_folder(root)
    if min(n_participants, n_trials, len(conditions), len(channels)) < 1 or not 50 <= sfreq < np.inf:
        raise RideError(
            "A study needs at least one participant, trial, condition and channel, and an sfreq of 50 or "
            "more."
        )
    check_limits(n_trials * len(conditions), len(channels), round(_TRIAL_S * sfreq), sfreq)
    study = SimulatedStudy(root, tuple(channels), _times_ms(sfreq), {}, [])
    for number in range(1, n_participants + 1):
        subject, rng = f"{number:02}", generator(seed, "participant", number)
        data_uv, trials, erps = simulate_recording(rng, conditions, n_trials, channels, sfreq)
        study.erps[f"sub-{subject}"] = erps
        study.trials.extend({"participant_id": f"sub-{subject}", **trial} for trial in trials)
        _write_recording(root, subject, task, data_uv, list(channels), sfreq, trials)
    return study


def require_new_folder(root: Path) -> None:
    if root.exists() and (not root.is_dir() or any(root.iterdir())):
        raise RideError(
            f"{root} exists and is not an empty folder. Give a new one, so that nothing is overwritten."
        )


def simulate_recording(
    rng: np.random.Generator,
    conditions: Mapping[str, SimulatedCondition],
    n_trials: int,
    channels: Sequence[str],
    sfreq: float,
    unanswered: Sequence[str] = (),
) -> tuple[Floats, list[dict[str, Any]], dict[str, Floats]]:
    """One participant's signal in µV, trials and true ERPs. The conditions in `unanswered` have no press."""
    places = _standard_places()
    if unknown := [name for name in channels if name not in places]:
        raise RideError(
            f"channels holds {listing(unknown)}, which the 10-05 system lacks. Use names such as Pz."
        )
    electrodes = np.array([places[name] for name in channels])
    maps = {
        name: _patch(electrodes, places[centre] + rng.normal(0, 0.008, 3), reach)
        for name, (centre, reach) in _PATCHES.items()
    }
    trials = _draw_trials(rng, conditions, n_trials, sfreq)
    for trial in trials:
        if trial["condition"] in unanswered:
            trial.update(rt_ms=np.nan, correct=True)
    data_uv = _background(rng, electrodes, trials, conditions, sfreq)
    return data_uv, trials, _add_components(rng, data_uv, maps, trials, conditions, _times_ms(sfreq), sfreq)


@cache
def _standard_places() -> dict[str, Floats]:
    import mne

    return dict(mne.channels.make_standard_montage("colin27_1005").get_positions()["ch_pos"])


def _times_ms(sfreq: float) -> Floats:
    return np.arange(round(-0.5 * sfreq), round(1.5 * sfreq)) * 1000 / sfreq


def _patch(electrodes: Floats, centre: Floats, reach_m: float) -> Floats:
    return np.asarray(np.exp(-((electrodes - centre) ** 2).sum(axis=-1) / reach_m**2))


def _draw_trials(
    rng: np.random.Generator, conditions: Mapping[str, SimulatedCondition], n_trials: int, sfreq: float
) -> list[dict[str, Any]]:
    names = [str(name) for name in rng.permutation(np.repeat(list(conditions), n_trials))]
    count, sample_ms = len(names), 1000 / sfreq
    lags_ms = np.array([conditions[name].jitter_ms for name in names]) * rng.standard_normal(count).clip(
        -2.5, 2.5
    )
    delays_ms = np.array([conditions[name].delay_ms for name in names])
    rts_ms = _MEDIAN_RT_MS + rng.normal(0, 40) + 0.7 * lags_ms + 70 * skewed_lags(rng, count)
    rts_ms = (rts_ms + delays_ms).clip(250, 1400)
    rts_ms = np.where(rng.random(count) < _MISSED_SHARE, np.nan, np.round(rts_ms / sample_ms) * sample_ms)
    onsets_s = (
        np.round((_LEAD_IN_S + _TRIAL_S * np.arange(count) + rng.uniform(0, 0.2, count)) * sfreq) / sfreq
    )
    latencies_ms = _C_PEAK_MS + rng.normal(0, 15) + lags_ms + delays_ms
    correct = (rng.random(count) >= _WRONG_SHARE) & np.isfinite(rts_ms)
    return [
        {
            "condition": name,
            "onset_s": float(onset),
            "c_latency_ms": float(latency),
            "rt_ms": float(rt),
            "correct": bool(good),
        }
        for name, onset, latency, rt, good in zip(names, onsets_s, latencies_ms, rts_ms, correct, strict=True)
    ]


def _background(
    rng: np.random.Generator,
    electrodes: Floats,
    trials: list[dict[str, Any]],
    conditions: Mapping[str, SimulatedCondition],
    sfreq: float,
) -> Floats:
    n_samples = round((2 * _LEAD_IN_S + _TRIAL_S * len(trials)) * sfreq)
    mixing = np.array([_patch(electrodes, centre, _NOISE_REACH_M) for centre in electrodes])
    mixing *= np.sqrt(1 - _SENSOR_NOISE_SHARE) / np.linalg.norm(mixing, axis=1, keepdims=True)
    # Sources shared by neighbours and each sensor's own noise, as one mixing matrix.
    covariance = mixing @ mixing.T + _SENSOR_NOISE_SHARE * np.eye(len(electrodes))
    noise = np.array([pink_noise(rng, (n_samples,)) for _ in electrodes])
    noise = np.linalg.cholesky(covariance) @ noise
    # A long recording's SD lies mostly in drifts that an epoch never sees.
    noise /= (
        noise[:, : n_samples - n_samples % round(1.2 * sfreq)]
        .reshape(len(noise), -1, round(1.2 * sfreq))
        .std(axis=-1)
        .mean()
    )
    knots_s = [trial["onset_s"] + offset_s for trial in trials for offset_s in (-0.3, 1.3)]
    levels_uv = np.repeat([conditions[trial["condition"]].noise_uv for trial in trials], 2)
    return np.asarray(noise * np.interp(np.arange(n_samples) / sfreq, knots_s, levels_uv))


def _add_components(
    rng: np.random.Generator,
    data_uv: Floats,
    maps: dict[str, Floats],
    trials: list[dict[str, Any]],
    conditions: Mapping[str, SimulatedCondition],
    times_ms: Floats,
    sfreq: float,
) -> dict[str, Floats]:
    """Add each trial's signal in place, and return each condition's ERP at its median latencies."""
    gain = rng.uniform(0.8, 1.2)

    def signal(condition: str, c_latency_ms: float, rt_ms: float) -> Floats:
        c = (
            gain
            * conditions[condition].c_amplitude_uv
            * hump(times_ms - c_latency_ms, _C_HALF_WIDTH_MS, _C_HALF_WIDTH_MS)
        )
        r = 5 * motor_waveform(times_ms - rt_ms) if np.isfinite(rt_ms) else np.zeros_like(c)
        return (
            np.outer(maps["s"], 6 * sensory_waveform(times_ms))
            + np.outer(maps["c"], c)
            + np.outer(maps["r"], r)
        )

    for trial in trials:
        start = round(trial["onset_s"] * sfreq + times_ms[0] * sfreq / 1000)
        data_uv[:, start : start + len(times_ms)] += signal(
            trial["condition"], trial["c_latency_ms"], trial["rt_ms"]
        )
    erps = {}
    for name in conditions:
        own = [trial for trial in trials if trial["condition"] == name]
        own = [trial for trial in own if trial["correct"]] or own
        erps[name] = signal(
            name, *(float(np.median([trial[key] for trial in own])) for key in ("c_latency_ms", "rt_ms"))
        )
    return erps


def _write_recording(
    root: Path,
    subject: str,
    task: str,
    data_uv: Floats,
    channels: list[str],
    sfreq: float,
    trials: list[dict[str, Any]],
) -> None:
    import mne
    import mne_bids

    raw = mne.io.RawArray(data_uv * 1e-6, mne.create_info(channels, sfreq, "eeg"), verbose="error")
    raw.info["line_freq"] = 50
    marks = [(trial["onset_s"], trial["condition"]) for trial in trials]
    pressed = [trial for trial in trials if np.isfinite(trial["rt_ms"])]
    marks += [
        (trial["onset_s"] + trial["rt_ms"] / 1000, "correct" if trial["correct"] else "wrong")
        for trial in pressed
    ]
    onsets_s, names = zip(*sorted(marks), strict=True)
    raw.set_annotations(mne.Annotations(onsets_s, 0, names))
    codes = {name: code for code, name in enumerate(sorted(set(names)), 1)}
    path = mne_bids.BIDSPath(subject=subject, task=task, datatype="eeg", root=root)
    mne_bids.write_raw_bids(
        raw, path, event_id=codes, format="BrainVision", allow_preload=True, verbose="error"
    )
