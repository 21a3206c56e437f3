"""The Snakefile's way in. No other file touches Snakemake's internals; tests/workflow covers each use."""

import os
import shlex
import sys
import time
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from ride_core.core.errors import RideError
from ride_core.ingest.preflight import check_against_data
from ride_core.outputs.layout import SessionId
from ride_core.pipeline import costs
from ride_core.pipeline.builtin import is_built_in
from ride_core.pipeline.outdated import make_way, outdated_outputs
from ride_core.pipeline.plan import Plan, resolve
from ride_core.pipeline.running import job_server
from ride_core.pipeline.step import request
from ride_core.pipeline.summary import errors_since
from ride_core.settings.loading import merged, read_settings_file

# Set by `ride-bids`, which has run the checks and prints the closing words itself.
FROM_COMMAND_LINE = "_from_ride_bids"


class SnakemakePlan(Plan):
    def __init__(self, config: dict[str, Any], workflow: Any) -> None:
        self._workflow, self._started, self._checked = workflow, time.time(), False
        self.prints = FROM_COMMAND_LINE not in config
        # Snakemake puts the interpreter's path into shell commands unquoted. A host workflow is left alone.
        if workflow.modifier.is_main_snakefile() and os.name == "posix" and Path(sys.executable).exists():
            sys.executable = shlex.quote(sys.executable)
        try:
            written, source = _settings_as_written(config, workflow)
            super().__init__(*resolve(written, source), is_built_in(written))
            # Cluster jobs read the Snakefile too.
            if workflow.is_main_process and self.prints and not self.built_in:
                check_against_data(self.settings, self.participants.study)
        except RideError as error:
            sys.exit(f"ERROR: {error}")

    def params(self, step: str) -> Callable[[Any], dict[str, Any]]:
        return lambda wildcards: request(self, step, dict(wildcards.items()))

    def memory(self, step: str) -> Callable[[Any, int], int]:
        return lambda wildcards, attempt: costs.memory_mb(self, step, dict(wildcards.items()), attempt)

    def minutes(self, step: str) -> Callable[[Any, int], int]:
        return lambda wildcards, attempt: costs.minutes(self, step, dict(wildcards.items()), attempt)

    def each(self, path_of: Callable[[SessionId], Path]) -> Callable[[Any], list[Path]]:
        """An input with one file for each session that the job is about."""
        return lambda wildcards: list(map(path_of, self.sessions_of(dict(wildcards.items()))))

    def decomposed(self, wildcards: Any) -> list[Path]:
        return self.decompositions(self.sessions_of(dict(wildcards.items())))

    def fitted_jointly(self, wildcards: Any) -> list[Path]:
        return self.each(self.layout.joint_fit)(wildcards) if self.settings.fits_jointly else []

    def rerun_outdated(self, _wildcards: Any) -> list[Path]:
        """An input of no files for the first rule of each chain, called once Snakemake starts on its graph.

        It forces the jobs whose results are outdated, whichever rerun triggers a profile has switched off,
        and moves the user's own files out of their way.
        """
        if self._workflow.is_main_process and not self._checked:
            self._checked = True
            workflow = self._workflow
            executes = workflow.execution_settings and not (workflow.dryrun or workflow.touch)
            moved = make_way(self, workflow.dag_settings.targets) if executes else []
            if moved:  # Snakemake has already listed the folders
                workflow.iocache.clear()
            workflow.dag.forcefiles.update([*map(str, moved), *outdated_outputs(self)])
        return []

    def drop_default_rate_limit(self) -> None:
        """With a rate limit, each finished job leaves a timer that wakes the scheduler every second for good.

        After a hundred jobs they take a whole core, and the default of 100 jobs a second limits nothing here.
        """
        limit = getattr(self._workflow.scheduler, "job_rate_limiter", None)
        if limit and (limit.max_jobs, limit.timespan) == (100, 1):
            self._workflow.scheduler.job_rate_limiter = None

    def hand_jobs_to_the_server(self) -> None:
        """For each job Snakemake would start a Python, only for it to hand the job over and wait."""
        for rule in self._workflow.rules if job_server.is_serving() else ():
            if rule.script:
                rule.run_func = _handed_over

    def failed(self) -> None:
        if self.prints:
            print(self.layout.ledger.news() + errors_since(self.layout.work, self._started), file=sys.stderr)


def _handed_over(*given: Any) -> None:
    from snakemake.exceptions import WorkflowError

    inputs, outputs, params, wildcards, threads, _resources, log, *_ = given
    job = SimpleNamespace(
        input=inputs, output=outputs, params=params, wildcards=wildcards, threads=threads, log=log
    )
    if error := job_server.hand_over(job):
        raise WorkflowError(error)


def _settings_as_written(config: dict[str, Any], workflow: Any) -> tuple[dict[str, Any], str]:
    """Snakemake's YAML reader makes `no` false and `010` eight, so a settings file is read again by ours."""
    files = [Path(file) for file in workflow.config_settings.configfiles]
    if FROM_COMMAND_LINE in config or not files or not workflow.modifier.is_main_snakefile():
        return {key: value for key, value in config.items() if key != FROM_COMMAND_LINE}, "config"
    written: dict[str, Any] = {}
    for file in files:
        written = merged(written, read_settings_file(file))
    return merged(written, dict(workflow.config_settings.config)), ", ".join(map(str, files))
