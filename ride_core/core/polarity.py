"""The sign of a wave, in the same words wherever it is asked for."""

from numbers import Real
from typing import Literal

from ride_core.core.errors import RideError, did_you_mean

Polarity = Literal["positive", "negative"]
_WORDS: dict[object, Polarity] = {
    **dict.fromkeys(("positive", "1", "+1", 1), "positive"),
    **dict.fromkeys(("negative", "-1", -1), "negative"),
}


def polarity_word(given: object, setting: str = "polarity") -> Polarity:
    """`positive` or `negative`, for those words in any case, and for 1 and -1."""
    key = given.strip().lower() if isinstance(given, str) else given
    if isinstance(key, str | Real) and key is not True and key in _WORDS:
        return _WORDS[key]
    hint = did_you_mean(given, ("positive", "negative"))
    raise RideError(f"{setting} is {given!r}. Choose from positive, negative, 1 and -1.{hint}")


def polarity_sign(given: object, setting: str = "polarity") -> int | None:
    """1 or -1, and None where none is given."""
    return None if given is None else {"positive": 1, "negative": -1}[polarity_word(given, setting)]
