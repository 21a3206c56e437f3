"""End a run and all its jobs on Ctrl-C or SIGTERM. Every result is written atomically, so none is harmed."""

import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ride_core.pipeline.running.display import following_snakemake

INTERRUPTED = "Interrupted. Run the same command again to resume."
_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_PATIENCE_S, _PATIENCE_ON_A_CLUSTER_S = 3, 60


class Stopper(logging.Handler):
    def __init__(self, on_a_cluster: bool) -> None:
        super().__init__()
        self.received: int | None = None
        self.on_signal: Callable[[], None] = lambda: None
        self._patience_s = _PATIENCE_ON_A_CLUSTER_S if on_a_cluster else _PATIENCE_S
        self._ended = threading.Event()
        self._stderr = os.dup(2)

    def listen(self) -> None:
        for number in _SIGNALS:
            signal.signal(number, self._stop)

    def emit(self, record: logging.LogRecord) -> None:
        # By now the scheduler has set its own handler, which waits for the jobs and can deadlock.
        if getattr(record, "event", None) == "run_info":
            self.listen()

    def _stop(self, number: int, _frame: Any) -> None:
        if self.received is None:
            self.received = number
            self.on_signal()
            threading.Thread(target=self._enforce, args=(number,), daemon=True).start()
            raise KeyboardInterrupt  # on which Snakemake cancels what it has sent to a cluster

    def _enforce(self, number: int) -> None:
        deadline = time.monotonic() + self._patience_s
        while time.monotonic() < deadline:
            _kill_jobs()
            if self._ended.wait(0.1):
                return
        _kill_jobs()
        show_cursor = "\x1b[?25h" * os.isatty(self._stderr)
        os.write(self._stderr, f"{show_cursor}\n{INTERRUPTED}\n".encode())
        os._exit(128 + number)

    def end(self) -> None:
        self._ended.set()
        os.close(self._stderr)
        if self.received:
            _kill_jobs()


def _kill_jobs() -> None:
    import psutil

    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if any("run_job.py" in part or part.endswith(".job_server") for part in process.cmdline()):
                process.kill()


@contextmanager
def stoppable(on_a_cluster: bool) -> Iterator[Stopper]:
    """A signal ends the block early, and is then in `received`."""
    stopper = Stopper(on_a_cluster)
    if threading.current_thread() is not threading.main_thread():
        yield stopper
        stopper.end()
        return
    before = {number: signal.getsignal(number) for number in _SIGNALS}
    try:
        with following_snakemake(stopper):
            stopper.listen()
            yield stopper
    except BaseException:
        # The interruption can surface as any error, from wherever Snakemake was.
        if not stopper.received:
            raise
    finally:
        stopper.end()
        for number, handler in before.items():
            signal.signal(number, handler)
