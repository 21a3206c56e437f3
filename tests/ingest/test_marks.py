"""What a file marks is honoured: projectors, bad spans, boundaries, pauses and rejected epochs."""

import re

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from recordings import ingest, stem_in, write_recording, write_table
from scipy.io import savemat
from ten_microvolts import LABELS, NAMES, ONSETS_S, ROWS, kept, pz_uv, read, recording, stored_epochs

from ride_core import RideError


def struct(rows, names):
    return np.array(rows, dtype=[(name, object) for name in names.split()])


def write_eeglab_epochs(root, data_uv=None, flags=(0,) * 24, more_events=(), **fields):
    data_uv = stored_epochs(recording()).get_data() * 1e6 if data_uv is None else data_uv
    events = [(LABELS[i], i * 121 + 21, i + 1, int(flags[i])) for i in range(24)] + list(more_events)
    events.sort(key=lambda event: event[1])
    epochs = []
    for number in range(1, 25):
        own = [(i + 1, e[0], (e[1] - 1) % 121 * 10 - 200) for i, e in enumerate(events) if e[2] == number]
        epochs.append(own[0] if len(own) == 1 else tuple(np.array(c, object) for c in zip(*own, strict=True)))
    header = {"srate": 100.0, "nbchan": 6, "trials": 24, "pnts": 121, "xmin": -0.2, "xmax": 1.0}
    fields |= {
        "data": data_uv.transpose(1, 2, 0),
        "chanlocs": struct([(name,) for name in NAMES], "labels"),
        "event": struct(events, "type latency epoch flag"),
        "epoch": struct(epochs, "event eventtype eventlatency"),
    }
    savemat(f"{stem_in(root, 'sub-01_task-t')}_eeg.set", header | fields, appendmat=False)


@pytest.mark.parametrize("stored", [False, True])
def test_a_stored_projector_is_applied(tmp_path, stored):
    raw, blink = recording(), np.array([1, 0.5, 0.6, 0.5, 0.4, 0.1])
    raw._data += np.outer(blink, sum(1e-4 * np.exp(-(((raw.times - o - 0.4) / 0.1) ** 2)) for o in ONSETS_S))
    vector = {"nrow": 1, "ncol": 6, "row_names": None, "col_names": NAMES}
    raw.add_proj(mne.Projection(data=vector | {"data": blink[None] / np.linalg.norm(blink)}, desc="blink"))
    if stored:
        stored_epochs(raw, proj=False).save(f"{stem_in(tmp_path, 'sub-01_task-t')}_epo.fif")
    else:
        write_recording(tmp_path, raw=raw, extension=".fif", rows=ROWS)
    session, epochs = read(tmp_path)
    assert pz_uv(session, epochs)["a"] == pytest.approx(9.2, abs=1.5)
    assert any("projectors were applied, as MNE does: 'blink'" in note for note in session.notes)


@pytest.mark.parametrize("extension", [".fif", ".vhdr", ".edf", ".bdf", ".set"])
def test_any_spelling_of_a_bad_span_drops_its_trial(tmp_path, extension):
    spans = mne.Annotations([10.2, 14.2, 20.2], 0.3, ["bad", "BadSegment", "badblink"])
    write_recording(tmp_path, raw=recording().set_annotations(spans), extension=extension, rows=ROWS)
    assert kept(read(tmp_path)[0]) == {"a": 10, "b": 11}


def test_brainvision_analyzers_bad_interval_and_new_segment_count(tmp_path):
    markers = write_recording(tmp_path, raw=recording(), rows=ROWS).with_suffix(".vmrk")
    with markers.open("a") as file:
        file.write("Mk7=Bad Interval,Userdefined,1020,30,0\nMk8=New Segment,,1230,1,0\n")
    session, _ = read(tmp_path)
    assert [t.drop_reason for t in session.trials if not t.kept] == ["bad_span", "crosses_boundary"]


def test_a_stimulus_called_bad_leaves_the_bad_spans_in_force(tmp_path):
    raw = recording().set_annotations(mne.Annotations([10.2], 0.3, ["BAD"]))
    folder = write_recording(tmp_path, raw=raw, extension=".fif", rows=False).parent
    rows = [[*row, "SUN" if number else "BAD"] for number, row in enumerate(ROWS)]
    write_table(folder / "sub-01_task-t_events.tsv", ["onset", "duration", "trial_type", "word"], rows)
    assert kept(read(tmp_path)[0]) == {"a": 11, "b": 12}


@pytest.mark.parametrize("field", ["rejmanual", "rejthresh", "icarejkurt", "flag"])
def test_epochs_marked_in_eeglab_or_flagged_by_erplab_are_dropped(tmp_path, field):
    data, marked = stored_epochs(recording()).get_data() * 1e6, np.arange(24) % 4 == 0
    data[marked, :, 50:70] += 120
    # Bit 9 is one of the user's own flags.
    marks = {"flags": 256 + marked} if field == "flag" else {"reject": {field: marked.astype(float)}}
    write_eeglab_epochs(tmp_path, data, **marks)
    session, epochs = read(tmp_path)
    assert kept(session) == {"a": 6, "b": 12}
    assert {trial.drop_reason for trial in session.trials} == {None, "marked_in_file"}
    assert pz_uv(session, epochs) == pytest.approx({"a": 10, "b": 10}, abs=1.5)


def test_a_boundary_inside_a_stored_epoch_drops_it(tmp_path):
    write_eeglab_epochs(tmp_path / "eeglab", more_events=[("boundary", 4 * 121 + 60.5, 5, 0)])
    raw = recording().set_annotations(mne.Annotations([10.3], 0, ["boundary"]))
    stored_epochs(raw).save(f"{stem_in(tmp_path / 'mne', 'sub-01_task-t')}_epo.fif")
    for folder in tmp_path.iterdir():
        assert kept(read(folder)[0]) == {"a": 11, "b": 12}


def test_erplabs_code_for_a_boundary_counts(tmp_path):
    folder = write_recording(tmp_path, raw=recording(), rows=False).parent
    rows = sorted([*zip(ONSETS_S, [11, 12] * 12, strict=True), (10.3, -99)])
    write_table(folder / "sub-01_task-t_events.tsv", ["onset", "value"], rows)
    codes = {"a": {"value": 11}, "b": {"value": 12}}
    assert kept(read(tmp_path, trials={"conditions": codes})[0]) == {"a": 11, "b": 12}


@pytest.mark.parametrize("resample_hz", [None, 50])
def test_the_sides_of_a_pause_are_filtered_apart(tmp_path, resample_hz):
    raw = recording()
    raw._data += 5e-3
    raw._data[:, 2510:2570] = 0
    raw.set_annotations(mne.Annotations([25.1], 0.6, ["BAD_ACQ_SKIP"]))
    write_recording(tmp_path, raw=raw, extension=".fif", rows=ROWS)
    preprocess = {"highpass_hz": 0.1, "reject_uv": 40, "resample_hz": resample_hz}
    assert kept(read(tmp_path, preprocess=preprocess)[0]) == {"a": 12, "b": 12}


@pytest.mark.parametrize("extension", [".edf", ".bdf"])
@pytest.mark.parametrize("table", [True, False])
def test_a_discontinuous_edf_file_keeps_its_clock(tmp_path, extension, table):
    clock = np.where(ONSETS_S > 25, ONSETS_S + 3, ONSETS_S)
    raw = recording().set_annotations(mne.Annotations(clock, 0, LABELS))
    rows = table and [[onset, 0, label] for onset, label in zip(clock, LABELS, strict=True)]
    path = write_recording(tmp_path, raw=raw, extension=extension, rows=rows)
    content = bytearray(path.read_bytes())
    content[196:197] = b"D"
    later = re.sub(
        rb"\+(\d\d)\x14\x14", lambda m: b"+%d\x14\x14" % (int(m[1]) + 3 * (int(m[1]) >= 25)), content
    )
    path.write_bytes(later)
    session, epochs = read(tmp_path)
    # The last sample of the trial at 24 s would be the pause's first.
    assert kept(session) == {"a": 12, "b": 11}
    assert pz_uv(session, epochs) == pytest.approx({"a": 10, "b": 10}, abs=1.5)


def test_an_eye_channel_rejects_on_its_own_limit(tmp_path):
    raw = recording([*NAMES, "VEOG"])
    raw._data[-1, 1020:1050] += 3e-4
    write_recording(tmp_path / "with", raw=raw, rows=ROWS)
    session, epochs = read(tmp_path / "with", preprocess={"reject_eog_uv": 100})
    assert (kept(session), session.trials[4].drop_reason) == ({"a": 11, "b": 12}, "eog_amplitude")
    assert_allclose(np.delete(read(tmp_path / "with", preprocess={"reject_uv": 100})[1], 4, axis=0), epochs)
    write_recording(tmp_path / "without")
    with pytest.raises(RideError, match=r"no eye channel.*channels\.types"):
        ingest(tmp_path / "without", preprocess={"reject_eog_uv": 100})


def test_a_restart_of_biosemis_recorder_is_a_boundary(tmp_path):
    raw = recording([*NAMES, "Status"]).set_channel_types({"Status": "stim"}, on_unit_change="ignore")
    raw._data[-1] = 0
    path = write_recording(tmp_path, raw=raw, extension=".bdf", rows=ROWS)
    content = bytearray(path.read_bytes())
    header, signals = int(content[184:192]), int(content[252:256])
    record = 3 * sum(int(content[256 + 216 * signals + 8 * i :][:8]) for i in range(signals))
    ranges = slice(256 + 104 * signals, 256 + 136 * signals)
    limits = np.frombuffer(content[ranges], "S8").reshape(4, signals).copy()
    limits[:, 6] = [b"-8388608", b"8388607 "] * 2
    content[ranges] = limits.tobytes()
    for second in range(54):
        status = np.zeros((100, 3), np.uint8)
        status[{0: 0, 10: 30}.get(second, 100) :][:5, 2] = 1  # bit 16, as the file starts and at 10.3 s
        start = header + second * record + 6 * 300
        content[start : start + 300] = status.tobytes()
    path.write_bytes(content)
    session, _ = read(tmp_path)
    assert [(t.onset_s, t.drop_reason) for t in session.trials if not t.kept] == [(10, "crosses_boundary")]
