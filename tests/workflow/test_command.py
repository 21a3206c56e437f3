"""The real command and the real Snakemake: what reruns, what resumes, and what may overlap."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time

import mne
import pytest
from studies import (
    RIDE_BIDS,
    ROOT,
    read,
    ride_bids,
    run_jobs,
    simulated_settings,
    table,
    tables_as_bytes,
    write_settings,
)

from ride_core import simulate_study
from ride_core.settings.loading import merged

pytestmark = pytest.mark.xdist_group("command")
SETTINGS = simulated_settings(validation={"permutations": 200, "splits_per_participant": 3})
del SETTINGS["trials"]["conditions"]["steady"], SETTINGS["contrasts"]["false_effect"]


def snapshot(folder):
    return {
        path: path.stat().st_mtime_ns
        for path in folder.rglob("*")
        if path.is_file() and not {".work", ".ride-bids"} & set(path.parts)
    }


class Study:
    """Two participants in awkwardly named folders, run as a job array would."""

    def __init__(self, folder):
        self.folder = folder / 'Zoë\'s "study" [1] {a} $x <b>'
        self.bids, self.output = self.folder / "raw data", self.folder / "out (new)"
        shutil.move(
            simulate_study(folder / "bids", n_participants=2, n_trials=14, channels=("Pz", "C3")).bids_dir,
            self.bids,
        )
        self.input_before = snapshot(self.bids)
        self.settings = write_settings(self.folder / "study.yaml", SETTINGS)
        runs = [
            self.start("participant", "--participant-label", label, "--cores", "1", "--", "--verbose")
            for label in ("01", "sub-02")
        ]
        self.said = [run.communicate()[0] for run in runs]
        assert [run.returncode for run in runs] == [0, 0], self.said
        self.group = ride_bids(*self.arguments("group"), "--cores", "2")

    def arguments(self, level, output=None):
        return [self.bids, output or self.output, level, "--config", self.settings]

    def start(self, level, *options, output=None):
        command = [*RIDE_BIDS, *self.arguments(level, output), *options]
        return subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, start_new_session=True
        )

    def would_run(self, **changes):
        changed = write_settings(self.folder / "changed.yaml", merged(SETTINGS, changes))
        done = ride_bids(self.bids, self.output, "group", "--config", changed, "--dry-run")
        jobs = re.findall(r"(?m)^(\w+) +(\d+)$", done.stdout + done.stderr)
        return {rule: int(count) for rule, count in jobs if rule not in ("all", "total")}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return Study(tmp_path_factory.mktemp("command"))


@pytest.fixture(scope="module")
def expected(study):
    return tables_as_bytes(run_jobs(study.bids, study.folder.parent / "single", SETTINGS))


def test_concurrent_participant_runs_and_group_give_the_tables_of_a_single_run(study, expected):
    assert tables_as_bytes(study.output) == expected
    assert "Decomposing" not in study.group.stderr
    assert "Writing the report" in study.group.stderr
    assert len(study.group.stderr.splitlines()) < 10
    assert "true_effect, p3: the standard ERP differs by" in study.group.stdout
    assert study.group.stdout.endswith(f"Report: {study.output / 'report.html'}\n")
    assert snapshot(study.bids) == study.input_before


def test_the_scheduler_wakes_only_when_a_job_ends(study):
    """Waking by timers, it would take a whole core from a large study."""
    said = study.said[0]
    assert 0 < said.count("Resources before job selection") <= said.count("Finished jobid") + 1


def test_a_second_run_does_nothing(study):
    before = snapshot(study.output)
    done = ride_bids(*study.arguments("group"))
    assert "Nothing to be done" in done.stderr
    assert done.stdout == study.group.stdout
    assert snapshot(study.output) == before


def test_a_new_window_reruns_no_decomposition(study):
    jobs = study.would_run(measures={"p3": {"window_ms": [300, 600]}})
    assert "statistics" in jobs
    assert not {"ingest", "decompose", "score", "validate", "compare_waveforms", "participant_report"} & set(
        jobs
    )


def test_new_ride_settings_rerun_no_ingestion(study):
    jobs = study.would_run(ride={"latency_lowpass_hz": 3})
    assert (jobs["decompose"], jobs["validate"], jobs.get("ingest")) == (4, 2, None)


def test_a_changed_input_reruns_its_participant_even_with_its_old_time(study):
    path = study.bids / "sub-02/eeg/sub-02_task-jitter_events.tsv"
    content, status = path.read_bytes(), path.stat()
    try:
        path.write_bytes(content.replace(b"large", b"small", 1))
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
        jobs = study.would_run()
    finally:
        path.write_bytes(content)
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert (jobs["ingest"], jobs["decompose"]) == (1, 2)


def test_another_release_reruns_the_study(study):
    later = (
        "import sys, ride_core.version as v; v.__version__ = '99'; from ride_core.cli import main; "
        "sys.exit(main())"
    )
    done = subprocess.run(
        [sys.executable, "-c", later, *study.arguments("group"), "--dry-run"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert re.search(r"(?m)^decompose +4$", done.stdout + done.stderr)


def test_results_with_no_record_of_their_settings_are_not_trusted(study):
    done = ride_bids(*study.arguments("group"), "--dry-run", "--work-dir", study.folder / "elsewhere")
    assert re.search(r"(?m)^decompose +4$", done.stdout + done.stderr)


def test_a_deleted_result_is_made_again_and_a_subset_is_marked(study):
    (study.output / "sub-01/eeg/sub-01_task-jitter_desc-large_ave.fif").unlink()
    assert study.would_run()["score"] == 1
    done = ride_bids(*study.arguments("tables"), "--participant-label", "02")
    assert "SUBSET: 1 of 2 participants" in done.stdout
    assert set(table(study.output, "measures").subset) == {"1 of 2 participants"}
    assert all("subset" in read(path) for path in study.output.glob("group/*.tsv"))
    (grand,) = mne.read_evokeds(
        study.output / "group/task-jitter_desc-large_ave.fif", ["standard"], verbose="error"
    )
    assert "1 of 2" in grand.info["description"]
    assert {"statistics", "grand_average", "group_report"} <= set(study.would_run())


def test_a_profile_that_watches_only_file_times_still_gets_the_new_window(study):
    profile = study.folder.parent / "site"
    profile.mkdir()
    (profile / "config.yaml").write_text("rerun-triggers: mtime\n")
    changes = {"measures": {"p3": {"window_ms": [0, 50]}}}
    changed = write_settings(study.folder / "changed.yaml", merged(SETTINGS, changes))
    ride_bids(study.bids, study.output, "tables", "--config", changed, "--", "--profile", profile)
    fresh = run_jobs(study.bids, study.folder.parent / "fresh", merged(SETTINGS, changes))
    assert table(study.output, "stats").equals(table(fresh, "stats"))


def test_a_killed_run_leaves_whole_files_and_resumes(study, expected):
    output = study.folder / "killed"
    run = study.start("tables", "--cores", "1", output=output)
    while not list(output.glob("sub-*/eeg/*_ave.fif")):
        assert run.poll() is None, run.communicate()
        time.sleep(0.02)
    os.killpg(run.pid, signal.SIGSTOP)
    elsewhere = "--work-dir", study.folder / "another"
    assert (
        "Another run is at work"
        in ride_bids(*study.arguments("tables", output), *elsewhere, check=False).stderr
    )
    os.killpg(run.pid, signal.SIGKILL)
    run.communicate()
    for path in snapshot(output):
        assert (
            path.read_bytes() == expected[str(path.relative_to(output))]
            if path.suffix == ".tsv"
            else path.stat().st_size
        )
    assert all(
        len(mne.read_evokeds(path, verbose="error")) == 8 for path in output.glob("sub-*/eeg/*_ave.fif")
    )
    ride_bids(*study.arguments("tables", output), "--cores", "1")
    assert tables_as_bytes(output) == expected


def test_plain_snakemake_reports_a_damaged_recording_with_no_traceback(tmp_path):
    bids = simulate_study(tmp_path / "bids", n_participants=1, n_trials=3, channels=("Pz",)).bids_dir
    (bids / "sub-01/eeg/sub-01_task-jitter_eeg.vhdr").write_text("damaged")
    settings = write_settings(tmp_path / "study.yaml", {**SETTINGS, "bids_dir": "bids", "output_dir": "out"})
    command = [
        sys.executable,
        "-m",
        "snakemake",
        "--snakefile",
        ROOT / "Snakefile",
        "--cores",
        "1",
        "--configfile",
        settings,
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert re.search(r"ERROR: .*sub-01_task-jitter_eeg\.vhdr cannot be read", done.stderr)
    assert "Traceback" not in done.stderr
