"""What a run shows as it goes, and how it ends when it fails or is told to."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest
from recordings import SETTINGS, write_recording
from studies import QUICK, RIDE_BIDS, ride_bids, write_settings

from ride_core.pipeline.running.progress import Progress


def test_the_time_left_follows_the_pace_of_the_jobs_so_far():
    now = [0.0]
    progress = Progress({"decompose": 10, "validate": 2}, lambda: now[0])
    progress.start(1, "decompose")
    progress.start(2, "decompose")
    assert (progress.stage, progress.words()) == ("Decomposing", "0 of 12 jobs done")
    now[0] = 20
    progress.finish(1)
    progress.finish(2)
    # Two at a time: 8 of 20 s, and 2 that are taken to need five times as long.
    assert progress.seconds_left() == pytest.approx((8 * 20 + 2 * 100) / 2)
    assert progress.words() == "2 of 12 jobs done, about 3 min left"
    progress.start(3, "validate")
    progress.start(4, "validate")
    now[0] = 30
    progress.finish(3)
    progress.finish(4)
    assert progress.seconds_left() == pytest.approx(8 * 20 / 2)


def test_a_failure_in_a_session_is_said_once_with_its_cause(tmp_path):
    write_recording(tmp_path / "bids", "sub-01_ses-1_task-t")
    write_recording(tmp_path / "bids", "sub-02_ses-1_task-t", extension=".edf").write_text("damaged")
    settings = write_settings(tmp_path / "study.yaml", SETTINGS | QUICK)
    done = ride_bids(tmp_path / "bids", tmp_path / "out", "preview", "--config", settings, check=False)
    assert done.returncode == 1
    assert done.stderr.count("sub-02_ses-1_task-t_eeg.edf cannot be read") == 1
    assert len(done.stderr.splitlines()) < 8
    (log,) = tmp_path.glob("out/.work/*/runs/*.log")
    assert "Error in rule ingest" in log.read_text("utf-8")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks its jobs")
def test_sigterm_ends_a_job_that_would_never_end(tmp_path):
    write_recording(tmp_path / "bids", "sub-01_task-t")
    settings = write_settings(tmp_path / "study.yaml", SETTINGS | QUICK)
    command = [*RIDE_BIDS, tmp_path / "bids", tmp_path / "out", "tables", "--config", settings]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
        while not list(tmp_path.glob("out/.work/*/logs/sub-01/ingest*")):
            assert run.poll() is None
            time.sleep(0.02)
        jobs = [one for one in psutil.Process(run.pid).children(True) if "job_server" in str(one.cmdline())]
        everyone = psutil.Process(run.pid).children(True)
        for job in jobs:
            job.suspend()
        os.kill(run.pid, signal.SIGTERM)
        said = run.communicate(timeout=120)[1]
    assert run.returncode == 128 + signal.SIGTERM
    assert "Interrupted" in said
    assert "ERROR" not in said
    assert jobs
    assert all(not job.is_running() or job.status() == psutil.STATUS_ZOMBIE for job in everyone)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks its jobs")
def test_a_job_that_the_system_kills_is_reported_and_the_next_run_resumes(tmp_path):
    write_recording(tmp_path / "bids", "sub-01_task-t")
    settings = write_settings(tmp_path / "study.yaml", SETTINGS | QUICK)
    command = [tmp_path / "bids", tmp_path / "out", "preview", "--config", settings]
    with subprocess.Popen([*RIDE_BIDS, *command], stderr=subprocess.PIPE, text=True) as run:
        forked = []
        while not forked:
            assert run.poll() is None
            with suppress(psutil.Error):
                servers = [
                    one for one in psutil.Process(run.pid).children() if "job_server" in str(one.cmdline())
                ]
                forked = [job for one in servers for job in one.children() if job.cmdline() == one.cmdline()]
            if forked and not list(tmp_path.glob("out/.work/*/logs/sub-01/ingest*")):
                forked = []
        forked[0].kill()
        said = run.communicate(timeout=120)[1]
    assert run.returncode == 1
    assert "lacked memory" in said
    ride_bids(*command)
    assert "(n = 1)" in (tmp_path / "out/preview.html").read_text("utf-8")
