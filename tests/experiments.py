"""An experiment of 24 trials whose ERP is known: a bump of 10 µV at Pz, 400 ms after each stimulus."""

from collections import Counter
from pathlib import Path

import mne
import numpy as np
from recordings import NAMES, make_raw, stem_in, write_recording, write_table
from scipy.io import savemat

from ride_core.ingest.dataset.discovery import recordings_of_task
from ride_core.ingest.preflight import check_against_data
from ride_core.ingest.session.pooling import ingest_session
from ride_core.settings.loading import check_settings

ONSETS = 2.0 + 2.0 * np.arange(24)
LABELS = ["a", "b"] * 12
TRIALS = list(enumerate(zip(ONSETS, LABELS, strict=True)))
PRESS = {"events": {"trial_type": "press"}}


def bumps(onsets=ONSETS, sfreq=100.0):
    times = np.arange(round(54 * sfreq)) / sfreq
    data = 0.5 * np.random.default_rng(0).standard_normal((len(NAMES), len(times)))
    data[NAMES.index("Pz")] += 10 * np.exp(-(((times - onsets[:, None] - 0.4) / 0.08) ** 2)).sum(axis=0)
    return make_raw(data, sfreq=sfreq)


def write_events(root, rows, columns="trial_type", stem="sub-01_task-t"):
    write_table(Path(f"{stem_in(root, stem)}_events.tsv"), ["onset", *columns.split()], rows)


def write_experiment(root, rows=None, columns="trial_type", raw=None, stem="sub-01_task-t", extension=".fif"):
    write_recording(root, stem, bumps() if raw is None else raw, extension, rows=False)
    if rows is not False:
        write_events(root, zip(ONSETS, LABELS, strict=True) if rows is None else rows, columns, stem)


def write_epochs(root, raw, stem="sub-01_task-t", codes=None, onsets=ONSETS, drop=()):
    codes = codes or {"a": 1, "b": 2}
    samples = np.round(onsets * raw.info["sfreq"]).astype(int) + raw.first_samp
    events = np.c_[samples, [0] * 24, [codes[label] for label in LABELS]]
    epochs = mne.Epochs(raw, events, codes, -0.3, 1.1, baseline=None, preload=True, verbose="error")
    epochs.drop(drop, verbose="error").save(f"{stem_in(root, stem)}_epo.fif", verbose="error")


def struct(rows, names):
    return np.array(rows, dtype=[(name, object) for name in names.split()])


def write_eeglab(root, data_uv, event, **fields):
    """`data_uv` is (channels, samples), or has epochs as a third axis."""
    content = {"data": data_uv, "srate": 100.0, "nbchan": len(NAMES), "pnts": data_uv.shape[1], "trials": 1}
    content |= {"xmin": 0.0, "chanlocs": struct([(name,) for name in NAMES], "labels"), "event": event}
    savemat(f"{stem_in(root, 'sub-01_task-t')}_eeg.set", content | fields, appendmat=False)


class Outcome:
    """What ingestion makes of a data set under some `trials` settings."""

    def __init__(self, root, conditions=None, **trials):
        trials["conditions"] = conditions or {name: {"trial_type": name} for name in "ab"}
        given = {"bids_dir": str(root), "trials": trials, "epochs": {"window_ms": [-200, 1000]}}
        settings = check_settings(given, "study.yaml")
        recordings = recordings_of_task(root, None, settings.input)[1]
        with mne.use_log_level("error"):
            check_against_data(settings, recordings)
            self.session, self.epochs = ingest_session(recordings, settings)
        self.trials, self.said = self.session.trials, "\n".join(self.session.notes)
        self.kept = Counter(trial.condition for trial in self.trials if trial.kept)
        self.dropped = Counter(trial.drop_reason for trial in self.trials if not trial.kept)

    def pz_uv(self, condition):
        erp = self.epochs[[trial.epoch for trial in self.session.kept(condition)]].mean(axis=0)
        return round(np.interp(400, self.session.times_ms, erp[self.session.ch_names.index("Pz")]))

    def rts_ms(self, condition):
        return [round(trial.delays_ms["r"]) for trial in self.session.kept(condition)]
