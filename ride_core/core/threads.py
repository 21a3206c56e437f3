"""Use the threads that were granted and no more, with results that do not depend on their number."""

import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

_lock = threading.Lock()
_holders = 0
_limits: dict[Any, Any] = {}


@lru_cache(maxsize=1)
def _blas_libraries(scipy_loaded: bool) -> Any:
    """Looking for the libraries takes milliseconds, so it is repeated only once SciPy has brought its own."""
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Pin the loaded BLAS libraries to one thread. Cheap, and safe to nest or to enter from many threads."""
    global _holders
    with _lock:
        libraries = _blas_libraries("scipy.linalg" in sys.modules)
        if libraries not in _limits:
            _limits[libraries] = libraries.limit(limits=1)
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            while _limits and not _holders:
                _limits.popitem()[1].restore_original_limits()


class Workers:
    """Maps a function over items on `threads` threads: the caller's, and helpers that end with the block."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._pool = ThreadPoolExecutor(threads - 1) if threads > 1 else None

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def shares(self, count: int) -> list[slice]:
        """Cut a range into pieces that shrink, so that threads end together though items differ in cost."""
        pieces, start = [], 0
        while start < count:
            stop = start + max(1, (count - start) // (2 * self._threads - 1))
            pieces.append(slice(start, stop))
            start = stop
        return pieces

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        if not self._pool:
            return [function(item) for item in items]
        results: dict[int, Result] = {}
        waiting = deque(enumerate(items))

        # Threads help themselves to items: a future for each would wake the caller at every one.
        def work() -> None:
            try:
                while True:
                    try:
                        index, item = waiting.popleft()
                    except IndexError:
                        return
                    results[index] = function(item)
            finally:
                waiting.clear()  # after a fault, the others stop too

        helpers = [self._pool.submit(work) for _ in range(min(self._threads, len(items)) - 1)]
        work()
        for helper in helpers:
            helper.result()
        return [results[index] for index in range(len(items))]
