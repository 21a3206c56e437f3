"""Faults that the user can mend, and the wording they share."""

from collections.abc import Iterable
from difflib import get_close_matches


class RideError(ValueError):
    """Bad input. The message names the file or setting, the cause and the remedy."""


class RideWarning(UserWarning):
    """The result was computed, but may mislead."""


def did_you_mean(word: object, options: Iterable[str]) -> str:
    """A suggestion that starts with a space, or nothing where no option is close."""
    by_lower = {option.lower(): option for option in options}
    close = get_close_matches(str(word).lower(), by_lower, n=1)
    return f" Did you mean '{by_lower[close[0]]}'?" if close else ""


def listing(items: Iterable[object], most: int = 12) -> str:
    """The items with commas between them, cut short where they are many."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def disk_fault(error: OSError, place: object) -> str:
    """NumPy and others raise one with neither a file nor a cause when the disk is full."""
    cause = error.strerror or f"not everything could be read or written ({error})"
    return (
        f"{error.filename or place}: {cause}. Check the path, the free space on the disk and the permissions."
    )
