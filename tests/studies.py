"""Run studies for tests: through the real command, or job by job in this process, which is much quicker."""

import subprocess
import sys
from contextlib import chdir, contextmanager
from pathlib import Path

import pandas as pd
import yaml
from snakemake.api import SnakemakeApi
from snakemake.settings import types as snakemake_settings

from ride_core import simulate_study
from ride_core.ingest.preflight import check_against_data
from ride_core.pipeline.outdated import make_way
from ride_core.pipeline.plan import Plan, resolve
from ride_core.pipeline.runner import execute
from ride_core.pipeline.snakemake_bridge import FROM_COMMAND_LINE
from ride_core.settings.loading import merged, read_settings_file

ROOT = Path(__file__).resolve().parents[1]
RIDE_BIDS = [sys.executable, "-c", "import sys; from ride_core.cli import main; sys.exit(main())"]
QUICK = {"answers": False, "validation": {"permutations": 0}, "statistics": {"cluster_permutations": 0}}


def simulated_settings(**changes):
    """The built-in study's settings, for data from `simulate_study`, without the slow analyses."""
    return merged(merged(read_settings_file(ROOT / "config/demo.yaml"), QUICK), changes)


def write_settings(path, settings):
    path.write_text(yaml.safe_dump(settings, allow_unicode=True, sort_keys=False), "utf-8")
    return path


def ride_bids(*arguments, check=True):
    done = subprocess.run([*RIDE_BIDS, *map(str, arguments)], capture_output=True, text=True, check=False)
    assert not check or done.returncode == 0, done.stdout + done.stderr
    return done


@contextmanager
def planned_jobs(config, targets, snakefile=ROOT / "Snakefile"):
    """The jobs that Snakemake would run from the current folder, in an order that it could choose."""
    with SnakemakeApi(snakemake_settings.OutputSettings(enable_file_logging=False)) as api:
        workflow = api.workflow(
            snakemake_settings.ResourceSettings(cores=1),
            snakemake_settings.ConfigSettings(config=config),
            snakefile=snakefile,
        )
        workflow.dag(snakemake_settings.DAGSettings(targets=frozenset(targets)))
        workflow = workflow._workflow
        workflow._prepare_dag(forceall=False, ignore_incomplete=True, lock_warn_only=True)
        workflow._build_dag()
        levels = [
            sorted(level, key=lambda job: (-job.rule.priority, str(job.output)))
            for level in workflow.dag.toposorted()
        ]
        yield [job for level in levels for job in level if workflow.dag.needrun(job) and job.output]


def run_jobs(bids_dir, output, settings, reports=False, targets=None, ran=None):
    """Run the workflow's outdated jobs in this process. Returns the output folder; `ran` gets the rules.

    Snakemake keeps no notes on these jobs. With `reports`, only the first participant gets a page.
    """
    work = Path(output) / ".work"
    work.mkdir(parents=True, exist_ok=True)
    config = {**settings, "bids_dir": str(bids_dir), "output_dir": str(output)}
    checked, participants = resolve(config, "settings")
    check_against_data(checked, participants.study)
    if targets is None:
        targets = ["tables", "compare_waveforms"]
        targets += [f"../{page}.html" for page in (participants.names[0], "report", "preview")] * reports
    with chdir(work):
        make_way(Plan(checked, participants, built_in=False), targets)
    with chdir(work), planned_jobs({**config, FROM_COMMAND_LINE: True}, targets) as jobs:
        for job in jobs:
            execute(job)
            if ran is not None:
                ran.append(job.rule.name)
    return Path(output)


def read(path):
    return pd.read_csv(path, sep="\t", na_values="n/a", keep_default_na=False, dtype={"session": str})


def table(output, name):
    (path,) = Path(output).glob(f"group/task-*_{name}.tsv")
    return read(path)


def tables_as_bytes(output):
    paths = [*Path(output).glob("group/*.tsv"), *Path(output).glob("sub-*/**/*.tsv")]
    assert paths
    return {str(path.relative_to(output)): path.read_bytes() for path in paths}


def finished_small_study(folder, settings):
    """Three people with one channel, in `bids`, and all their results in `out`."""
    simulate_study(folder / "bids", n_participants=3, n_trials=14, channels=("Pz",))
    run_jobs(folder / "bids", folder / "out", settings, targets=["all"])
    return folder
