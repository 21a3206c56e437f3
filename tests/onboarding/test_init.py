import shutil

import mne
import numpy as np
import pytest
import yaml
from lab_folders import trials_uv
from recordings import NAMES, make_raw, stem_in, write_recording, write_table
from shared_data import shared
from studies import QUICK, run_jobs, table

from ride_core.cli import main
from ride_core.ingest.dataset.discovery import recordings_of_task
from ride_core.ingest.preflight import check_against_data
from ride_core.ingest.session.pooling import ingest_session
from ride_core.settings.loading import check_settings, merged, read_settings_file


def draft(bids, output, *options):
    assert main([str(bids), str(output), "init", *options]) == 0
    return read_settings_file(output / "study.yaml")


def kept_rts(bids, output):
    """By condition, under the untouched draft, in a data set of one session."""
    settings = check_settings({**draft(bids, output), "bids_dir": str(bids)}, "study.yaml")
    recordings = recordings_of_task(bids, settings.task, settings.input)[1]
    check_against_data(settings, recordings)
    with mne.use_log_level("error"):
        session = ingest_session(recordings, settings)[0]
    return {
        name: [one.delays_ms.get("r") for one in session.kept(name)] for name in settings.trials.conditions
    }


def with_events(root, header, rows, seconds=28, **options):
    noise = np.random.default_rng(0).normal(0, 10, (len(NAMES), 100 * seconds))
    path = write_recording(root / "bids", raw=make_raw(noise), rows=False, **options)
    write_table(path.with_name("sub-01_task-t_events.tsv"), header, rows)
    return root / "bids"


def write_epochs(root, stem, samples, name="x", metadata=None):
    data = np.resize(trials_uv(0, 1)[0], (len(samples), len(NAMES), 121)) * 1e-6
    events = [[sample, 0, 1] for sample in samples]
    epochs = mne.EpochsArray(
        data, make_raw().info, events, -0.2, {name: 1}, metadata=metadata, verbose="error"
    )
    epochs.save(f"{stem_in(root, stem)}_epo.fif", verbose="error")


@pytest.mark.parametrize(
    ("name", "person", "counts"),
    [
        ("eeglab-attention", "01", {"position1": 38, "position2": 36}),
        ("erpcore-p3", "06", {"Frequent": 80, "Rare": 5}),
        ("muse-cueing", "01", None),
    ],
)
def test_the_draft_runs_on_real_data(tmp_path, name, person, counts):
    settings = merged(draft(shared(f"datasets/{name}"), tmp_path), {**QUICK, "joint": False})
    run_jobs(
        shared(f"datasets/{name}"), tmp_path, {**settings, "participant_label": [person]}, targets=["tables"]
    )
    kept = table(tmp_path, "counts").set_index("condition").kept.to_dict()
    assert kept == counts if counts else set(kept) == {"valid", "invalid"}
    assert "r" in set(table(tmp_path, "measures").waveform)


# The conditions of cases.yaml that init can find, by the names that it gives them.
PUBLIC = {
    "erpcore-flankers": {"congruent": "congruent", "incongruent": "incongruent"},
    "erpcore-P3": {"target": "target", "nontarget": "standard"},
    "ds002680": {"animaltarget": "go", "animaldistractor": "nogo"},
    "ds003061": {"oddballwithreponse": "oddball"},
    "ds003509": {"congru": "congruent", "incongru": "incongruent"},
    "ds003690": {"go": "go", "nogo": "nogo"},
    "ds004796": {"S4": "code4", "S5": "code5"},
    "ds004147": {},
    "ds003620": {},
    "ds003846": {},
}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_draft_finds_the_design_of_public_events(tmp_path, name):
    folder = shared(f"events/{name}")
    (events,) = folder.glob("*_events.tsv")
    last = max(float(line.split("\t")[0]) for line in events.read_text("utf-8-sig").splitlines()[1:])
    bids = with_events(tmp_path, [], [], seconds=round(last / 100 if name == "ds003620" else last) + 5)
    lines = [line.split("\t") for line in events.read_text("utf-8-sig").splitlines()]
    # `sample` counts at the real recording's rate.
    kept_columns = [place for place, column in enumerate(lines[0]) if column != "sample"]
    header, *rows = ([line[place] for place in kept_columns] for line in lines)
    write_table(bids / "sub-01/eeg/sub-01_task-t_events.tsv", header, rows)
    for sidecar in sorted(folder.glob("*_events.json"))[:1]:
        shutil.copy(sidecar, bids / "task-t_events.json")
    rts = kept_rts(bids, tmp_path / "out")
    assert max(map(len, rts.values())) >= 30
    for own, theirs in PUBLIC[name].items():
        expected = yaml.safe_load(shared("events/cases.yaml").read_text())[name]["expected"][theirs]
        # The draft's RT window is its own.
        assert len(rts[own]) == pytest.approx(expected["kept"], abs=2)
        if "median_rt_ms" in expected:
            assert np.median(rts[own]) == pytest.approx(expected["median_rt_ms"], abs=15)
        else:
            assert set(rts[own]) == {None}


def test_it_keeps_awkward_labels_explains_codes_and_never_overwrites(tmp_path, capsys):
    rows = [
        [200 * n + 200, ['say "a": it\'s #1 \U0001f469\u200d\U0001f52c', "S  7"][n % 2], 400 + 20 * n]
        for n in range(12)
    ]
    bids = with_events(
        tmp_path, ["onset", "trial_type", "RT"], rows, channels=[[n, "MISC", "good"] for n in NAMES]
    )
    (bids / "task-t_events.json").write_text('{"trial_type": {"Levels": {"S7": "A face\\nseed: 1"}}}')
    rts = kept_rts(bids, tmp_path / "out")
    assert {name: np.median(own) for name, own in rts.items()} == {"S7": 520, "sayaits1": 500}
    path = tmp_path / "out" / "study.yaml"
    assert all("'S  7' (6)  A face" in text for text in (capsys.readouterr().out, path.read_text("utf-8")))
    path.write_text("mine")
    assert main([str(bids), str(tmp_path / "out"), "init"]) == 1
    assert path.read_text() == "mine"


@pytest.mark.parametrize(
    ("label", "counts"),
    [
        (lambda n: str(100 + n), {"all": 80}),
        (lambda n: f"{['face', 'house'][n % 2]}_{n}.png", {"face": 40, "house": 40}),
    ],
)
def test_a_column_of_many_values_is_used_and_said_to_be_cut_short(tmp_path, capsys, label, counts):
    rows = [[0.5, "boundary"], *([4 + 2 * n, label(n)] for n in range(80))]
    rts = kept_rts(with_events(tmp_path, ["onset", "trial_type"], rows, seconds=170), tmp_path / "out")
    assert {name: len(own) for name, own in rts.items()} == counts
    assert ("80 numbers" if "all" in counts else "and 21 more") in capsys.readouterr().out


def test_slow_responses_widen_the_windows(tmp_path):
    rows = [[2 + 5 * n, "a", 2.0 + 0.05 * n] for n in range(12)]
    rts = kept_rts(with_events(tmp_path, ["onset", "trial_type", "rt"], rows, seconds=65), tmp_path / "out")
    assert rts["a"] == pytest.approx([2000 + 50 * n for n in range(12)])


def test_responses_after_the_stored_epochs_are_not_required(tmp_path, capsys):
    import pandas as pd

    write_epochs(
        tmp_path / "bids", "sub-01_task-t", range(12), metadata=pd.DataFrame({"rt": 1500 + np.arange(12)})
    )
    assert kept_rts(tmp_path / "bids", tmp_path / "out") == {"x": [None] * 12}
    assert "Most lie outside 100 to 1000 ms" in capsys.readouterr().out


@pytest.mark.parametrize("own_names", [True, False])
def test_conditions_stored_apart_are_all_taken(tmp_path, own_names):
    for name in ("new", "old", "lure"):
        write_epochs(tmp_path / "bids", f"sub-01_task-t_desc-{name}", range(12), name if own_names else "x")
    rts = kept_rts(tmp_path / "bids", tmp_path / "out")
    assert {name: len(own) for name, own in rts.items()} == {"lure": 12, "new": 12, "old": 12}


def test_versions_of_the_same_trials_are_passed_over_aloud(tmp_path, capsys):
    samples = np.cumsum(np.arange(200, 214))
    for name, count in ("ann", 14), ("bob", 12):
        write_epochs(tmp_path / "bids", f"sub-01_task-t_desc-{name}", samples[:count])
    assert len(kept_rts(tmp_path / "bids", tmp_path / "out")["x"]) == 14
    assert "1 files *_desc-bob_epo.fif" in capsys.readouterr().out


def test_unreadable_recordings_are_excluded_or_stop_it(tmp_path, capsys):
    bids = tmp_path / "bids"
    write_recording(bids, extension=".edf").write_bytes(b"0" * 300)
    assert main([str(bids), str(tmp_path / "out"), "init"]) == 1
    assert "no recording can be read" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
    write_recording(bids, "sub-02_task-t")
    assert draft(bids, tmp_path / "out")["exclude"] == "sub-01_task-t_eeg.edf"


def test_preview_names_whoever_falls_under_min_trials(tmp_path):
    bids = tmp_path / "bids"
    rows = [[2 + 2 * n, 0, "a"] for n in range(12)]
    write_recording(bids, "sub-01_task-t", rows=rows)
    write_recording(bids, "sub-02_task-t", rows=[*rows[:9], [27.9, 0, "a"]])
    run_jobs(bids, tmp_path / "out", draft(bids, tmp_path / "out"), targets=["preview"])
    page = (tmp_path / "out" / "preview.html").read_text("utf-8")
    assert (
        "sub-02 will be left out of a (too few trials: 9 kept, 10 needed; 1 dropped as outside_recording)"
        in page
    )
    assert "sub-01 will be" not in page


def test_a_component_takes_its_published_window_at_the_nearest_channel(tmp_path, capsys):
    bids = with_events(
        tmp_path, ["onset", "duration", "trial_type"], [[2 + 2 * n, 0, "a"] for n in range(12)]
    )
    settings = draft(bids, tmp_path / "p3", "--component", "p300")
    assert settings["measures"] == {"p3": {"channels": ["Pz"], "window_ms": [300, 600]}}
    settings = draft(bids, tmp_path / "n400", "--component", "N400")
    (channel,) = settings["measures"]["n400"]["channels"]
    assert (
        channel in ("Cz", "Pz") and f"{channel} is the nearest channel to its CPz" in capsys.readouterr().out
    )
    start, stop = settings["ride"]["windows_ms"]["c"]
    assert start < 300 and stop > 500 and settings["joint_polarity"] == "negative"
    assert main([str(bids), str(tmp_path / "other"), "init", "--component", "N40"]) == 1
    assert "Did you mean 'N400'" in capsys.readouterr().err and not (tmp_path / "other").exists()
