"""Compile the kernel once, keep its machine code on disk, and load it.

Numba's own cache cannot be read from a read-only folder, is tied to the exact processor model, misses edits
to the files that a function calls, and lets jobs that start together all compile.
"""

import ctypes
import fcntl
import hashlib
import os
import platform
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from ride_core.core.errors import RideError

ENTRY = "ride_separate_channels"
# Numba's calling convention: a status from (room for the result, room for an exception, the arguments).
PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)
SOURCE = Path(__file__).parent
INSTALLED_CACHE = SOURCE / "__pycache__"
# What code for x86-64-v3 may use. Nearly every x86 processor since 2015 has it all.
V3_FEATURES = ("avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave")

_lock = threading.Lock()


def load_kernel() -> Callable[..., int]:
    """The kernel as a C function, which releases the GIL while it runs."""
    with _lock:
        return _loaded()[0]


def processor_families() -> tuple[str, ...]:
    """The builds that between them serve every processor of this architecture, the fastest first."""
    return ("x86-64-v3", "x86-64") if platform.machine() == "x86_64" else ("generic",)


def host_family() -> str:
    families = processor_families()
    features = llvm.get_host_cpu_features() if len(families) > 1 else {}
    return families[0] if all(map(features.get, V3_FEATURES)) else families[-1]


def target_machine(cpu: str) -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    reloc = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(cpu=cpu, opt=3, reloc=reloc, codemodel="jitdefault", jit=True)


def link(code: bytes) -> tuple[Callable[..., int], Any]:
    """The entry of some object code, and the engine that must outlive it."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine(""))
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return PROTOTYPE(engine.get_function_address(ENTRY)), engine


def cached_code(cpu: str) -> bytes:
    """The kernel's object code. It is compiled if no cache folder has it."""
    for folder in _folders():
        if code := _read(folder / _file_name(cpu)):
            return code
    return store_code(cpu)[0]


def store_code(cpu: str) -> tuple[bytes, Path]:
    """See that the first writable cache folder has the kernel. Returns its code and its file."""
    tried = []
    for folder in _folders():
        try:
            return _compile_once(cpu, folder / _file_name(cpu)), folder / _file_name(cpu)
        except OSError as error:
            tried.append(f"{folder} ({error.strerror})")
    raise RideError(
        f"Cannot store RIDE's kernel in {', '.join(tried)}. Set NUMBA_CACHE_DIR to a writable folder."
    )


@cache
def _loaded() -> tuple[Callable[..., int], Any]:
    return link(cached_code(host_family()))


def _fingerprint() -> str:
    """Changes with any file of the kernel, with the compiler and with the platform."""
    digest = hashlib.sha256(f"{llvmlite.__version__} {sys.platform} {platform.machine()}".encode())
    for path in sorted(SOURCE.glob("*.py")):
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
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ride-bids"
    # Code is run from here, so the folder must be one that no other user can write to.
    with suppress(OSError):
        private = Path(tempfile.gettempdir()) / f"ride-bids-{os.getuid()}"
        private.mkdir(mode=0o700, exist_ok=True)
        status = private.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o022:
            yield private


def _read(path: Path) -> bytes | None:
    """The code in a file, unless it is absent or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    return stored[32:] if hashlib.sha256(stored[32:]).digest() == stored[:32] else None


def _compile_once(cpu: str, path: Path) -> bytes:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.with_suffix(".lock").open("a") as lock:
        # Some network file systems have no locks. Jobs then compile side by side, which is only slower.
        with suppress(OSError):
            fcntl.flock(lock, fcntl.LOCK_EX)
        if code := _read(path):
            return code
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            draft = Path(scratch) / path.name
            _run_compiler(cpu, draft)
            if _fingerprint() != _FINGERPRINT:
                raise RideError("ride-bids was changed while this program ran. Start it again.")
            code = draft.read_bytes()
            draft.write_bytes(hashlib.sha256(code).digest() + code)
            draft.chmod(0o644)
            draft.replace(path)
    return code


def _run_compiler(cpu: str, output: Path) -> None:
    """Numba fixes its target processor on import, and the user's Numba settings must not reach the cache.

    Numba's optimiser is off, because it would go over each function again for every caller.
    """
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment |= {
        "NUMBA_CPU_NAME": cpu,
        "NUMBA_CPU_FEATURES": "",
        "NUMBA_OPT": "0",
        "OPENBLAS_NUM_THREADS": "1",
    }
    environment["PYTHONPATH"] = os.pathsep.join(map(str, sys.path))
    command = [sys.executable, "-P", "-m", f"{__package__}.build", str(output)]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"Numba could not compile RIDE's kernel:\n{done.stderr}")
