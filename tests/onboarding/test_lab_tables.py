"""The lab's table of participants, anonymity, trigger lines, logs, and the measures that init proposes."""

import shutil

import lab_folders as lab
import mne
import numpy as np
import openpyxl
import pytest
from recordings import NAMES, ONSETS_S
from scipy.io import savemat
from shared_data import shared
from studies import read

from ride_core.cli import main
from ride_core.settings.loading import read_settings_file


@pytest.fixture
def imported(tmp_path):
    (tmp_path / "lab").mkdir()

    def run(pattern, *options):
        words = [tmp_path / "lab", tmp_path / "bids", "import", "--pattern", pattern, "--task", "t", *options]
        return main([*map(str, words)])

    return run


@pytest.mark.parametrize("title", [["Study of 2020"], ["Who", "", "Clinical"]])
@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_a_table_of_participants_is_joined_to_the_chosen_recordings(tmp_path, imported, ending, title):
    for person in (1, 2, 3):
        lab.write_brainvision(tmp_path / f"lab/P{person:02}.vhdr", person)
    rows = [
        title,
        ["ID", "Age", "Group", "Remarks"],
        [2, 31.5, "Müller", "none"],
        [1, 24, "control", "none"],
        [3, 40, "control", "none"],
    ]
    if ending == "csv":
        lines = (";".join(str(cell).replace(".", ",") for cell in row) for row in rows)
        (tmp_path / "people.csv").write_bytes("\r\n".join(lines).encode("cp1252"))
    else:
        book = openpyxl.Workbook()
        book.active.append(["Notes on the study"])
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
        book.save(tmp_path / "people.xlsx")
    people = "--participants", tmp_path / f"people.{ending}"
    assert imported("P{participant}.vhdr", *people, "--participant-label", "01", "02") == 0
    found = read(tmp_path / "bids/participants.tsv").rename(columns=str.lower).set_index("participant_id")
    assert found[["age", "group"]].to_dict("index") == {
        "sub-01": {"age": 24, "group": "control"},
        "sub-02": {"age": 31.5, "group": "Müller"},
    }


def test_anonymised_files_hold_no_name_and_no_date(tmp_path, imported):
    raw = lab.marked_raw(1).set_meas_date(1.6e9)
    raw.info["subject_info"] = {"first_name": "Rosalind", "his_id": "Rosalind"}
    raw.export(tmp_path / "lab/Rosalind.edf", verbose="error")
    assert imported("{participant}.edf", "--anonymise", tmp_path / "bids/key.tsv") == 1
    assert imported("{participant}.edf", "--anonymise", tmp_path / "key.tsv") == 0
    assert "Rosalind" in (tmp_path / "key.tsv").read_text()
    for path in (tmp_path / "bids").rglob("*.*"):
        assert not [
            word
            for word in (b"Rosalind", b"2020-09", b"202009")
            if word in path.read_bytes() + bytes(path)[len(bytes(tmp_path)) :]
        ]


@pytest.mark.parametrize("mask", [[], ["--trigger-mask", "255"]])
def test_a_button_on_another_line_changes_no_code(tmp_path, imported, mask):
    line = np.zeros(2800)
    for number, start in enumerate(np.round(ONSETS_S * 100).astype(int)):
        line[start : start + 100] += 11
        line[start + (45 if number % 3 else -10) + np.arange(25)] += 256
    info = mne.create_info([*NAMES, "STI 014"], 100, ["eeg"] * len(NAMES) + ["stim"])
    data = np.vstack([lab.signal_uv() * 1e-6, line])
    mne.io.RawArray(data, info, verbose="error").save(tmp_path / "lab/P01_raw.fif", verbose="error")
    assert imported("P{participant}_raw.fif", *mask) == 0
    events = read(next(tmp_path.glob("bids/**/*_events.tsv")))
    assert events.query("value == 11").onset.tolist() == pytest.approx(ONSETS_S)
    assert events.value.value_counts().to_dict() == {11: 12, 256: 12}


def test_a_log_gives_valid_bids_and_psychopys_reaction_times(tmp_path, imported):
    lab.write_brainvision(tmp_path / "lab/P01.vhdr", 1)
    (tmp_path / "lab/P01.csv").write_text("stim_file,response_time\n" + "cat.png,[0.45]\ndog.png,None\n" * 6)
    assert imported("P{participant}.vhdr", "--log", "P{participant}.csv") == 0
    log = read(next(tmp_path.glob("bids/**/*_beh.tsv")))
    assert "stim_file" not in log and log.source_stim_file[0] == "cat.png"
    assert log.response_time.tolist() == pytest.approx([0.45, np.nan] * 6, nan_ok=True)


def test_a_mat_files_own_times_go_before_the_flag(tmp_path, imported, capsys):
    savemat(tmp_path / "lab/P01.mat", {"data": lab.trials_uv(1, 1)[0].T, "times": np.arange(-200, 1001, 10)})
    assert imported("P{participant}.mat", "--sfreq", 100, "--tmin-ms", -100, "--channels", *NAMES) == 1
    assert "itself gives -200 for --tmin-ms" in capsys.readouterr().err
    assert imported("P{participant}.mat", "--channels", *NAMES) == 0
    assert mne.read_epochs(next(tmp_path.glob("bids/**/*_epo.fif")), verbose="error").tmin == pytest.approx(
        -0.2
    )


def test_init_proposes_the_p3_whatever_the_conditions_labels(tmp_path):
    source, rng, measures = shared("datasets/erpcore-p3"), np.random.default_rng(0), []
    shuffled = shutil.copytree(source, tmp_path / "shuffled", copy_function=shutil.copyfile)
    for path in shuffled.rglob("*_epo.fif"):
        epochs = mne.read_epochs(path, verbose="error")
        epochs.metadata = epochs.metadata.assign(
            **{"Trial type": rng.permutation(epochs.metadata["Trial type"])}
        )
        epochs.save(path, overwrite=True, verbose="error")
    for number, bids in enumerate((source, shuffled)):
        assert main([str(bids), str(tmp_path / f"out{number}"), "init"]) == 0
        measures.append(read_settings_file(tmp_path / f"out{number}/study.yaml")["measures"])
    start_ms, stop_ms = measures[0]["p3"]["window_ms"]
    assert measures[0] == measures[1]
    assert start_ms < 350 and stop_ms > 500 and measures[0]["p3"]["channels"][0] in ("Pz", "CPz")
