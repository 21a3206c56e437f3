"""Run studies for tests: through the real command, or job by job in this process, which is much quicker."""

import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import pandas as pd
import yaml

from ride_core.ingest.preflight import check_against_data
from ride_core.jobs.runner import execute
from ride_core.pipeline.builtin import built_in_settings
from ride_core.pipeline.plan import Plan
from ride_core.settings.loading import merged

ROOT = Path(__file__).resolve().parents[1]
RIDE_BIDS = [sys.executable, "-c", "import sys; from ride_core.cli import main; sys.exit(main())"]
QUICK = {"validation": {"permutations": 0}, "statistics": {"cluster_permutations": 0}}


def simulated_settings(**changes):
    """The built-in study's settings, for data from `simulate_study`, without the slow analyses."""
    return merged(built_in_settings(QUICK), changes)


def write_settings(path, settings):
    path.write_text(yaml.safe_dump(settings, allow_unicode=True, sort_keys=False), "utf-8")
    return path


def ride_bids(*arguments, check=True):
    done = subprocess.run([*RIDE_BIDS, *map(str, arguments)], capture_output=True, text=True, check=False)
    assert not check or done.returncode == 0, done.stdout + done.stderr
    return done


def run_jobs(bids_dir, output, settings, reports=False):
    """The jobs of the workflow, in an order that Snakemake could choose. Returns the output folder."""
    work = Path(output) / ".work"
    work.mkdir(parents=True, exist_ok=True)
    with chdir(work):
        plan = Plan({**settings, "bids_dir": str(bids_dir), "output_dir": str(output)})
        check_against_data(plan.settings, plan.roster.study)

        def run(step, **wildcards):
            execute(plan.request(step, wildcards), wildcards)

        for unit in map(vars, plan.units):
            run("ingest", **unit)
            for condition in plan.conditions:
                for method in plan.settings.ride.methods:
                    run("decompose", **unit, condition=condition, method=method)
            run("score", **unit)
            for contrast in plan.contrasts if plan.validated else ():
                for batch in range(plan.batches):
                    run("validate", **unit, contrast=contrast, batch=str(batch))
            if plan.varied:
                run("vary_settings", **unit)
        optional = ["summarise_validation"] * plan.validated + ["summarise_sensitivity"] * plan.varied
        for step in (*optional, "grand_average", "statistics", "compare_waveforms", "collect"):
            run(step)
        if reports:
            run("participant_report", participant=plan.roster.participants[0])
            run("group_report")
            run("draw_preview")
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
