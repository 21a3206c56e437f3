"""A recording whose right ERP is known: 10 µV at Pz, 400 ms after each of 24 stimuli."""

from collections import Counter

import mne
import numpy as np
from recordings import NAMES

from ride_core.ingest.dataset.discovery import recordings_of_task
from ride_core.ingest.session.pooling import ingest_session
from ride_core.settings.loading import check_settings

ONSETS_S = 2.0 + 2.0 * np.arange(24)
LABELS = ["a", "b"] * 12
ROWS = [[onset, 0, label] for onset, label in zip(ONSETS_S, LABELS, strict=True)]
SETTINGS = {
    "trials": {"conditions": {"a": {"trial_type": "a"}, "b": {"trial_type": "b"}}},
    "epochs": {"window_ms": [-200, 1000], "min_trials": 4},
    "validation": {"permutations": 0},
}


def recording(names=NAMES, sfreq=100.0, noise_uv=1):
    times = np.arange(round(54 * sfreq)) / sfreq
    data = noise_uv * np.random.default_rng(0).standard_normal((len(names), len(times)))
    data[names.index("Pz")] += sum(10 * np.exp(-(((times - onset - 0.4) / 0.08) ** 2)) for onset in ONSETS_S)
    return mne.io.RawArray(data * 1e-6, mne.create_info(names, sfreq, "eeg"), verbose="error")


def stored_epochs(raw, **options):
    events = np.c_[np.round(ONSETS_S * raw.info["sfreq"]), np.zeros(24), 1 + np.arange(24) % 2].astype(int)
    return mne.Epochs(
        raw, events, {"a": 1, "b": 2}, -0.2, 1.0, None, preload=True, verbose="error", **options
    )


def read(root, **sections):
    """The session and epochs of a data set with one session."""
    settings = check_settings({**SETTINGS, "bids_dir": str(root), **sections}, "study.yaml")
    with mne.use_log_level("error"):
        return ingest_session(recordings_of_task(root, None, settings.input)[1], settings)


def kept(session):
    return Counter(trial.condition for trial in session.trials if trial.kept)


def pz_uv(session, epochs):
    at_400_ms = epochs[:, session.ch_names.index("Pz"), np.argmin(abs(session.times_ms - 400))]
    return {name: at_400_ms[[trial.epoch for trial in session.kept(name)]].mean() for name in kept(session)}
