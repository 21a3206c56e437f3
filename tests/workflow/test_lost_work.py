"""No file is removed or replaced, unless we wrote it and it is unchanged."""

import json
import shutil
from contextlib import chdir
from pathlib import Path

import lab_folders as lab
import numpy as np
import pytest
from studies import (
    FROM_COMMAND_LINE,
    QUICK,
    execute,
    finished_small_study,
    planned_jobs,
    run_jobs,
    simulated_settings,
)

from ride_core.cli import main
from ride_core.core.errors import disk_fault
from ride_core.outputs.ledger import Ledger
from ride_core.settings.loading import merged

pytestmark = pytest.mark.xdist_group("lost work")
SETTINGS = simulated_settings(joint=False)
del SETTINGS["trials"]["conditions"]["steady"], SETTINGS["contrasts"]["false_effect"]


def results(folder):
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return [path.relative_to(folder) for path in files if not {".work", ".ride-bids"} & set(path.parts)]


def drop_files(folder, names, rng, count):
    """Under some of these names, and under names like theirs. Returns what each holds."""
    contents = set()
    for name in rng.permutation(np.array(names, dtype=object))[:count]:
        alike = name.with_stem(f"{name.stem}_notes"), name.with_name(name.name.replace("large", "mine"))
        for path in (folder / own for own in (name, *alike)):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content := f"the user's own {path.name} {len(contents)}".encode())
            contents = {one for one in contents if path.name.encode() not in one} | {content}
    return {path.read_bytes() for path in folder.rglob("*") if path.is_file()} & contents


def assert_kept(folder, contents):
    assert contents and contents <= {path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return finished_small_study(tmp_path_factory.mktemp("lost"), SETTINGS)


@pytest.mark.parametrize("seed", range(2))
def test_the_users_files_outlast_a_study_with_changed_settings(finished, tmp_path, seed):
    rng, output = np.random.default_rng(seed), shutil.copytree(finished / "out", tmp_path / "out")
    names = [name for name in results(output) if name.name != "dataset_description.json"]
    own = drop_files(output, [name for name in names if name.name != ".bidsignore"], rng, 40)
    changes = [{"exclude": ["sub-03"]}, {"preprocess": {"lowpass_hz": 20}}][seed]
    run_jobs(finished / "bids", output, merged(SETTINGS, changes), targets=["tables"])
    assert_kept(output, own)
    assert not list(output.glob("set_aside/**/*_notes.*")), "only what is in the way is moved"
    assert not (output / "report.html").exists()
    assert "Moved to" in Ledger(output, "jitter").news()


def test_our_own_results_are_replaced_in_place_even_without_the_work_folder(finished, tmp_path):
    output = shutil.copytree(finished / "out", tmp_path / "out", ignore=shutil.ignore_patterns(".work"))
    run_jobs(finished / "bids", output, merged(SETTINGS, {"exclude": ["sub-03"]}), targets=["tables"])
    assert not [name for name in results(output) if "sub-03" in str(name) or "set_aside" in name.parts]


def test_the_command_spares_another_tools_derivatives(finished, tmp_path, capsys):
    output, settings = tmp_path / "out", tmp_path / "study.yaml"
    names = [
        name
        for name in results(finished / "out")
        if name.suffix in (".tsv", ".html", ".fif") and "paper" not in name.parts
    ]
    own = drop_files(output, names, np.random.default_rng(0), len(names))
    (output / "figures").write_bytes(b"a file in the place of a folder")
    settings.write_text(json.dumps(SETTINGS))
    assert main([str(finished / "bids"), str(output), "tables", "--config", str(settings)]) == 0
    assert_kept(output, own | {b"a file in the place of a folder"})
    assert (output / "report.html").exists()
    assert f"Moved to {output / 'set_aside'}" in capsys.readouterr().out


def test_a_release_without_a_ledger_is_taken_over_by_its_jobs_records(finished, tmp_path):
    output = shutil.copytree(finished / "out", tmp_path / "out", ignore=shutil.ignore_patterns(".ride-bids"))
    (output / "group/task-jitter_counts.tsv").write_text("edited")
    run_jobs(finished / "bids", output, merged(SETTINGS, {"exclude": ["sub-03"]}), targets=["tables"])
    assert [path.name for path in output.glob("set_aside/**/*.*")] == ["task-jitter_counts.tsv"]
    assert not list(output.glob("sub-03*"))


def test_the_demo_spares_the_users_files_among_its_recordings(tmp_path, monkeypatch):
    monkeypatch.setattr("ride_core.pipeline.builtin.PARTICIPANTS", 1)
    root = tmp_path / "sourcedata/simulated"
    names = ["participants.tsv", "notes.txt", "sub-01/eeg/sub-01_task-jitter_events.tsv"]
    own = drop_files(root, [*map(Path, names)], np.random.default_rng(0), 3)
    config = QUICK | {"output_dir": str(tmp_path), FROM_COMMAND_LINE: True}
    with chdir(tmp_path), planned_jobs(config, ["simulate"]) as jobs:
        execute(*jobs)
    assert_kept(tmp_path, own)
    assert (root / "notes.txt").exists()
    assert (root / names[2]).read_text().startswith("onset")


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_a_second_import_keeps_every_byte_that_the_user_typed(tmp_path, encoding):
    (folder := tmp_path / "lab").mkdir()
    command = [
        str(folder),
        str(bids := tmp_path / "bids"),
        "import",
        "--pattern",
        "P{participant}.vhdr",
        "--task",
        "t",
    ]
    lab.write_brainvision(folder / "P01.vhdr", 1)
    assert main(command) == 0
    own = drop_files(bids, [name for name in results(bids) if name.suffix == ""], np.random.default_rng(0), 9)
    typed = "participant_id\tort\tcode\r\nsub-01\tZürich \t007\r\nsub-07\t\t1,50\r\n".encode(encoding)
    (bids / "participants.tsv").write_bytes(typed)
    lab.write_brainvision(folder / "P02.vhdr", 2)
    assert main(command) == 0
    assert (bids / "participants.tsv").read_bytes().startswith(typed)
    assert (bids / "participants.tsv").read_text(encoding).splitlines()[-1] == "sub-02\tn/a\tn/a"
    assert_kept(bids, own)


def test_a_full_disk_has_a_cause_even_where_the_error_has_none():
    message = disk_fault(OSError("9000 requested and 12 written"), "out")
    assert "None" not in message and "9000 requested" in message and "free space" in message
