"""Import the libraries once for a run on this machine, and fork each job from that process.

Snakemake starts a new Python for each job, which would spend longer importing than working. It hands its job
over and waits. Where there is no server, it does the job itself, with the same result.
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
from importlib import import_module
from pathlib import Path
from typing import Any

from ride_core.pipeline.runner import ERROR_MARK, prepare_process, run_logged

_ADDRESS = "RIDE_BIDS_JOB_SERVER"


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
            return subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()])
    return None


def run(snakemake: Any) -> None:
    """Every rule's script."""
    if connection := _connected():
        with connection, connection.makefile("rwb") as line:
            try:
                pickle.dump((Path.cwd(), snakemake), line)
                line.flush()
                error = pickle.load(line)
            except KeyboardInterrupt:
                sys.exit(130)
            except (EOFError, OSError):
                sys.exit("The job was ended from outside.")
    else:
        prepare_process()
        error = run_logged(snakemake)
    if error:
        sys.exit(ERROR_MARK + error)


def _connected() -> socket.socket | None:
    if _ADDRESS not in os.environ:
        return None
    connection = socket.socket(socket.AF_UNIX)
    if connection.connect_ex(os.environ[_ADDRESS]):
        connection.close()
        return None
    return connection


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
            import_module(name)
        Settings.from_sections(sections)
    gc.freeze()


def _end_with(connection: socket.socket) -> None:
    """Snakemake knows only the process that waits. Whatever ends that one must end the job."""
    with suppress(OSError):
        connection.recv(1)
    os._exit(1)


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])), sys.argv[2:])
