"""What reruns and what is removed. Snakemake has no notes on these runs, as under `rerun-triggers: mtime`."""

import os
import shutil
from collections import Counter

import pytest
from studies import finished_small_study, run_jobs, simulated_settings, table

from ride_core.core.files import PACKAGE
from ride_core.pipeline import step
from ride_core.settings.loading import merged

pytestmark = pytest.mark.xdist_group("reruns")
SETTINGS = simulated_settings(statistics={"cluster_permutations": 10})
del SETTINGS["trials"]["conditions"]["steady"], SETTINGS["contrasts"]["false_effect"]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return finished_small_study(tmp_path_factory.mktemp("reruns"), SETTINGS)


class Study:
    def __init__(self, finished, output):
        self.bids, self.output = finished / "bids", shutil.copytree(finished / "out", output)

    def run(self, target="tables", **changes):
        ran = []
        run_jobs(self.bids, self.output, merged(SETTINGS, changes), targets=[target], ran=ran)
        return Counter(ran)

    def files(self):
        found = (path.relative_to(self.output) for path in self.output.rglob("*"))
        return {path.as_posix() for path in found if not {".work", ".ride-bids"} & set(path.parts)}


@pytest.fixture
def study(finished, tmp_path):
    return Study(finished, tmp_path / "out")


def test_current_results_all_stay(study):
    before = study.files()
    assert not study.run("all")
    assert study.run("tables") == study.run("participants") == {"finish": 1}
    assert study.files() == before


def test_a_new_window_keeps_the_cluster_tests_and_withdraws_the_report(study):
    old = table(study.output, "stats").mean_difference[0]
    window = {"measures": {"p3": {"window_ms": [150, 200]}}}
    assert study.run(**window) == {
        "tabulate_trials": 3,
        "statistics": 1,
        "tabulate_figures": 1,
        "collect": 1,
        "finish": 1,
    }
    assert table(study.output, "stats").mean_difference[0] != old
    assert not [name for name in study.files() if "report" in name or "methods" in name or "OUTDATED" in name]
    assert {"group/task-jitter_clusters.tsv", "sub-01.html"} <= study.files()
    assert study.run("all", **window) == {"group_report": 1, "finish": 1}


def test_pages_of_earlier_settings_go_after_a_tables_run(study):
    study.run(preprocess={"lowpass_hz": 20})
    assert not [name for name in study.files() if name.endswith((".html", ".svg")) or "clusters" in name]


def test_an_excluded_participant_leaves_nothing_but_the_users_own_files(study):
    study.run(exclude=["sub-03"])
    assert not [name for name in study.files() if "sub-03" in name]
    own = [
        "sub-02/eeg/notes.txt",
        "group/task-jitter_mine.tsv",
        "sub-02/eeg/sub-02_task-other_desc-a_ave.fif",
    ]
    for name in own:
        (study.output / name).write_text("mine")
    study.run(exclude=["sub-02", "sub-03"])
    assert {name for name in study.files() if "sub-02/eeg/" in name or "mine" in name} == set(own)


def test_a_subset_spares_the_other_participants(study):
    before = {name for name in study.files() if "sub-01" in name}
    study.run(participant_label=["02", "03"])
    assert before <= study.files()


def test_group_results_are_marked_until_a_group_run_catches_up(study):
    notice = study.output / "group/task-jitter_OUTDATED.txt"
    study.run("preview", preprocess={"lowpass_hz": 20})
    assert notice.exists()
    study.run(preprocess={"lowpass_hz": 20})
    assert not notice.exists()


def test_an_edited_result_is_made_again_even_with_an_old_time(study):
    path = study.output / "group/task-jitter_jitter.tsv"
    written = path.read_bytes()
    path.write_bytes(written.replace(b"large", b"small"))
    os.utime(path, (0, 0))
    assert study.run()["statistics"] == 1
    assert path.read_bytes() == written


def test_planning_deletes_and_changes_nothing(study, monkeypatch):
    (study.output / "sub-01/eeg/sub-01_task-jitter_desc-large_ave.fif").unlink()

    def state():
        files = (path for path in study.output.rglob("*") if path.is_file())
        return {path: path.read_bytes() for path in files if ".snakemake" not in path.parts}

    before = state()
    monkeypatch.setattr("studies.execute", lambda job: None)
    assert study.run("all", exclude=["sub-03"])["score"] == 1
    assert state() == before


@pytest.mark.parametrize("file", ["settings/data.py", "pipeline/job.py", "core/signals.py"])
def test_the_code_digest_covers_shared_code(file, tmp_path, monkeypatch):
    copy = shutil.copytree(PACKAGE, tmp_path / "copy", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(step, "PACKAGE", copy)
    before = step.code_version.__wrapped__(False)
    with (copy / file).open("a") as source:
        source.write("# changed\n")
    assert step.code_version.__wrapped__(False) != before
