"""From recordings to epochs: formats, sidecars, damage."""

import json
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from recordings import (
    N_TRIALS,
    NAMES,
    ONSETS_S,
    RTS_MS,
    SFREQ,
    event_rows,
    expected_epochs,
    ingest,
    make_raw,
    reasons,
    signal_uv,
    stem_in,
    write_recording,
    write_table,
)
from shared_data import shared

from ride_core import RideError

FORMATS = (".vhdr", ".edf", ".bdf", ".set", ".fif")


def test_formats_mix_and_runs_pool_in_order(tmp_path):
    signals = [signal_uv(seed=run) for run in range(len(FORMATS))]
    for run, extension in enumerate(FORMATS):
        write_recording(tmp_path, f"sub-01_task-t_run-{run + 8}", make_raw(signals[run]), extension)
    session, epochs = ingest(tmp_path)
    assert [record.run for record in session.recordings] == ["8", "9", "10", "11", "12"]
    assert_allclose(epochs, np.concatenate([expected_epochs(signal) for signal in signals]), atol=0.01)
    assert [trial.delays_ms["r"] for trial in session.trials] == list(RTS_MS) * len(FORMATS)


def test_preprocessing_equals_mne_in_the_stated_order(tmp_path):
    raw = make_raw(sfreq=200)
    write_recording(tmp_path, raw=raw, extension=".fif")
    _, epochs = ingest(
        tmp_path, preprocess={"highpass_hz": 1, "lowpass_hz": 30, "reference": "average", "resample_hz": 100}
    )
    with mne.use_log_level("error"):
        raw.filter(1, 30).set_eeg_reference("average").resample(100)
        events = np.column_stack([ONSETS_S * 100, 0 * ONSETS_S, 1 + 0 * ONSETS_S]).astype(int)
        # MNE resamples by FFT. Below the low-pass, a polyphase filter differs only by its ripple.
        assert_allclose(epochs, mne.Epochs(raw, events, tmin=-0.2, tmax=1).get_data() * 1e6, atol=0.003)


def test_real_recording_gives_the_reference_trials():
    reference = np.load(shared("reference/inputs/eeglab.npz"))
    trials = {
        "conditions": {"a": {"trial_type": "square"}, "b": {"trial_type": "none"}},
        "response": {"events": {"trial_type": "rt"}},
    }
    session, epochs = ingest(shared("datasets/eeglab-attention"), trials=trials)
    assert session.ch_names == list(reference["ch_names"])
    assert_allclose([trial.delays_ms["r"] for trial in session.kept("a")], reference["rt_ms"], atol=4)
    start = round((reference["tmin_ms"] - session.tmin_ms) * session.sfreq / 1000)
    length = min(epochs.shape[-1] - start, reference["data"].shape[-1])
    # The two may differ by their baselines only.
    assert np.ptp(epochs[..., start : start + length] - reference["data"][..., :length], axis=-1).max() < 1e-3


def test_sidecars_and_events_are_inherited_and_tasks_kept_apart(tmp_path):
    write_recording(tmp_path, rows=False)
    write_recording(tmp_path, "sub-01_task-other", rows=[["5", "0", "a"]])
    write_table(tmp_path / "task-t_events.tsv", ["onset", "duration", "trial_type"], event_rows())
    write_table(
        tmp_path / "task-t_channels.tsv",
        ["name", "type"],
        [[name, "EOG" if name == "Fz" else "EEG"] for name in NAMES],
    )
    (tmp_path / "task-t_eeg.json").write_text(json.dumps({"RecordingType": "epoched"}), "utf-8-sig")
    (tmp_path / "sub-01/eeg/sub-01_task-t_eeg.json").write_text(json.dumps({"EpochLength": 14.5}), "utf-16")
    session, _ = ingest(tmp_path, task="t")
    assert session.ch_names == NAMES[1:]
    assert reasons(session) == {6: "crosses_boundary"}
    with pytest.raises(RideError, match="several tasks: other, t"):
        ingest(tmp_path)


def test_a_condition_may_be_absent_from_a_run(tmp_path):
    write_recording(tmp_path, "sub-01_task-t_run-1")
    write_recording(tmp_path, "sub-01_task-t_run-2", rows=event_rows()[:2])
    session, _ = ingest(tmp_path)
    assert (len(session.kept("a")), len(session.kept("b"))) == (7, 6)


def test_unusable_epochs_are_dropped_with_their_reasons(tmp_path):
    data = signal_uv()
    data[2, 650:655] = np.nan
    data[1, 1030] = 900
    raw = make_raw(data).set_annotations(
        mne.Annotations([2.9, 4.5], [0.3, 0], ["BAD_blink", "EDGE boundary"])
    )
    rows = [
        *event_rows(),
        ["8.4", "3", "boundary"],
        ["11.5", "0.5", "BAD_muscle"],
        ["14.001", "0", "a"],
        ["14", "0", "tone"],
    ]
    rows += [
        ["0.1", "0", "b"],
        ["0.6", "0", "press"],
        ["27.5", "0", "b"],
        ["27.9", "0", "press"],
        ["25.5", "0", "a"],
        ["26.8", "0", "press"],
    ]
    write_recording(tmp_path, raw=raw, extension=".fif", rows=rows)
    session, epochs = ingest(tmp_path, preprocess={"reject_uv": 300, "lowpass_hz": 40})
    assert {trial.onset_s: trial.drop_reason for trial in session.trials if not trial.kept} == {
        0.1: "outside_recording",
        2: "bad_span",
        4: "crosses_boundary",
        6: "nan_in_data",
        8: "crosses_boundary",
        10: "amplitude",
        12: "bad_span",
        14: "no_response",
        25.5: "response_outside_epoch",
        27.5: "outside_recording",
    }
    assert np.isfinite(epochs).all()
    assert [trial.epoch for trial in session.trials if trial.kept] == list(range(len(epochs)))


def test_a_repeated_row_is_one_trial_and_a_label_may_start_with_bad(tmp_path):
    write_recording(tmp_path, rows=[["2", "1", "bad_news"], ["2", "1", "bad_news"], ["2.4", "0", "press"]])
    session, _ = ingest(tmp_path, trials={"conditions": {"a": {"trial_type": "bad_news"}}})
    assert [trial.drop_reason for trial in session.trials] == [None, "duplicate_onset"]


@pytest.mark.parametrize("factor", [1e6, 1e-6, 1e3])
def test_a_wrong_unit_is_noticed_and_its_remedy_works(tmp_path, factor):
    write_recording(tmp_path, raw=make_raw(signal_uv() * factor), extension=".fif")
    with pytest.raises(RideError, match=r"_eeg\.fif.*unit seems wrong") as error:
        ingest(tmp_path)
    assert f"scale: {1 / factor:.1e}" in str(error.value)
    assert_allclose(
        ingest(tmp_path, channels={"scale": {"sub-01": 1 / factor}})[1],
        expected_epochs(signal_uv()),
        atol=1e-9,
    )


@pytest.mark.parametrize("extension", FORMATS)
def test_a_truncated_file_stops_the_run_with_its_name(tmp_path, extension):
    path = write_recording(tmp_path, extension=extension)
    data_file = path.with_suffix(".eeg") if extension == ".vhdr" else path
    data_file.write_bytes(data_file.read_bytes()[: data_file.stat().st_size * 3 // 4 + 1])
    with pytest.raises(RideError, match=r"(?s)sub-01_task-t_eeg.*truncated.*exclude.*keep_going"):
        ingest(tmp_path)


def test_truncation_between_samples_shows_against_the_sidecar(tmp_path):
    data_file = write_recording(tmp_path, sidecar={"RecordingDuration": 28}).with_suffix(".eeg")
    data_file.write_bytes(data_file.read_bytes()[: data_file.stat().st_size * 3 // 4])
    with pytest.raises(RideError, match="seems truncated: it lasts 21 s"):
        ingest(tmp_path)


@pytest.mark.parametrize("ending", ["_eeg.vhdr", "_eeg.eeg", "_events.tsv"])
def test_a_link_that_was_not_fetched_says_so(tmp_path, ending):
    write_recording(tmp_path)
    path = Path(f"{stem_in(tmp_path, 'sub-01_task-t')}{ending}")
    path.unlink()
    path.symlink_to("../../.git/annex/objects/absent")
    with pytest.raises(RideError, match=rf"{ending} is a link.*datalad get"):
        ingest(tmp_path)


@pytest.mark.parametrize("extension", FORMATS)
def test_a_link_that_was_fetched_is_read(tmp_path, extension):
    for number, path in enumerate(list(write_recording(tmp_path, extension=extension).parent.iterdir())):
        path.symlink_to(path.rename(tmp_path / f"MD5E-{number}{path.suffix}"))
    assert_allclose(ingest(tmp_path)[1], expected_epochs(signal_uv()), atol=0.01)


def test_keep_going_records_the_run_that_it_passes_over(tmp_path):
    write_recording(tmp_path, "sub-01_task-t_run-1", extension=".edf").write_text("not a recording")
    write_recording(tmp_path, "sub-01_task-t_run-2")
    session, epochs = ingest(tmp_path, keep_going=True)
    assert session.recordings[0].failure.startswith("sub-01/eeg/sub-01_task-t_run-1_eeg.edf cannot be read")
    assert len(epochs) == N_TRIALS


def test_runs_at_different_rates_need_resampling(tmp_path):
    write_recording(tmp_path, "sub-01_task-t_run-1")
    write_recording(tmp_path, "sub-01_task-t_run-2", make_raw(sfreq=200))
    with pytest.raises(RideError, match="resample_hz"):
        ingest(tmp_path)
    assert ingest(tmp_path, preprocess={"resample_hz": 100})[1].shape == (2 * N_TRIALS, len(NAMES), 121)


def test_a_cleaned_recording_is_read_with_its_annotations(tmp_path):
    raw = make_raw().set_annotations(
        mne.Annotations(*zip(*[(float(o), 0, name) for o, _, name in event_rows()], strict=True))
    )
    raw.crop(1).save(
        f"{stem_in(tmp_path, 'sub-01_task-t_proc-clean')}_raw.fif", fmt="double", verbose="error"
    )
    assert_allclose(ingest(tmp_path)[1], expected_epochs(signal_uv()), atol=1e-9)


def stored_epochs():
    events = np.column_stack([ONSETS_S * SFREQ, np.zeros(N_TRIALS), 1 + np.arange(N_TRIALS) % 2]).astype(int)
    metadata = pd.DataFrame({"side": ["left", "right"] * 6, "rt": [np.nan, *RTS_MS[1:] / 1000]})
    return mne.Epochs(
        make_raw(),
        events,
        {"a": 1, "b": 2},
        -0.5,
        1.2,
        None,
        metadata=metadata,
        preload=True,
        verbose="error",
    )


def test_stored_epochs_are_selected_by_their_metadata(tmp_path):
    stored_epochs().save(
        f"{stem_in(tmp_path, 'sub-01_task-t_proc-clean')}_epo.fif", fmt="double", verbose="error"
    )
    trials = {"conditions": {"a": {"side": "left"}}, "response": {"events": None, "column": "rt"}}
    session, epochs = ingest(tmp_path, trials=trials)
    assert reasons(session) == {0: "no_response"}
    assert [trial.onset_s for trial in session.trials] == list(ONSETS_S)
    assert_allclose([trial.delays_ms["r"] for trial in session.kept("a")], RTS_MS[2::2])
    assert_allclose(epochs, expected_epochs(signal_uv())[1:], atol=1e-9)
    with pytest.raises(RideError, match=r"holds epochs from -500 to 1200 ms"):
        ingest(tmp_path, trials=trials, epochs={"window_ms": [-200, 1500]})


def test_epoched_eeglab_files_pair_the_presses_inside_their_epochs(tmp_path):
    from scipy.io import savemat

    data, length = stored_epochs().get_data() * 1e6, 171
    marks = []
    for epoch, rt_ms in enumerate(RTS_MS):
        marks += [
            ("ab"[epoch % 2], epoch * length + 51.0, epoch + 1, rt_ms),
            ("press", epoch * length + 51 + rt_ms / 10, epoch + 1, np.nan),
        ]
    event = np.array(marks, dtype=[(name, object) for name in ("type", "latency", "epoch", "rt")])
    per_epoch = [
        ([2 * n + 1, 2 * n + 2], np.array(["ab"[n % 2], "press"], object), np.array([0, RTS_MS[n]], object))
        for n in range(N_TRIALS)
    ]
    content = {
        "data": data.transpose(1, 2, 0),
        "srate": SFREQ,
        "nbchan": len(NAMES),
        "trials": N_TRIALS,
        "pnts": length,
        "xmin": -0.5,
        "xmax": 1.2,
        "chanlocs": np.array([(name,) for name in NAMES], dtype=[("labels", object)]),
        "event": event,
        "epoch": np.array(
            per_epoch, dtype=[(name, object) for name in ("event", "eventtype", "eventlatency")]
        ),
    }
    savemat(f"{stem_in(tmp_path, 'sub-01_task-t')}_eeg.set", content, appendmat=False)
    for response in ({}, {"events": None, "column": "rt", "unit": "ms"}):
        session, epochs = ingest(tmp_path, trials={"response": response})
        assert_allclose([trial.delays_ms["r"] for trial in session.trials], RTS_MS)
        assert_allclose(epochs, expected_epochs(signal_uv()), atol=1e-4)


def test_epochs_exported_by_mne_take_their_metadata_from_events_tsv(tmp_path):
    base = stem_in(tmp_path, "sub-01_task-t")
    stored_epochs().export(f"{base}_eeg.set", verbose="error")
    write_table(Path(f"{base}_events.tsv"), ["onset", "rt"], zip(ONSETS_S, RTS_MS / 1000, strict=True))
    session, epochs = ingest(tmp_path, trials={"response": {"events": None, "column": "rt"}})
    assert [trial.condition for trial in session.trials] == ["a", "b"] * 6
    assert_allclose([trial.delays_ms["r"] for trial in session.trials], RTS_MS)
    assert_allclose(epochs, expected_epochs(signal_uv()), atol=1e-4)


def test_too_many_channels_are_refused(tmp_path):
    write_recording(
        tmp_path, raw=make_raw(np.ones((1025, 10)), [f"E{n}" for n in range(1025)]), extension=".fif"
    )
    with pytest.raises(RideError, match="1025 channels, over the limit of 1024"):
        ingest(tmp_path)
