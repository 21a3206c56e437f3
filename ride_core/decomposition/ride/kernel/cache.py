"""Compile the kernel once, and keep its machine code on disk.

Numba's own cache cannot be read from a read-only folder, is tied to the exact processor model, misses edits
to the files that a function calls, and lets jobs that start together all compile.
"""

import hashlib
import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import llvmlite

from ride_core.core.errors import RideError
from ride_core.core.locks import wait_for_lock
from ride_core.decomposition.ride.kernel import INTERPRETER

SOURCE = Path(__file__).resolve().parent
INSTALLED_CACHE = SOURCE / "__pycache__"


def cached_code(cpu: str) -> bytes:
    """The kernel's object code. It is compiled if no cache folder has it."""
    for folder in _folders():
        if code := _read(folder / _file_name(cpu)):
            return code
    return store_code(cpu)[0]


def store_code(cpu: str) -> tuple[bytes, Path]:
    """See that the first cache folder that will do has the kernel. Returns its code and its file."""
    tried = []
    for folder in _folders():
        try:
            return _compile_once(cpu, folder / _file_name(cpu)), folder / _file_name(cpu)
        except OSError as error:
            tried.append(f"{folder} ({error.strerror})")
    raise RideError(
        f"It cannot be stored in {', '.join(tried)}. Set NUMBA_CACHE_DIR to a writable folder of your own."
    )


def _fingerprint() -> str:
    """Changes with any file of the kernel, with the limits it is given, the compiler and the platform."""
    digest = hashlib.sha256(f"{llvmlite.__version__} {sys.platform} {platform.machine()}".encode())
    for path in (*sorted(SOURCE.glob("*.py")), SOURCE.parent / "fit.py"):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


# Taken on import, so that it describes the Python side of the kernel that this process runs.
_FINGERPRINT = _fingerprint()


def _file_name(cpu: str) -> str:
    return f"ride-kernel-{cpu}-{_FINGERPRINT}.bin"


def _folders() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "ride-bids"
    yield INSTALLED_CACHE
    with suppress(RuntimeError):  # a user in a container may have no home
        cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        yield Path(cache or Path.home() / ".cache") / "ride-bids"
    with suppress(OSError):
        yield Path(tempfile.gettempdir()) / f"ride-bids-{os.getuid() if hasattr(os, 'getuid') else 'kernel'}"


def _is_ours(path: Path, status: os.stat_result) -> bool:
    """Whether only the user, or whoever installed the package, can have written a file or folder."""
    if path.is_relative_to(INSTALLED_CACHE):
        return True  # Python runs the bytecode beside it
    if hasattr(os, "getuid"):
        return status.st_uid in (os.getuid(), SOURCE.stat().st_uid) and not status.st_mode & 0o022
    # Windows gives no owner, but keeps other users out of a home folder.
    return path.resolve().is_relative_to(Path("~").expanduser().resolve())


def _checksum(path: Path, code: bytes) -> bytes:
    """Covers the name, so that one build cannot pass for another."""
    return hashlib.sha256(path.name.encode() + code).digest()


def _read(path: Path) -> bytes | None:
    """The code in a file, unless it is absent, damaged or someone else's."""
    with suppress(OSError):
        if _is_ours(path, path.lstat()):
            with path.open("rb") as file:
                # Asked again of the open file, which cannot be swapped any more.
                stored = file.read() if _is_ours(path, os.fstat(file.fileno())) else b""
            return stored[32:] if _checksum(path, stored[32:]) == stored[:32] else None
    return None


def _compile_once(cpu: str, path: Path) -> bytes:
    path.parent.mkdir(mode=0o755, parents=True, exist_ok=True)
    if not _is_ours(path.parent, path.parent.stat()):
        raise PermissionError(0, "other users can write to it")
    with path.with_suffix(".lock").open("a") as lock:
        wait_for_lock(lock)
        if code := _read(path):
            return code
        code = _run_compiler(cpu)
        if _fingerprint() != _FINGERPRINT:
            raise RideError("ride-bids was changed while this program ran. Start it again.")
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            draft = Path(scratch) / path.name
            draft.write_bytes(_checksum(path, code) + code)
            draft.chmod(0o644)
            draft.replace(path)
    return code


def _run_compiler(cpu: str) -> bytes:
    """Numba fixes its target processor on import, and the user's Numba settings must not reach the cache.

    Those come from the environment, and from a .numba_config.yaml in the working folder. Numba's optimiser
    is off, because it would go over each function again for every caller.
    """
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment |= {
        "NUMBA_CPU_NAME": cpu,
        "NUMBA_CPU_FEATURES": "",
        "NUMBA_OPT": "0",
        "OPENBLAS_NUM_THREADS": "1",
        "PYTHONPATH": os.pathsep.join(map(os.path.realpath, (str(SOURCE.parents[3]), *sys.path))),
    }
    command = [INTERPRETER, "-P", "-m", f"{__package__}.build"]
    try:
        done = subprocess.run(command, cwd=SOURCE, env=environment, capture_output=True, check=False)
    except OSError as error:
        raise RideError(f"Python cannot be started to compile it ({error}).") from None
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise RideError(f"Numba could not compile it ({said or f'exit code {done.returncode}'}).")
    # Start-up hooks may print, so the code is the last line.
    return bytes.fromhex(done.stdout.split()[-1].decode())
