"""The kernel, or one warning where it cannot be built or loaded."""

import sys
import threading
import warnings
from collections.abc import Callable

from ride_core.core.errors import RideWarning

_lock = threading.Lock()
_outcome: list[Callable[..., int] | None] = []


def load_kernel(warn: Callable[[str], None] | None = None) -> Callable[..., int] | None:
    """The kernel as a C function, which releases the GIL while it runs. A process tries only once."""
    with _lock:
        if not _outcome:
            try:
                from ride_core.decomposition.ride.kernel import cache, machine_code

                _outcome.append(machine_code.link(cache.cached_code(machine_code.host_family())))
            except Exception as error:  # no compiler, a full disk, a hardened system: each has its own
                _outcome.append(None)
                message = (
                    "RIDE's compiled kernel is not available, so its plain version runs. The results are the "
                    f"same but for rounding, and take some fifty times as long. The cause: {error}"
                )
                if warn:
                    warn(message)
                else:
                    warnings.warn(message, RideWarning, stacklevel=4)
        return _outcome[0]


def prepare_in_background() -> None:
    """Compile while a run is planned, and warn once for all its jobs."""

    def warn(message: str) -> None:
        print(f"Warning: {message}", file=sys.stderr)

    threading.Thread(target=load_kernel, args=[warn], daemon=True).start()
