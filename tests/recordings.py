"""Small BIDS data sets for tests, written without the product's own code."""

import json
from pathlib import Path

import mne
import numpy as np

from ride_core.ingest.dataset.discovery import recordings_of_task
from ride_core.ingest.session.pooling import ingest_session
from ride_core.settings.loading import check_settings, merged

SFREQ = 100.0
NAMES = ["Fz", "C3", "Cz", "C4", "Pz", "Oz"]
N_TRIALS = 12
ONSETS_S = 2.0 + 2.0 * np.arange(N_TRIALS)
RTS_MS = 400.0 + 20 * np.arange(N_TRIALS)
SETTINGS = {
    "trials": {
        "conditions": {"a": {"trial_type": "a"}, "b": {"trial_type": "b"}},
        "response": {"events": {"trial_type": "press"}},
    },
    "epochs": {"window_ms": [-200, 1000], "min_trials": 4},
}


def signal_uv(n_channels=None, seed=0, sfreq=SFREQ):
    shape = (n_channels or len(NAMES), round(28 * sfreq))
    return 10 * np.random.default_rng(seed).standard_normal(shape)


def event_rows():
    rows = []
    for number, (onset, rt) in enumerate(zip(ONSETS_S, RTS_MS, strict=True)):
        rows += [[f"{onset:g}", "0", "ab"[number % 2]], [f"{onset + rt / 1000:g}", "0", "press"]]
    return rows


def write_table(path, header, rows):
    path.write_text("".join("\t".join(map(str, row)) + "\n" for row in [header, *rows]), "utf-8")


def make_raw(data_uv=None, names=NAMES, sfreq=SFREQ):
    data_uv = signal_uv(len(names), sfreq=sfreq) if data_uv is None else data_uv
    return mne.io.RawArray(data_uv * 1e-6, mne.create_info(names, sfreq, "eeg"), verbose="error")


def stem_in(root, stem):
    folders = [part for part in stem.split("_") if part.startswith(("sub-", "ses-"))]
    folder = Path(root, *folders, "eeg")
    folder.mkdir(parents=True, exist_ok=True)
    return folder / stem


def write_recording(
    root, stem="sub-01_task-t", raw=None, extension=".vhdr", rows=None, channels=None, sidecar=None
):
    """Returns its path. `rows=False` writes no events; `channels` is (name, type, status) rows."""
    base, raw = stem_in(root, stem), make_raw() if raw is None else raw
    path = Path(f"{base}_eeg{extension}")
    if extension == ".fif":
        raw.save(path, fmt="double", verbose="error")
    else:
        raw.export(path, verbose="error")
    if rows is not False:
        write_table(
            Path(f"{base}_events.tsv"),
            ["onset", "duration", "trial_type"],
            event_rows() if rows is None else rows,
        )
    if channels:
        write_table(Path(f"{base}_channels.tsv"), ["name", "type", "status"], channels)
    if sidecar:
        Path(f"{base}_eeg.json").write_text(json.dumps(sidecar))
    return path


def settings_for(root, **changes):
    return check_settings(merged({**SETTINGS, "bids_dir": str(root)}, changes), "study.yaml")


def ingest(root, **changes):
    """The session and epochs of a data set with one session."""
    settings = settings_for(root, **changes)
    with mne.use_log_level("error"):
        return ingest_session(recordings_of_task(Path(root), settings.task, settings.input)[1], settings)


def expected_epochs(data_uv, onsets_s=ONSETS_S):
    epochs = np.array(
        [data_uv[:, round(onset * SFREQ) - 20 : round(onset * SFREQ) + 101] for onset in onsets_s]
    )
    return epochs - epochs[..., :21].mean(axis=-1, keepdims=True)


def reasons(session):
    return {index: trial.drop_reason for index, trial in enumerate(session.trials) if not trial.kept}
