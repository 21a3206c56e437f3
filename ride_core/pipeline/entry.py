"""The Snakefile's way in: from Snakemake's `config` to a plan, and the pieces that every rule repeats."""

import shlex
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from ride_core.core.errors import RideError
from ride_core.ingest.preflight import check_against_data
from ride_core.pipeline import costs
from ride_core.pipeline.plan import Plan
from ride_core.pipeline.summary import closing_words, errors_since
from ride_core.settings.loading import merged, read_settings_file

# Set by `ride-bids`, which has run the checks and prints the closing words itself.
FROM_COMMAND_LINE = "_from_ride_bids"


class SnakemakePlan(Plan):
    def __init__(self, config: dict[str, Any], workflow: Any) -> None:
        self._workflow, self._started = workflow, time.time()
        # The scheduler asks again for every waiting job whenever one ends.
        self._request = cache(lambda step, wildcards: self.request(step, dict(wildcards)))
        self._standalone = FROM_COMMAND_LINE not in config
        # Snakemake puts the interpreter's path into shell commands unquoted.
        if Path(sys.executable).exists():
            sys.executable = shlex.quote(sys.executable)
        try:
            super().__init__(*_settings_as_written(config, workflow))
            # Cluster jobs read the Snakefile too.
            if workflow.is_main_process:
                if self._standalone and not self.built_in:
                    check_against_data(self.settings, self.roster.study)
                self.forget_changed_results()
        except RideError as error:
            sys.exit(f"ERROR: {error}")

    def forecast(self) -> list[Path]:
        """On a cluster it would compute on the login node, and time the wrong machine."""
        return super().forecast() if self._workflow.local_exec else []

    def told(self, step: str) -> Callable[[Any], dict[str, Any]]:
        return lambda wildcards: self._request(step, tuple(wildcards.items()))

    def memory(self, step: str) -> Callable[[Any, int], int]:
        return lambda wildcards, attempt: costs.memory_mb(self, step, dict(wildcards.items()), attempt)

    def minutes(self, step: str) -> Callable[[Any, int], int]:
        return lambda wildcards, attempt: costs.minutes(self, step, dict(wildcards.items()), attempt)

    def drop_default_rate_limit(self) -> None:
        """With a rate limit, each finished job leaves a timer that wakes the scheduler every second for good.

        After a hundred jobs they take a whole core, and the default of 100 jobs a second limits nothing here.
        """
        limit = getattr(self._workflow.scheduler, "job_rate_limiter", None)
        if limit and (limit.max_jobs, limit.timespan) == (100, 1):
            self._workflow.scheduler.job_rate_limiter = None

    def succeeded(self) -> None:
        targets = {rule.name for rule in self._workflow.dag.targetrules} | {
            job.rule.name for job in self._workflow.dag.targetjobs
        }
        partial = self._workflow.dag_settings.until or self._workflow.dag_settings.omit_from
        if self._standalone:
            target = next((name for name in ("all", "tables") if name in targets), min(targets, default=""))
            print(closing_words(self.layout, "" if partial else target, self.roster.subset))

    def failed(self) -> None:
        if self._standalone:
            print(errors_since(self.layout.work, self._started), file=sys.stderr)


def _settings_as_written(config: dict[str, Any], workflow: Any) -> tuple[dict[str, Any], str]:
    """Snakemake's YAML reader makes `no` false and `010` eight, so a settings file is read again by ours."""
    files = [Path(file) for file in workflow.config_settings.configfiles]
    if FROM_COMMAND_LINE in config or not files or not workflow.modifier.is_main_snakefile():
        return {key: value for key, value in config.items() if key != FROM_COMMAND_LINE}, "config"
    written: dict[str, Any] = {}
    for file in files:
        written = merged(written, read_settings_file(file))
    return merged(written, dict(workflow.config_settings.config)), ", ".join(map(str, files))
