"""The SLURM profile, on a real cluster of one node."""

from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from deployment import one_node_slurm as slurm
from deployment.small_study import BIN, CHECKOUT, PARTICIPANTS, run, tables

pytestmark = pytest.mark.deployment


@pytest.fixture(scope="module")
def cluster():
    with slurm.running_cluster() as environment:
        yield environment


@pytest.fixture(scope="module")
def finished(cluster, small_study, tmp_path_factory):
    """A run through `ride-bids` whose first job is killed."""
    output = tmp_path_factory.mktemp("cluster")
    command = [
        BIN / "ride-bids",
        small_study / "bids",
        output,
        "group",
        "--config",
        small_study / "study.yaml",
    ]
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(run, *command, "--", "--profile", "slurm", *slurm.SITE, cwd=output, env=cluster)
        slurm.wait_for(
            lambda: running.done() or any(job["JobState"] == "RUNNING" for job in slurm.jobs(cluster)[:1]),
            "the first job",
        )
        for job in slurm.jobs(cluster)[:1]:
            run("scancel", job["JobId"], env=cluster)
        running.result()
    return SimpleNamespace(command=command, output=output, jobs=slurm.jobs(cluster))


def megabytes(job):
    amount = job["MinMemoryNode"]
    return float(amount[:-1]) * {"M": 1, "G": 1024}[amount[-1]]


def minutes(job):
    hours, rest, _ = job["TimeLimit"].split(":")
    return 60 * int(hours) + int(rest)


def test_tables_are_those_of_a_local_run(finished, local_tables):
    found = tables(finished.output)
    assert {name: found.get(name) for name in local_tables} == local_tables
    assert (finished.output / "report.html").exists()


def test_a_participant_is_three_jobs(finished):
    """One for the short steps, and one to validate each contrast. Two more give the answers, and the rest."""
    states = [job["JobState"] for job in finished.jobs]
    assert states == ["CANCELLED"] + ["COMPLETED"] * (3 * len(PARTICIPANTS) + 2)


def test_a_job_asks_for_one_core_and_little_else(finished):
    for job in finished.jobs[1:]:
        assert job["NumCPUs"] == "1"
        assert megabytes(job) <= 2100
        assert minutes(job) <= 90


def test_a_retry_gets_twice_the_memory_and_time(finished):
    killed, *later = finished.jobs
    (retry,) = [job for job in later if job["Comment"] == killed["Comment"]][len(PARTICIPANTS) - 1 :]
    assert megabytes(retry) == pytest.approx(2 * megabytes(killed), rel=0.01)
    assert minutes(retry) == 2 * minutes(killed)


def test_a_local_run_finds_the_work_done(finished):
    written = {path: path.stat().st_mtime_ns for path in finished.output.rglob("*.tsv")}
    run(*finished.command)
    assert written
    assert {path: path.stat().st_mtime_ns for path in written} == written


def test_snakemake_takes_the_profile_directly(finished, cluster, small_study, local_tables, tmp_path):
    before, name = len(slurm.jobs(cluster)), "sub-01/eeg/sub-01_task-jitter_desc-ride_events.tsv"
    run(
        *(BIN / "snakemake", f"out/{name}", "--snakefile", CHECKOUT / "Snakefile"),
        *(
            "--profile",
            CHECKOUT / "workflow/profiles/slurm",
            *slurm.SITE,
            "--configfile",
            small_study / "study.yaml",
        ),
        *("--config", f"bids_dir={small_study / 'bids'}", "output_dir=out"),
        *("--default-resources", "slurm_partition=debug"),
        cwd=tmp_path,
        env=cluster,
    )
    assert [job["JobState"] for job in slurm.jobs(cluster)[before:]] == ["COMPLETED"]
    assert tables(tmp_path / "out") == {name: local_tables[name]}
