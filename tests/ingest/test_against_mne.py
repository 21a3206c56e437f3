"""Random recordings, written and read by MNE-BIDS, give the trials and samples of `mne.Epochs`."""

import warnings

import mne
import numpy as np
import pytest
from mne_bids import BIDSPath, read_raw_bids, write_raw_bids
from numpy.testing import assert_allclose
from recordings import ingest, stem_in

NAMES = ["Fp1", "Fp2", "F3", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4", "Oz"]
FORMATS = ["BrainVision", "EDF", "BDF", "EEGLAB", "FIF"]
MARKS = ["BAD_blink", "bad", "BadSegment", "bad muscle", "BAD_ACQ_SKIP", "comment", "rest"]
DURATION_S = 30


def random_recording(rng, in_fif):
    sfreq = float(rng.choice([100, 128, 200, 250, 256, 500]))
    times = np.arange(round(DURATION_S * sfreq)) / sfreq
    waves = np.sin(2 * np.pi * (rng.uniform(0.3, 15, (30, 1)) * times + rng.random((30, 1))))
    data = rng.normal(0, 2e-6, (len(NAMES) + 1, 30)) @ waves + rng.normal(0, 3e-5, (len(NAMES) + 1, 1))
    for channel in rng.choice([0, 5, -1, -1], 5):
        data[channel] += 4e-4 * np.exp(-(((times - rng.uniform(0, DURATION_S)) / 0.06) ** 2))
    info = mne.create_info([*NAMES, "VEOG"], sfreq, ["eeg"] * len(NAMES) + ["eog"])
    raw = mne.io.RawArray(data, info, first_samp=rng.integers(5000) * in_fif)
    raw.info["bads"] = [str(name) for name in rng.choice(NAMES[:8], rng.integers(3), replace=False)]
    for _ in range(rng.integers(3) * in_fif):
        vector = rng.normal(size=(1, len(NAMES)))
        data = {"nrow": 1, "ncol": len(NAMES), "row_names": None, "col_names": NAMES}
        raw.add_proj(
            mne.Projection(data=data | {"data": vector / np.linalg.norm(vector)}, desc=str(vector[0, 0]))
        )
    samples = rng.choice(len(times) // 4, 30, replace=False) * 4
    # Every fourth sample has a time in whole microseconds, to which MNE rounds.
    starts = 4 * rng.integers(sfreq // 4, (len(times) - 2 * sfreq) // 4, 5)
    marks = mne.Annotations(samples / sfreq, 0, rng.choice(["a", "b"], 30))
    marks.append(starts[:4] / sfreq, 4 * rng.integers(1, sfreq // 8, 4) / sfreq, rng.choice(MARKS, 4))
    if rng.random() < 0.5:
        marks.append([starts[4] / sfreq] * 2, 0, ["BAD boundary", "EDGE boundary"])  # two recordings joined
    return raw.set_meas_date(1_600_000_000).set_annotations(marks)


def random_settings(rng, sfreq):
    choices = {
        "highpass_hz": [None, 0.5, 2],
        "lowpass_hz": [None, 20, 35],
        "reference": [None, "average", ["P4", "Oz"]],
        "resample_hz": [None, None, sfreq / 2 if sfreq >= 200 else sfreq * 2],
        "reject_uv": [None, 180],
        "reject_eog_uv": [None, 180],
    }
    preprocess = {name: options[rng.integers(len(options))] for name, options in choices.items()}
    window_ms = [-int(rng.integers(50, 300)), int(rng.integers(900, 1100))]
    return preprocess, {"window_ms": window_ms, **({"baseline_ms": None} if rng.random() < 0.3 else {})}


def write(raw, root, kind):
    path = BIDSPath(subject="01", task="t", datatype="eeg", suffix="eeg", root=root)
    stand_in = raw.copy().del_proj()
    path = write_raw_bids(stand_in, path, format=kind.replace("FIF", "BrainVision"), allow_preload=True)
    if kind == "FIF":
        # MNE-BIDS writes FIF only for MEG, but reads it for EEG too.
        for extension in (".vhdr", ".vmrk", ".eeg"):
            path.fpath.with_suffix(extension).unlink()
        next(root.rglob("*_scans.tsv")).unlink()
        raw.save(path.update(extension=".fif").fpath, fmt="double")
    return path


def epochs_by_mne(path, preprocess, epochs):
    raw = read_raw_bids(path).load_data()
    if raw.info["bads"] or preprocess["reference"]:
        # Once, and first: `Epochs` would apply them again, to channels that were mixed since.
        with raw.apply_proj().info._unlock():
            raw.info["projs"] = []
        raw._projector = None
    raw.set_montage("colin27_1005").interpolate_bads(origin=(0, 0, 0.04))
    raw.filter(preprocess["highpass_hz"], preprocess["lowpass_hz"], picks=["eeg", "eog"])
    if preprocess["reference"]:
        raw.set_eeg_reference(preprocess["reference"])
    if preprocess["resample_hz"]:
        raw.resample(preprocess["resample_hz"], npad=100)  # an even padding, which shifts nothing
    events, _ = mne.events_from_annotations(raw, {"a": 1, "b": 2})
    limits = {"eeg": preprocess["reject_uv"], "eog": preprocess["reject_eog_uv"]}
    found = mne.Epochs(
        raw,
        events,
        tmin=epochs["window_ms"][0] / 1000,
        tmax=epochs["window_ms"][1] / 1000,
        baseline=epochs.get("baseline_ms", (None, 0)),
        reject={kind: limit * 1e-6 for kind, limit in limits.items() if limit},
        preload=True,
    )
    return found.pick("eeg"), (found.events[:, 0] - raw.first_samp) / raw.info["sfreq"]


def compare(seed, root):
    rng, kind = np.random.default_rng(seed), FORMATS[seed % len(FORMATS)]
    with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
        raw = random_recording(rng, kind == "FIF")
        preprocess, epochs = random_settings(rng, raw.info["sfreq"])
        expected, onsets_s = epochs_by_mne(write(raw, root, kind), preprocess, epochs)
    session, found = ingest(root, trials={"response": None}, preprocess=preprocess, epochs=epochs)
    kept = sorted((trial for trial in session.trials if trial.kept), key=lambda trial: trial.onset_s)
    assert len(session.trials) == 30
    assert_allclose([trial.onset_s for trial in kept], onsets_s, atol=1e-4)
    assert [trial.condition for trial in kept] == ["ab"[code - 1] for code in expected.events[:, 2]]
    assert session.ch_names == expected.ch_names
    assert_allclose(session.times_ms, expected.times * 1000)
    errors_uv = np.abs(found[[trial.epoch for trial in kept]] - expected.get_data() * 1e6)
    if preprocess["resample_hz"]:
        # MNE resamples across breaks, and pads the ends otherwise.
        assert np.median(errors_uv) < 0.02
    else:
        assert errors_uv.max() < 1e-4


@pytest.mark.parametrize("seed", range(15))
def test_a_random_recording_gives_the_epochs_of_mne(seed, tmp_path):
    compare(seed, tmp_path)


@pytest.mark.parametrize("seed", range(6))
def test_random_stored_epochs_are_preprocessed_as_by_mne(seed, tmp_path):
    rng, base = np.random.default_rng(seed), stem_in(tmp_path, "sub-01_task-t")
    with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
        raw = random_recording(rng, False).pick("eeg")
        raw.info["bads"] = []
        events, codes = mne.events_from_annotations(raw, {"a": 1, "b": 2})
        cut = mne.Epochs(raw.set_annotations(None), events, codes, -0.5, 1.5, baseline=None, preload=True)
        if seed % 2:
            cut.export(f"{base}_eeg.set")
            cut = mne.read_epochs_eeglab(f"{base}_eeg.set")
        else:
            cut.save(f"{base}_epo.fif", fmt="double")
        preprocess, epochs = random_settings(rng, raw.info["sfreq"])
        cut.filter(preprocess["highpass_hz"], 30).set_eeg_reference(preprocess["reference"] or [])
        cut.crop(*(round(ms / 1000 * raw.info["sfreq"]) / raw.info["sfreq"] for ms in epochs["window_ms"]))
        cut.apply_baseline(epochs.get("baseline_ms", (None, 0))).drop_bad({"eeg": 180e-6})
    preprocess |= {"lowpass_hz": 30, "resample_hz": None, "reject_uv": 180, "reject_eog_uv": None}
    _, found = ingest(tmp_path, trials={"response": None}, preprocess=preprocess, epochs=epochs)
    assert_allclose(found, cut.get_data() * 1e6, atol=1e-4)
