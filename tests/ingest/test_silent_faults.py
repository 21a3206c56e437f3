"""Recordings that invite a wrong number with no word."""

import mne
import numpy as np
import pytest
from recordings import ONSETS_S, event_rows, ingest, make_raw, reasons, signal_uv, stem_in, write_recording

from ride_core import RideError
from ride_core.core.notes import said_once
from ride_core.core.records.session import Trial
from ride_core.ingest.trials.responses import response_outcome


def with_the_cap_taken_off():
    data = signal_uv(sfreq=250)
    data[:, -250:] += 1e6 * np.sign(np.random.default_rng(1).normal(size=250))
    return make_raw(data, sfreq=250)


@pytest.mark.parametrize("preprocess", [{"resample_hz": 100}, {"highpass_hz": 0.1, "crop_s": 0}])
def test_a_huge_artefact_after_the_task_reaches_no_trial(tmp_path, preprocess):
    for name, raw in (("with", with_the_cap_taken_off()), ("without", make_raw(sfreq=250))):
        write_recording(tmp_path / name, raw=raw, extension=".fif")
    spoilt, clean = (ingest(tmp_path / name, preprocess=preprocess)[1] for name in ("with", "without"))
    assert len(clean) == len(ONSETS_S)
    np.testing.assert_allclose(spoilt, clean, atol=1e-6)


def test_a_noisy_reference_channel_is_found(tmp_path):
    names = [*mne.channels.make_standard_montage("biosemi16").ch_names, "M1", "M2"]
    rng = np.random.default_rng(0)
    data = rng.normal(1, 0.3, (18, 3)) @ signal_uv(3) + 0.1 * signal_uv(18, seed=1)
    data[-1] += 8 * signal_uv(1, seed=2)[0]
    write_recording(tmp_path, raw=make_raw(data, names), extension=".fif")
    with pytest.raises(RideError, match="reference channel M2 is noisy"):
        ingest(tmp_path, preprocess={"bad_channels": "auto", "reference": ["M1", "M2"]})


def test_a_marker_named_response_leaves_the_accuracy_alone(tmp_path):
    write_recording(tmp_path, rows=[*event_rows(), ["2.2", "0", "probe"]])
    marker = {"response": {"events": {"trial_type": "probe"}}}
    session, _ = ingest(
        tmp_path, ride={"markers": marker, "windows_ms": {"s": [0, 400], "response": [0, 300]}}
    )
    assert len(reasons(session)) == len(ONSETS_S) - 1
    assert {response_outcome(trial) for trial in session.trials} == {"correct"}
    assert response_outcome(Trial(0, 0, 0, "a", 1, 0, {}, drop_reason="a reason of a later release")) is None


def test_a_high_pass_that_stored_epochs_are_too_short_for_is_not_claimed(tmp_path):
    events = np.c_[np.round(ONSETS_S * 100).astype(int), [0] * 12, [1, 2] * 6]
    epochs = mne.Epochs(make_raw(), events, {"a": 1, "b": 2}, -0.2, 1, verbose="error")
    epochs.save(f"{stem_in(tmp_path, 'sub-01_task-t')}_epo.fif", verbose="error")
    session, _ = ingest(tmp_path, preprocess={"highpass_hz": 0.1}, trials={"response": None})
    assert (session.recordings[0].filters, session.highpass_hz) == ([], 0)
    assert "high-pass of 0.1 Hz was not applied" in session.notes[0]


def test_notes_are_merged_only_where_they_say_the_same():
    notes = [
        f"sub-0{n}_eeg.edf: channels were repaired. They are {name}."
        for n, name in enumerate(["Fz", "Pz", "Pz"])
    ]
    first, second = said_once(notes)
    assert first == notes[0] and "Fz" not in second and "sub-02" in second
