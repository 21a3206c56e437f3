"""Residue iteration decomposition (RIDE) of event-related potentials.

The names in `__all__` are the public API; every submodule is internal. They load on first use, because a
workflow job that imported everything would spend longer starting than working.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ride_core.errors import RideError, RideWarning
from ride_core.version import __version__

if TYPE_CHECKING:
    from ride_core.decomposition.api import decompose
    from ride_core.decomposition.result import Decomposition

_HOMES = {
    "decompose": "decomposition.api",
    "Decomposition": "decomposition.result",
}

__all__ = ["Decomposition", "RideError", "RideWarning", "__version__", "decompose"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
