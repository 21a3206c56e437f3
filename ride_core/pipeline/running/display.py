"""What `ride-bids` shows while Snakemake runs: one live line in a terminal, or a line for each stage."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, redirect_stderr, suppress
from pathlib import Path
from typing import Any, TextIO

from ride_core.pipeline.running.progress import Progress, stage_of
from ride_core.pipeline.summary import error_in


class Display(logging.Handler):
    """It follows the events of Snakemake's logger interface."""

    def __init__(self, terminal: TextIO, first_report: Path) -> None:
        """`first_report` is the file in which the step of that name says where its page is."""
        super().__init__()
        self._first_report = first_report
        self.progress: Progress | None = None
        self.errors: dict[str, None] = {}  # those that were shown
        self.found_a_cause = self._muted = False
        self._terminal, self._announced = terminal, {""}
        self._live: Any = None

    def emit(self, record: logging.LogRecord) -> None:
        about = vars(record)
        event = about.get("event")
        if event == "run_info":
            self.progress = Progress({rule: n for rule, n in about["stats"].items() if rule != "total"})
        elif self.progress and event == "job_info":
            self.progress.start(about["jobid"], about["rule_name"])
            self._announce(stage_of(about["rule_name"]).name, self.progress)
        elif self.progress and event == "job_finished":
            if self.progress.finish(about["job_id"]) == "first_report" and self._first_report.stat().st_size:
                self._say(self._first_report.read_text("utf-8"))
        elif self.progress and event in ("job_error", "group_error"):
            self._failed(about.get("job_error_info", [about]), self.progress)

    def mute(self) -> None:
        """Jobs that we end ourselves have no error to show."""
        self._muted = True

    def _announce(self, stage: str, progress: Progress) -> None:
        if not self._live and stage not in self._announced:
            self._announced.add(stage)
            self._say(f"{stage} ({progress.words()})")

    def _failed(self, jobs: list[dict[str, Any]], progress: Progress) -> None:
        for job in jobs:
            progress.abandon(job["jobid"])
        logs = [Path(str(log)) for job in jobs for log in job["log"]]
        messages = list(filter(None, map(error_in, logs)))
        self.found_a_cause |= bool(messages)
        unexplained = (
            f"ERROR: The step {jobs[-1]['rule_name']} ended without giving a cause. Most often it lacked "
            "memory, or time on a cluster: use fewer cores, or ask for more."
        )
        for message in messages or [unexplained]:
            if message not in self.errors and not self._muted:
                self.errors[message] = None
                self._say(message)

    def _say(self, text: str) -> None:
        if self._live:
            self._live.console.out(text, highlight=False)
        else:
            print(text, file=self._terminal, flush=True)

    @contextmanager
    def shown(self, log: Path) -> Iterator[None]:
        """Meanwhile, what Snakemake and its jobs would print goes to `log`."""
        log.parent.mkdir(parents=True, exist_ok=True)
        with (
            log.open("a", encoding="utf-8", buffering=1) as file,
            _stderr_into(file) as self._terminal,
            following_snakemake(self),
            self._redrawn() if self._terminal.isatty() and os.getenv("TERM") != "dumb" else nullcontext(),
        ):
            yield

    @contextmanager
    def _redrawn(self) -> Iterator[None]:
        from rich.console import Console
        from rich.live import Live

        console = Console(file=self._terminal)
        # Snakemake's own output must not pass through the display.
        quiet: dict[str, Any] = {"redirect_stdout": False, "redirect_stderr": False}
        with Live(console=console, get_renderable=self._line, transient=True, **quiet) as self._live:
            yield

    def _line(self) -> Any:
        from rich.progress_bar import ProgressBar
        from rich.table import Table

        line = Table.grid(padding=(0, 2))
        if not (progress := self.progress):
            return "Planning the jobs"
        bar = ProgressBar(progress.planned.total(), progress.done, width=12)
        line.add_row(bar, progress.words(), progress.stage)
        return line


@contextmanager
def following_snakemake(handler: logging.Handler) -> Iterator[None]:
    """Its own logger drops all handlers as it starts, but passes each record on to this one."""
    logger = logging.getLogger("snakemake")
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


@contextmanager
def _stderr_into(file: TextIO) -> Iterator[TextIO]:
    """That of child processes too. Yields a way to where it went before."""
    before = sys.stderr
    before.flush()
    with ExitStack() as stack:
        original = os.dup(2)
        stack.callback(os.close, original)
        with suppress(OSError):  # a caller may have put an object with no descriptor in its place
            if before.fileno() == 2:
                copy = os.fdopen(original, "w", encoding=before.encoding, errors="replace", closefd=False)
                before = stack.enter_context(copy)
        os.dup2(file.fileno(), 2)
        stack.callback(os.dup2, original, 2)
        stack.enter_context(redirect_stderr(file))
        yield before


def last_lines(log: Path) -> str:
    return "\n".join(log.read_text("utf-8", "replace").strip().splitlines()[-20:])
