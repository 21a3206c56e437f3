"""Channel types, bad channels and positions."""

import json

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from recordings import (
    N_TRIALS,
    NAMES,
    expected_epochs,
    ingest,
    make_raw,
    signal_uv,
    write_recording,
    write_table,
)

from ride_core import RideError

UNKNOWN = [f"E{number}" for number in range(1, 7)]


def test_without_a_table_names_keep_other_channels_out(tmp_path):
    others = ["VEOG", "HEO", "ECG", "M1", "M2", "A1", "Status", "TRIGGER", "x_dir"]
    write_recording(tmp_path, raw=make_raw(names=[*NAMES, *others, "TP9"]))
    assert ingest(tmp_path)[0].ch_names == [*NAMES, "TP9"]
    changed = {"types": {"m1": "EEG"}, "exclude": ["tp9"]}
    assert ingest(tmp_path, channels=changed)[0].ch_names == [*NAMES, "M1"]


def test_a_cap_that_counts_a1_a2_a3_has_no_earlobes_and_takes_a_named_montage(tmp_path):
    names = ["A1", "A2", "A3", "B1", "C3", "D1"]
    write_recording(tmp_path, raw=make_raw(names=names))
    session, _ = ingest(tmp_path)
    assert (session.ch_names, session.positions_m) == (names, {})
    assert list(ingest(tmp_path, channels={"montage": "biosemi128"})[0].positions_m) == names


@pytest.mark.parametrize("kind", ["MISC", "n/a"])
def test_untyped_channels_need_a_setting(tmp_path, kind):
    names = [*NAMES, "VEOG"]
    write_recording(tmp_path, raw=make_raw(names=names), channels=[[name, kind, "good"] for name in names])
    with pytest.raises(RideError, match=r"channels\.tsv has no brain channel.*default_type: eeg"):
        ingest(tmp_path)
    assert ingest(tmp_path, channels={"default_type": "eeg"})[0].ch_names == NAMES


def test_mastoids_serve_as_reference_and_stay_out(tmp_path):
    data = signal_uv(8)
    write_recording(tmp_path, raw=make_raw(data, [*NAMES, "M1", "M2"]), extension=".fif")
    _, epochs = ingest(tmp_path, preprocess={"reference": ["m1", "M2"]})
    assert_allclose(epochs, expected_epochs(data[:6] - data[6:].mean(axis=0)), atol=1e-9)


def test_order_case_and_sets_of_channels_may_differ_between_runs(tmp_path):
    data = signal_uv()
    write_recording(tmp_path, "sub-01_task-t_run-1", make_raw(data), ".fif")
    write_recording(
        tmp_path,
        "sub-01_task-t_run-2",
        make_raw(data[:0:-1], [name.upper() for name in NAMES[:0:-1]]),
        ".fif",
    )
    session, epochs = ingest(tmp_path)
    assert session.ch_names == NAMES[1:]
    assert_allclose(epochs[N_TRIALS:], expected_epochs(data[1:]), atol=1e-9)
    assert "Left out the channels Fz" in session.notes[0]


def test_bad_and_flat_channels_are_interpolated_in_their_own_run_as_mne_does(tmp_path):
    data = signal_uv()
    marked = [[name, "EEG", "bad" if name == "Cz" else "good"] for name in NAMES]
    write_recording(tmp_path, "sub-01_task-t_run-1", make_raw(data), ".fif", channels=marked)
    write_recording(
        tmp_path, "sub-01_task-t_run-2", make_raw(data * (np.array(NAMES) != "Pz")[:, None]), ".fif"
    )
    session, epochs = ingest(tmp_path)
    assert [record.interpolated for record in session.recordings] == [["Cz"], ["Pz"]]
    for run, bad in enumerate(["Cz", "Pz"]):
        raw = make_raw(data).set_montage("colin27_1005")
        raw.info["bads"] = [bad]
        expected = raw.interpolate_bads(origin=(0, 0, 0.04), verbose="error").get_data() * 1e6
        assert_allclose(epochs[run * N_TRIALS : (run + 1) * N_TRIALS], expected_epochs(expected), atol=1e-6)


def test_a_flat_channel_with_no_position_is_left_out_and_noted(tmp_path):
    data = signal_uv()
    data[0] = 7
    write_recording(tmp_path, raw=make_raw(data, UNKNOWN))
    session, _ = ingest(tmp_path)
    assert session.ch_names == UNKNOWN[1:]
    assert "E1" in session.notes[0]


def test_a_new_reference_restores_the_recording_reference(tmp_path):
    data = signal_uv()
    write_recording(tmp_path, raw=make_raw(data - data[2]), extension=".fif", sidecar={"EEGReference": "Cz"})
    _, epochs = ingest(tmp_path, preprocess={"reference": "average"})
    assert_allclose(epochs, expected_epochs(data - data.mean(axis=0)), atol=1e-9)


def test_positions_come_from_the_electrodes_table_in_its_own_frame(tmp_path):
    folder = write_recording(tmp_path, raw=make_raw(names=UNKNOWN)).parent
    axes_mm = [[90, 0, 0], [0, 90, 0], [0, 0, 90], [-90, 0, 0], [0, -90, 0], ["n/a"] * 3]
    write_table(
        folder / "sub-01_space-CTF_electrodes.tsv",
        ["name", *"xyz"],
        [[n, *xyz] for n, xyz in zip(UNKNOWN, axes_mm, strict=True)],
    )
    (folder / "sub-01_space-CTF_coordsystem.json").write_text(json.dumps({"EEGCoordinateSystem": "CTF"}))
    positions = ingest(tmp_path)[0].positions_m
    # CTF's x points at the nose and y to the left; MNE's x points to the right and y at the nose.
    assert_allclose([positions["E1"], positions["E2"]], [[0, 0.095, 0], [-0.095, 0, 0]])
    assert "E6" not in positions


def test_the_decorated_names_of_edf_files_match_plain_ones(tmp_path):
    names = [f"EEG {name}-REF" for name in [*NAMES, "M1"]]
    write_recording(tmp_path, raw=make_raw(names=names), extension=".fif", channels=[["Fz", "EEG", "bad"]])
    session, _ = ingest(tmp_path)
    assert session.channel_indices(["pz"]) == [4]
    assert (session.ch_names, session.recordings[0].interpolated) == (names[:-1], names[:1])


def test_capitals_find_their_standard_positions(tmp_path):
    write_recording(tmp_path, raw=make_raw(names=[name.upper() for name in NAMES]))
    expected = (
        make_raw().set_montage(mne.channels.make_standard_montage("colin27_1005")).info["chs"][4]["loc"][:3]
    )
    assert_allclose(ingest(tmp_path)[0].positions_m["PZ"], expected)


def test_eye_nose_and_trigger_channels_are_known_by_their_usual_names(tmp_path):
    others = [
        "LO1",
        "IO2",
        "SO1",
        "LEye",
        "Nose",
        "StimTrak",
        "Diode",
        "hEOG_L",
        "LOC",
        "EXG3",
        "Erg1",
        "lmast",
    ]
    brain = [*NAMES, "Iz", "I1", "O9", "POO9h", "E17", "FT10", "CB1", "T3", "LE1", "D12"]
    write_recording(tmp_path, raw=make_raw(names=[*brain, *others]))
    assert ingest(tmp_path)[0].ch_names == brain


def test_status_good_clears_the_files_own_mark(tmp_path):
    raw = make_raw()
    raw.info["bads"] = ["Cz", "Pz"]
    rows = [[name, "EEG", "n/a" if name == "Pz" else "good"] for name in NAMES]
    write_recording(tmp_path, raw=raw, extension=".fif", channels=rows)
    session, _ = ingest(tmp_path)
    assert session.recordings[0].interpolated == ["Pz"]
    assert any("calls Cz good" in note for note in session.notes)


@pytest.mark.parametrize(("listed", "interpolated"), [("T7", ["T3"]), ("X9", [])])
def test_a_bad_channels_row_finds_its_old_name_or_is_reported(tmp_path, listed, interpolated):
    rows = [[name, "EEG", "good"] for name in NAMES] + [[listed, "EEG", "bad"]]
    write_recording(tmp_path, raw=make_raw(names=[*NAMES, "T3"]), channels=rows)
    session, _ = ingest(tmp_path)
    assert session.recordings[0].interpolated == interpolated
    assert any(listed in note and "T3" in note for note in session.notes)


@pytest.mark.parametrize("told_by", ["names", "landmarks", "nothing"])
def test_positions_in_the_system_other_are_used_beside_an_unusable_file(tmp_path, told_by):
    standard = make_raw().set_montage("colin27_1005").get_montage().get_positions()
    true = np.array(list(standard["ch_pos"].values()))
    names = NAMES if told_by == "names" else UNKNOWN
    folder = write_recording(tmp_path, raw=make_raw(names=names)).parent
    turn = np.eye(3) if told_by == "nothing" else np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]])
    rows = [[name, *xyz] for name, xyz in zip(names, 1000 * true @ turn, strict=True)]
    write_table(folder / "sub-01_space-Other_electrodes.tsv", ["name", *"xyz"], rows)
    write_table(folder / "sub-01_space-Unknown_electrodes.tsv", ["name", *"xyz"], [[names[0], *["n/a"] * 3]])
    described = {"EEGCoordinateSystem": "Other"}
    if told_by == "landmarks":
        marks = {"NAS": "nasion", "LPA": "lpa", "RPA": "rpa"}
        described["AnatomicalLandmarkCoordinates"] = {
            k: list(1000 * standard[v] @ turn) for k, v in marks.items()
        }
    (folder / "sub-01_space-Other_coordsystem.json").write_text(json.dumps(described))
    session, _ = ingest(tmp_path)
    found = np.array(list(session.positions_m.values()))
    assert_allclose(found / np.linalg.norm(found), true / np.linalg.norm(true), atol=1e-6)
    assert any("where the nose is" in note for note in session.notes) == (told_by == "nothing")


def test_a_mistyped_type_or_coordinate_is_named(tmp_path):
    rows = [[name, "EGG" if name == "E2" else "EEG", "good"] for name in UNKNOWN]
    folder = write_recording(tmp_path, raw=make_raw(names=UNKNOWN), channels=rows).parent
    write_table(folder / "sub-01_electrodes.tsv", ["name", *"xyz"], [["E1", 1, "8O", 3]])
    typed, placed = ingest(tmp_path)[0].notes
    assert "gives E2 a type that BIDS does not have" in typed
    assert "'8O' in line 2 is not a number" in placed
