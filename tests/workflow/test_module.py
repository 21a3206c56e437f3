"""The workflow as a module of another one."""

import shlex
import sys

import pytest
from studies import ROOT, planned_jobs, read, simulated_settings

from ride_core import simulate_study
from ride_core.pipeline.runner import execute

IMPORT = f"""
module ride:
    snakefile: {str(ROOT / "Snakefile")!r}
    config: config

use rule * from ride as ride_*
"""


@pytest.fixture
def host(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simulate_study("bids", n_participants=2, n_trials=14, channels=("Pz",))

    def jobs_of(text, *targets):
        (tmp_path / "Snakefile").write_text(text)
        config = simulated_settings(bids_dir="bids", output_dir="out")
        return planned_jobs(config, targets, tmp_path / "Snakefile")

    return jobs_of


def test_the_host_keeps_its_default_target_and_its_interpreter(host, tmp_path, monkeypatch):
    python = tmp_path / "my python"
    python.symlink_to(sys.executable)
    monkeypatch.setattr(sys, "executable", str(python))
    with host('rule own:\n    output: "own.txt"\n    shell: "true"\n' + IMPORT) as jobs:
        assert [job.rule.name for job in jobs] == ["own"]
    assert sys.executable == str(python)
    with planned_jobs(simulated_settings(bids_dir="bids", output_dir="out"), ["preview"]):
        assert shlex.split(sys.executable) == [str(python)]


def test_the_host_sees_the_closing_warnings(host, capfd):
    with host("rule own:\n    input: lambda _: rules.ride_tables.input\n" + IMPORT) as jobs:
        for job in jobs:
            execute(job)
    assert "few trials (6)" in capfd.readouterr().out


def test_a_rules_input_and_output_can_be_redirected(host, tmp_path):
    redirected = """
use rule ingest from ride as own_ingest with:
    output:
        session="mine/{folder}/{session}.json",
        epochs="mine/{folder}/{session}.data",

use rule decompose from ride as own_decompose with:
    input:
        session="mine/{folder}/{session}.json",
        epochs="mine/{folder}/{session}.data",

use rule score from ride as own_score with:
    input:
        session="mine/{folder}/{session}.json",
        epochs="mine/{folder}/{session}.data",
        decompositions=rules.ride_score.rule.input.decompositions,

use rule tabulate_trials from ride as own_trials with:
    input:
        session="mine/{folder}/{session}.json",
        epochs="mine/{folder}/{session}.data",
        decompositions=rules.ride_score.rule.input.decompositions,
        summary=rules.ride_score.output.summary,

use rule statistics from ride as own_statistics with:
    output:
        tables="mine/tables.pickle",
        stats="mine/tests.tsv",

ruleorder: own_decompose > ride_decompose
ruleorder: own_score > ride_score
ruleorder: own_trials > ride_tabulate_trials
"""
    with host(IMPORT + redirected, "mine/tests.tsv") as jobs:
        for job in jobs:
            execute(job)
    assert set(read(tmp_path / "mine/tests.tsv").contrast) >= {"true_effect", "false_effect"}
    assert not [*tmp_path.rglob("*_stats.tsv"), *tmp_path.rglob("*_epochs.npy")]
