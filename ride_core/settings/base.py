"""What all sections of the settings share."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from ride_core.core.errors import did_you_mean, listing
from ride_core.core.polarity import Polarity, polarity_word
from ride_core.core.text import MISSING, THOUSANDS_OR_DECIMALS, label, to_number, trimmed

_SHORTEST_PLAUSIBLE_MS = 4


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        # A heading whose lines are all commented out reads as null.
        if given is None:
            return {}
        if not isinstance(given, dict):
            return given
        given = cls._respelt(dict(given))
        for key in given:
            if key not in cls.model_fields:
                hint = (
                    did_you_mean(key, cls.model_fields)
                    or f" The settings here: {listing(cls.model_fields, 30)}."
                )
                owners = [
                    name
                    for name, field in cls.model_fields.items()
                    if key in getattr(field.annotation, "model_fields", ())
                ]
                if owners:
                    hint = f" Indent it under `{owners[0]}`."
                if str(key).isdigit():
                    hint = " If it is the end of a number with a decimal comma, write a point."
                raise ValueError(f"'{key}' is not a setting.{hint}")
        return {key: value for key, value in given.items() if value is not None or cls._takes_null(key)}

    @classmethod
    def _respelt(cls, given: dict[str, Any]) -> dict[str, Any]:
        """The place for a section's short forms and dependent defaults."""
        return given

    @classmethod
    def _takes_null(cls, key: str) -> bool:
        return type(None) in getattr(cls.model_fields[key].annotation, "__args__", ())


def setting(default: Any, description: str, **limits: Any) -> Any:
    return Field(default=default, description=description, **limits)


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("a number is needed, not true or false.")
    if not isinstance(value, str):
        return value
    if THOUSANDS_OR_DECIMALS.fullmatch(value.strip()):
        raise ValueError(f"'{value}' could hold thousands or decimals. Write it with no comma.")
    number = to_number(value.strip())
    return value if number is None else number


def _ascending(window: tuple[float, float]) -> tuple[float, float]:
    if window[0] >= window[1]:
        raise ValueError(f"the window is {window[0]:g} to {window[1]:g}. Its start must come before its end.")
    if max(map(abs, window)) < _SHORTEST_PLAUSIBLE_MS:
        raise ValueError(f"{window[0]:g} to {window[1]:g} looks like seconds. A window is in ms.")
    return window


def _name(name: str) -> str:
    name = trimmed(name)
    if not label(name) or name == MISSING or len(name) > 100 or re.search(r"[\x00-\x1f\x7f]", name):
        raise ValueError(
            f"{name[:100]!r} cannot be a name. Use at most 100 characters on one line, among them a Latin "
            "letter or a digit, and not n/a."
        )
    return name


def as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


def distinct_labels(named: dict[str, Any]) -> dict[str, Any]:
    """Refuse names that would share a file, also on a disk that ignores case."""
    seen: dict[str, str] = {}
    for name in named:
        other = seen.setdefault(label(name).lower(), name)
        if other != name:
            raise ValueError(
                f"'{other}' and '{name}' collide in file names, which keep only letters and digits. Rename "
                "one."
            )
    return named


def require_known(names: list[str], known: Any, where: str, kind: str) -> None:
    for name in names:
        if name not in known:
            hint = did_you_mean(name, known) or f" Choose from: {', '.join(known)}."
            raise ValueError(f"{where}: '{name}' is not {kind}.{hint}")


Number = Annotated[float, BeforeValidator(_number)]
Positive = Annotated[Number, Field(gt=0)]
Whole = Annotated[int, BeforeValidator(_number)]
Window = Annotated[tuple[Number, Number], AfterValidator(_ascending)]
Sign = Annotated[Polarity, BeforeValidator(lambda given: polarity_word(given, "it"))]
Name = Annotated[str, AfterValidator(_name)]
Texts = Annotated[list[Annotated[str, AfterValidator(trimmed)]], BeforeValidator(as_list)]
SomeTexts = Annotated[Texts, Field(min_length=1)]
