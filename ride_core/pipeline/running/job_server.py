"""Import the libraries once for a run on this machine, and fork each job from that process.

A new Python for each job would spend longer importing than working. Where there is no server, Snakemake
starts one all the same, with the same result.
"""

import gc
import os
import pickle
import select
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from ride_core.pipeline.runner import ERROR_MARK, prepare_process, run_logged

_ADDRESS = "RIDE_BIDS_JOB_SERVER"
# glibc would hand each freed array back to the system, and a job would lose a tenth of its time refetching.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**27)}


@contextmanager
def serving_jobs(expected: Sequence[str]) -> Iterator[None]:
    """The `expected` steps are loaded ahead, while Snakemake plans."""
    # The folder is private to the user.
    with tempfile.TemporaryDirectory() as folder:
        address = str(Path(folder) / "jobs")
        if not (server := _started(address, expected)):
            yield
            return
        os.environ[_ADDRESS] = address
        try:
            yield
        finally:
            del os.environ[_ADDRESS]
            with suppress(subprocess.TimeoutExpired):
                server.communicate(timeout=0.2)
            server.terminate()


def _started(address: str, expected: Sequence[str]) -> "subprocess.Popen[bytes] | None":
    # Other systems' libraries do not survive a fork.
    if sys.platform == "linux" and hasattr(os, "fork"):
        with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
            listener.bind(address)
            listener.listen()
            command = [sys.executable, "-P", "-m", __name__, str(listener.fileno()), *expected]
            return subprocess.Popen(
                command, stdin=subprocess.PIPE, env=_KEEP_MEMORY | os.environ, pass_fds=[listener.fileno()]
            )
    return None


def is_serving() -> bool:
    return _ADDRESS in os.environ


def hand_over(snakemake: Any) -> str | None:
    """Wait for the server to do a job. Returns its error, if there is one."""
    try:
        with socket.socket(socket.AF_UNIX) as connection, connection.makefile("rwb") as line:
            connection.connect(os.environ[_ADDRESS])
            pickle.dump((Path.cwd(), snakemake), line)
            line.flush()
            error: str | None = pickle.load(line)
    except (EOFError, OSError):
        return "The job was ended from outside."
    return error and ERROR_MARK + error


def run(snakemake: Any) -> None:
    """Every rule's script, where there is no server."""
    prepare_process()
    if error := run_logged(snakemake):
        sys.exit(ERROR_MARK + error)


def _serve(listener: socket.socket, expected: list[str]) -> None:
    """Until the run ends, which closes the standard input."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    prepare_process()
    while sys.stdin not in (
        ready := select.select([listener, sys.stdin], [], [], 0 if expected else None)[0]
    ):
        if not ready:
            _load(expected.pop(0), {})
            continue
        _reap(os.WNOHANG)
        connection = listener.accept()[0]
        with suppress(EOFError, OSError), connection, connection.makefile("rb") as line:
            folder, snakemake = pickle.load(line)
            _load(snakemake.params.request["step"], snakemake.params.request["settings"])
            _warm_up(snakemake.params.request["step"])
            if not os.fork():
                try:
                    listener.close()
                    os.chdir(folder)
                    threading.Thread(target=_end_with, args=(connection,), daemon=True).start()
                    connection.sendall(pickle.dumps(run_logged(snakemake)))
                finally:
                    os._exit(0)
    _reap(0)
    os._exit(0)


def _reap(options: int) -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, options)[0]:
            pass


def _load(step: str, sections: dict[str, Any]) -> None:
    from ride_core.pipeline.step import step_named
    from ride_core.settings.study import Settings

    # The job meets any fault again, and reports it.
    with suppress(Exception):
        for name in ("ride_core.pipeline.records", *step_named(step).imports):
            with suppress(ImportError):  # another release of a library may have other parts
                import_module(name)
        Settings.from_sections(sections)
    gc.freeze()


@cache
def _warm_up(step: str) -> None:
    """Only once a job needs it, since it may wait for the kernel's compilation."""
    from ride_core.core.threads import single_threaded_blas
    from ride_core.pipeline.step import step_named

    with suppress(Exception), single_threaded_blas():
        step_named(step).warm_up()


def _end_with(connection: socket.socket) -> None:
    """Whatever ends Snakemake must end the job."""
    with suppress(OSError):
        connection.recv(1)
    os._exit(1)


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])), sys.argv[2:])
