"""Participants made of real background EEG and injected components with a skewed C and skewed lags."""

import csv
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import mne
import numpy as np

from benchmarks.scoreboard.cases import SHARED, Case, Participant
from ride_core.core.signals import Floats
from ride_core.simulation.trials import simulate_trials

DATASETS = SHARED / "datasets"
_N_TRIALS = 60
SFREQ, TMIN_MS, _N_SAMPLES = 100.0, -100.0, 120
# The recording is made of stretches from -1 to 2 s. An epoch here ends before the seam, after the P3.
BETWEEN_TRIALS_S = 0.85
_MUSE_REJECT_UV = 150.0
# Participants 1 to 12 served to develop the marginal method.
MUSE_PARTICIPANTS = range(13, 25)
# S, C and R at TP9, AF7, AF8 and TP10.
_MUSE_TOPOGRAPHIES = np.array([[1, 0.2, 0.2, 0.9], [1, 0.4, 0.4, 0.95], [0.5, 0.6, 0.2, 0.1]])


@dataclass(frozen=True)
class Background:
    residues: list[Floats]  # of each recording: its trials less their average
    sfreq: float
    tmin_ms: float
    topographies: Floats  # (S, C and R, channels)


def real_cases() -> list[Case]:
    mne.set_log_level("error")
    trials = _eeglab_trials()
    kinds = [
        ("EEGLAB residues", trials, 10, 36),
        ("EEGLAB residues", trials, 20, 36),
        ("EEGLAB between trials", _eeglab_between_trials(), 10, 36),
        ("Muse residues", _muse(), 10, 96),
    ]
    return [
        Case(
            f"{name}, C {amplitude_uv} µV, jitter {jitter_ms} ms",
            partial(_injected, background, amplitude_uv, jitter_ms),
            count,
        )
        for name, background, amplitude_uv, count in kinds
        for jitter_ms in (30, 60)
    ]


def _injected(background: Background, amplitude_uv: float, jitter_ms: float, seed: int) -> Participant:
    residues = background.residues[seed % len(background.residues)]
    noise = residues[np.random.default_rng(seed).permutation(len(residues))[:_N_TRIALS]]
    simulate = partial(
        simulate_trials,
        seed=seed,
        n_trials=_N_TRIALS,
        sfreq=background.sfreq,
        tmin_ms=background.tmin_ms,
        n_samples=noise.shape[-1],
        jitter_ms=jitter_ms,
        noise_uv=0,
        c_shape="skewed",
        lag_shape="skewed",
    )
    studies = [
        simulate(c_amplitude_uv=0, r_amplitude_uv=0),
        simulate(c_amplitude_uv=amplitude_uv, s_amplitude_uv=0, r_amplitude_uv=0),
        simulate(c_amplitude_uv=0, s_amplitude_uv=0),
    ]
    # Each component's course at its best simulated channel is spread over the real ones.
    best = [np.abs(study.erp).max(axis=1).argmax() for study in studies]
    courses = np.array([study.data[:, index] for study, index in zip(studies, best, strict=True)])
    aligned = np.array([study.erp[index] for study, index in zip(studies, best, strict=True)])
    clean = np.einsum("kc,knt->nct", background.topographies, courses)
    channel = int(background.topographies[1].argmax())
    return Participant(
        clean + noise,
        studies[0].rt_ms,
        background.sfreq,
        background.tmin_ms,
        channel,
        studies[0].c_latencies_ms,
        background.topographies[:, channel] @ aligned,
        aligned[1],
        clean[:, channel].mean(axis=0),
    )


def _eeglab_trials() -> Background:
    """These residues still hold the variation of the participant's own P3, in C's window and at its site."""
    with np.load(SHARED / "reference" / "inputs" / "eeglab.npz") as file:
        data, names = file["data"].astype(np.float64), [str(name) for name in file["ch_names"]]
        return Background(
            [data - data.mean(axis=0)], float(file["sfreq"]), float(file["tmin_ms"]), _maps(names)
        )


def eeglab_epochs(delay_s: float) -> tuple[Floats, list[str]]:
    """Cut this long after each target, and their channels."""
    path = DATASETS / "eeglab-attention" / "sub-01" / "eeg" / "sub-01_task-attention_eeg.set"
    raw = mne.io.read_raw_eeglab(path).drop_channels(["EOG1", "EOG2"])
    return _epochs(raw, _onsets_s(path, "square") + delay_s), raw.ch_names


def _eeglab_between_trials() -> Background:
    data, ch_names = eeglab_epochs(BETWEEN_TRIALS_S)
    return Background([data - data.mean(axis=0)], SFREQ, TMIN_MS, _maps(ch_names))


def muse_trials(number: int) -> Floats:
    runs = sorted((DATASETS / "muse-cueing" / f"sub-{number:02}" / "eeg").glob("*_eeg.edf"))
    data = np.concatenate([_epochs(mne.io.read_raw_edf(run), _onsets_s(run, "target")) for run in runs])
    return np.asarray(data[np.ptp(data, axis=2).max(axis=1) < _MUSE_REJECT_UV])


def _muse() -> Background:
    recordings = map(muse_trials, MUSE_PARTICIPANTS)
    residues = [data - data.mean(axis=0) for data in recordings if len(data) >= _N_TRIALS]
    return Background(residues, SFREQ, TMIN_MS, _MUSE_TOPOGRAPHIES)


def _onsets_s(recording: Path, trial_type: str) -> Floats:
    with recording.with_name(recording.stem.removesuffix("eeg") + "events.tsv").open() as file:
        rows = csv.DictReader(file, delimiter="\t")
        return np.array([float(row["onset"]) for row in rows if row["trial_type"] == trial_type])


def _epochs(raw: mne.io.BaseRaw, onsets_s: Floats) -> Floats:
    data_uv = raw.load_data().filter(0.1, 30).resample(SFREQ).get_data() * 1e6
    n_before = round(-TMIN_MS * SFREQ / 1000)
    starts = np.round(onsets_s * SFREQ).astype(int) - n_before
    starts = starts[(starts >= 0) & (starts + _N_SAMPLES <= data_uv.shape[1])]
    epochs = np.array([data_uv[:, start : start + _N_SAMPLES] for start in starts])
    return np.asarray(epochs - epochs[..., : n_before + 1].mean(axis=-1, keepdims=True))


def _maps(ch_names: list[str]) -> Floats:
    """Broad patches, as real components have: S around Oz, C around Pz and R around C3."""
    montage = mne.channels.make_standard_montage("standard_1020").get_positions()["ch_pos"]
    places_m = {name.lower(): place for name, place in montage.items()}
    sites_m = np.array([places_m[name.lower()] for name in ch_names])
    patches = (("oz", 0.07), ("pz", 0.1), ("c3", 0.07))
    return np.array(
        [np.exp(-((sites_m - places_m[at]) ** 2).sum(axis=1) / width_m**2) for at, width_m in patches]
    )
