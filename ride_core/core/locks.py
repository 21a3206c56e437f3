"""Locks on part of an open file, on POSIX and on Windows. A lock ends with its process."""

import errno
import sys
import time
from contextlib import suppress
from importlib import import_module
from typing import IO


def try_to_lock(file: IO[str], start: int = 0, length: int = 1) -> bool:
    """False if another process holds it. Raises OSError where the system or the file system has no locks."""
    try:
        if sys.platform == "win32":
            msvcrt = import_module("msvcrt")
            file.seek(start)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, length)
        else:
            fcntl = import_module("fcntl")
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB, length, start)
    except ImportError as error:
        raise OSError(errno.ENOLCK, "no locks") from error
    except OSError as error:
        if error.errno not in (errno.EACCES, errno.EAGAIN):
            raise
        return False
    return True


def wait_for_lock(file: IO[str]) -> None:
    """For work that is only slower when done twice: where there are no locks, this returns at once."""
    with suppress(OSError):
        while not try_to_lock(file):
            time.sleep(0.05)
