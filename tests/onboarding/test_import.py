import json
import shlex
import subprocess
import sys
from pathlib import Path

import lab_folders as lab
import mne
import numpy as np
import pytest
from recordings import NAMES, ONSETS_S, RTS_MS, SFREQ, signal_uv
from scipy.io import savemat
from studies import QUICK, read, run_jobs

from ride_core.cli import main
from ride_core.ingest.dataset.discovery import recordings_of_task
from ride_core.ingest.session.pooling import ingest_session
from ride_core.onboarding.importing.file_names import Pattern, guess_pattern
from ride_core.settings.loading import check_settings, merged, read_settings_file

CONTINUOUS = {
    "vhdr": (lab.write_brainvision, ".vhdr"),
    "bdf": (lab.write_biosemi, ".bdf"),
    "edf": (lab.write_exported, ".edf"),
    "set": (lab.write_exported, ".set"),
    "cnt": (lab.write_neuroscan, ".cnt"),
    "egi": (lab.write_egi, ".raw"),
    "fif": (lab.write_fif, "_raw.fif"),
    "ahdr": (lab.write_ahdr, ".ahdr"),
    "gdf": (lab.write_gdf, ".gdf"),
    "xdf": (lab.write_xdf, ".xdf"),
    "curry": (lab.write_curry, ".cdt"),
}
TOOLBOX = ["--sfreq", "100", "--tmin-ms", "-200", "--channels", *NAMES]
BY_CONDITION = {
    "mat": (lab.write_toolbox, ".mat", TOOLBOX),
    "mat73": (lab.write_toolbox_v73, ".mat", TOOLBOX),
    "epo": (lab.write_epochs, "-epo.fif", []),
    "eposet": (lab.write_eeglab_epochs, ".set", []),
}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def lab_folder(root, kind, people=(1, 2)):
    """Returns the folder, and the options that import it."""
    folder = root / f"lab {kind}"
    folder.mkdir(exist_ok=True)
    write, ending, *options = {**CONTINUOUS, **BY_CONDITION}[kind]
    for person in people:
        if kind in CONTINUOUS:
            write(folder / f"P{person:02}{ending}", person)
        else:
            write(folder / f"P{person:02}_new{ending}", person, 1)
            write(folder / f"P{person:02}_old{ending}", person, 2)
    pattern = "P{participant}" + "_{condition}" * (kind in BY_CONDITION) + ending
    return folder, ["--pattern", pattern, "--task", kind, *(options[0] if options else [])]


def imported(folder, bids, options):
    return main([str(folder), str(bids), "import", *options])


def drafted(root, kind, people):
    folder, options = lab_folder(root, kind, people)
    before = contents(folder)
    assert imported(folder, root / "bids", options) == 0
    assert contents(folder) == before
    assert main([str(root / "bids"), str(root / "out"), "init"]) == 0
    return read_settings_file(root / "out" / "study.yaml")


def plain_erp_uv(person, code, times_s):
    """By MNE alone, from the signal that every file was written from."""
    raw = mne.io.RawArray(signal_uv(seed=person), mne.create_info(NAMES, SFREQ, "eeg"), verbose="error")
    events = np.array([[round(onset * SFREQ), 0, code] for onset in ONSETS_S[code - 1 :: 2]])
    return mne.Epochs(raw, events, tmin=times_s[0], tmax=times_s[-1], verbose="error").average().data


@pytest.mark.parametrize("kind", [*CONTINUOUS, *BY_CONDITION])
def test_each_format_gives_its_epochs_and_rts_under_the_drafted_settings(tmp_path, kind):
    settings = check_settings({**drafted(tmp_path, kind, [1]), "bids_dir": str(tmp_path / "bids")}, "draft")
    with mne.use_log_level("error"):
        session, epochs = ingest_session(
            recordings_of_task(tmp_path / "bids", kind, settings.input)[1], settings
        )[:2]
    assert len(settings.trials.conditions) == 2
    for code, condition in enumerate(settings.trials.conditions, 1):
        kept = session.kept(condition)
        erp = np.mean([epochs[trial.epoch] for trial in kept], axis=0)
        times_s = session.tmin_ms / 1000 + np.arange(erp.shape[1]) / SFREQ
        np.testing.assert_allclose(erp, plain_erp_uv(1, code, times_s), atol=0.02)
        if kind != "eposet":
            assert [trial.delays_ms["r"] for trial in kept] == pytest.approx(RTS_MS[code - 1 :: 2], abs=0.1)


@pytest.mark.parametrize("kind", ["vhdr", "bdf", "cnt", "mat73"])
def test_lab_files_reach_a_finished_study_whose_erps_are_mnes(tmp_path, kind):
    settings = merged(drafted(tmp_path, kind, [1, 2]), {**QUICK, "joint": False})
    output = run_jobs(tmp_path / "bids", tmp_path / "out", settings, targets=["tables"])
    for person in (1, 2):
        for code, condition in enumerate(settings["trials"]["conditions"], 1):
            (path,) = output.glob(f"sub-0{person}/eeg/*desc-{condition}_ave.fif")
            erp = mne.read_evokeds(path, "standard", verbose="error")
            np.testing.assert_allclose(erp.data * 1e6, plain_erp_uv(person, code, erp.times), atol=0.02)
    assert set(read(output / f"group/task-{kind}_stats.tsv").query("waveform == 'standard'").n) == {2}


def test_the_bids_validator_accepts_every_continuous_format(tmp_path):
    for kind in CONTINUOUS:
        folder, options = lab_folder(tmp_path, kind, [1])
        (folder / "P01.csv").write_text("word;rt\nä;0,5\n", "utf-8")
        assert imported(folder, tmp_path / "bids", [*options, "--log", "P{participant}.csv"]) == 0
    assert len(list(tmp_path.glob("bids/sub-01/beh/*.tsv"))) == len(CONTINUOUS)
    validator = Path(sys.executable).with_name("bids-validator-deno")
    done = subprocess.run(
        [validator, tmp_path / "bids", "--format", "json"], capture_output=True, check=False
    )
    assert [one for one in json.loads(done.stdout)["issues"]["issues"] if one["severity"] == "error"] == []


def test_an_egi_mff_folder_is_one_recording(tmp_path):
    (tmp_path / "lab").mkdir()
    data_uv = lab.write_mff(tmp_path / "lab" / "P1.mff", 1)
    assert (
        imported(tmp_path / "lab", tmp_path / "bids", ["--pattern", "P{participant}.mff", "--task", "t"]) == 0
    )
    raw = mne.io.read_raw(tmp_path / "bids/sub-1/eeg/sub-1_task-t_eeg.vhdr", verbose="error")
    np.testing.assert_allclose(raw.get_data() * 1e6, data_uv, atol=1e-3)
    events = read(tmp_path / "bids/sub-1/eeg/sub-1_task-t_events.tsv")
    assert list(events.onset) == pytest.approx([onset for onset, _ in lab.MARKS])
    assert list(events.trial_type) == [f"DIN{code}" for _, code in lab.MARKS]


def test_continuous_files_of_one_condition_each_keep_their_presses_apart(tmp_path):
    (tmp_path / "lab").mkdir()
    for seed, name in enumerate(["easy", "hard"]):
        lab.write_brainvision(tmp_path / "lab" / f"1_{name}.vhdr", seed)
    options = ["--pattern", "{participant}_{condition}.vhdr", "--task", "t"]
    assert imported(tmp_path / "lab", tmp_path / "bids", options) == 0
    assert main([str(tmp_path / "bids"), str(tmp_path / "out"), "init"]) == 0
    trials = read_settings_file(tmp_path / "out" / "study.yaml")["trials"]
    assert trials["conditions"]["hard"] == {
        "condition": "hard",
        "trial_type": ["Stimulus/S  1", "Stimulus/S  2"],
    }
    assert trials["response"]["events"] == {"trial_type": "Stimulus/S  9"}


def test_a_mat_file_may_hold_its_own_rate_channels_and_columns(tmp_path):
    (tmp_path / "lab").mkdir()
    data, rt = lab.trials_uv(1, 1)
    own = {
        "chanlocs": np.array([(name,) for name in NAMES], dtype=[("labels", object)]),
        "cfg": {"samp_interval": 10, "epoch_twd": [-200, 1000]},
        "word": np.array(list("abcdef"), dtype=object),
    }
    savemat(tmp_path / "lab" / "s1.mat", {"data": data.T.astype(np.float32), "rt": [np.nan, *rt[1:]], **own})
    assert (
        imported(tmp_path / "lab", tmp_path / "bids", ["--pattern", "s{participant}.mat", "--task", "t"]) == 0
    )
    epochs = mne.read_epochs(tmp_path / "bids/sub-1/eeg/sub-1_task-t_epo.fif", verbose="error")
    assert (epochs.ch_names, epochs.info["sfreq"], epochs.tmin) == (NAMES, SFREQ, -0.2)
    assert list(epochs.metadata.word) == list("abcdef")
    np.testing.assert_array_equal(epochs.metadata.rt, [np.nan, *rt[1:]])


@pytest.mark.parametrize("level", ["init", "group"])
def test_a_lab_folder_is_told_an_import_that_works(tmp_path, capsys, level):
    folder, _ = lab_folder(tmp_path, "epo")
    (folder / "notes.txt").write_text("P02 was tired")
    assert main([str(folder), str(tmp_path / "out"), level]) == 1
    assert main(shlex.split(capsys.readouterr().err.splitlines()[-1], posix=True)[1:]) == 0
    said = capsys.readouterr().out
    assert "P02_old-epo.fif  ->  sub-02_task-labepo_run-2  (condition old)" in said
    assert "no recordings (1): notes.txt" in said
    assert not (tmp_path / "out").exists()


def test_a_second_import_adds_people_and_overwrites_nothing(tmp_path, capsys):
    folder, options = lab_folder(tmp_path, "edf", [1])
    bids = tmp_path / "bids"
    assert imported(folder, bids, options) == 0
    (bids / "participants.tsv").write_text("participant_id\tgroup\nsub-01\tpatient\n")
    first = contents(bids / "sub-01")
    lab_folder(tmp_path, "edf", [2])
    assert imported(folder, bids, options) == 0
    assert contents(bids / "sub-01") == first
    assert read(bids / "participants.tsv").fillna("").values.tolist() == [
        ["sub-01", "patient"],
        ["sub-02", ""],
    ]
    before = contents(bids)
    lab.write_exported(folder / "other.edf", 7)
    (folder / "other.edf").replace(folder / "P01.edf")
    assert imported(folder, bids, options) == 1
    assert "never overwritten" in capsys.readouterr().err
    assert contents(bids) == before


def test_a_damaged_file_leaves_no_data_set_unless_told_to_go_on(tmp_path, capsys):
    folder, options = lab_folder(tmp_path, "bdf")
    (folder / "P02.bdf").write_bytes((folder / "P02.bdf").read_bytes()[:9000])
    assert imported(folder, tmp_path / "bids", options) == 1
    assert str(folder / "P02.bdf") in capsys.readouterr().err
    assert not (tmp_path / "bids").exists()
    assert imported(folder, tmp_path / "bids", [*options, "--keep-going"]) == 0
    assert "NOT IMPORTED (1)" in capsys.readouterr().out
    assert [path.name for path in tmp_path.glob("bids/sub-*")] == ["sub-01"]


def test_renamed_brainvision_files_are_followed(tmp_path):
    folder, _ = lab_folder(tmp_path, "vhdr", [1])
    for path in list(folder.iterdir()):
        path.rename(path.with_stem("Jörg 7"))
    assert imported(folder, tmp_path / "bids", ["--pattern", "* {participant}.vhdr", "--task", "t"]) == 0
    raw = mne.io.read_raw(tmp_path / "bids/sub-7/eeg/sub-7_task-t_eeg.vhdr", verbose="error")
    np.testing.assert_allclose(raw.get_data() * 1e6, signal_uv(seed=1), atol=1e-4)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--task t", '--pattern "P{participant}_{condition}.mat"'),
        ("--pattern P{participant}_{condition}.mat", "needs --task"),
        ("--task t --pattern P{participant}_{condition}.mat --tmin-ms -200", "as in --sfreq 500"),
        ("--task t --pattern P{participant}_{condition}.mat --sfreq 100", "as in --tmin-ms -100"),
        ("--task t --pattern P{participant}_{condition}.mat --sfreq 100 --tmin-ms -0.2", "in milliseconds"),
        (
            "--task t --pattern P{participant}_{condition}.mat --sfreq 100 --tmin-ms 0 --channels a",
            "6 channels",
        ),
        ("--task t --pattern P{participant}_*.mat", "would become the same recording"),
        ("--task t --pattern P{participnt}_*.mat", "Did you mean 'participant'"),
        ("--task t --pattern X{participant}.mat", "fits none"),
    ],
)
def test_it_names_what_it_lacks_and_writes_nothing(tmp_path, capsys, options, words):
    assert imported(lab_folder(tmp_path, "mat")[0], tmp_path / "bids", options.split()) == 1
    assert words in capsys.readouterr().err
    assert not (tmp_path / "bids").exists()


@pytest.mark.parametrize(
    ("names", "last"),
    [
        ("VP1_b1.bdf VP1_b2.bdf VP12_b1.bdf", {"participant": "12", "run": "1"}),
        ("s01/pre/eeg.edf s01/post/eeg.edf s02/post/eeg.edf", {"participant": "02", "session": "post"}),
        ("C01_a.bdf C01_b.bdf C02_a.bdf P01_a.bdf P01_b.bdf", {"participant": "P01", "condition": "b"}),
        ("20240105_07.cnt 20240212_08.cnt", {"participant": "08"}),
        ("anna.vhdr bo.vhdr log.mat", None),
    ],
)
def test_the_suggested_pattern_tells_people_apart(names, last):
    paths = [Path(name) for name in names.split()]
    assert Pattern(guess_pattern(paths)).match(paths[-1]) == last
