"""Settings that turn recordings into epochs."""

import codecs
import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, WithJsonSchema, field_validator, model_validator

from ride_core.errors import did_you_mean
from ride_core.limits import MAX_EPOCH_MS
from ride_core.settings.base import (
    Name,
    Positive,
    Section,
    SomeTexts,
    Texts,
    Whole,
    Window,
    distinct_labels,
    setting,
)


def _checked_selector(selector: dict[str, Any]) -> dict[str, Any]:
    if not selector:
        raise ValueError("a selector needs at least one column, as in {trial_type: target}.")
    for column, wanted in selector.items():
        if isinstance(wanted, dict):
            if list(wanted) != ["matches"]:
                raise ValueError(f"'{column}' takes a value, a list of values, or {{matches: REGEX}}.")
            try:
                re.compile(str(wanted["matches"]))
            except re.error as error:
                raise ValueError(
                    f"the pattern for '{column}' is not a regular expression: {error}."
                ) from None
            continue
        values = wanted if isinstance(wanted, list) else [wanted]
        if not values or not all(isinstance(value, str | int | float) for value in values):
            raise ValueError(f"'{column}' takes a value, a list of values, or {{matches: REGEX}}.")
    return selector


Selector = Annotated[
    dict[str, Any], AfterValidator(_checked_selector), WithJsonSchema({"type": "object", "title": "selector"})
]
ChannelType = Literal["eeg", "eog", "ecg", "emg", "stim", "misc"]


class Marker(Section):
    events: Selector | None = setting(None, "The rows of `events.tsv` that mark it. Give this or `column`.")
    column: str | None = setting(None, "The column of the trial's own row that holds its delay.")
    unit: Literal["s", "ms"] = setting("s", "The unit of `column`.")
    window_ms: Window | None = setting(
        None, "A trial whose delay lies outside is dropped. Ends are included."
    )
    correct: Selector | None = setting(
        None, "A trial is dropped unless this holds for the marking row, or with `column` for its own row."
    )
    conditions: SomeTexts | None = setting(
        None,
        "Only these conditions need it. The others keep all trials, and are decomposed without its cluster.",
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.events is None) == (self.column is None):
            raise ValueError("give either `events` (a selector) or `column`, and not both.")
        return self

    def applies_to(self, condition: str) -> bool:
        return self.conditions is None or condition in self.conditions


class TrialSettings(Section):
    conditions: Annotated[dict[Name, Selector], AfterValidator(distinct_labels)] = setting(
        ..., "A selector for each condition, by name.", min_length=1
    )
    response: Marker | None = setting(
        None, "Where the reaction time is. Leave out for a task with no response."
    )
    onset_unit: Literal["s", "ms", "samples"] = setting(
        "s", "The unit of `onset` and `duration`. Samples count from 0, at the recording's own rate."
    )

    @classmethod
    def _respelt(cls, given: dict[str, Any]) -> dict[str, Any]:
        if "conditions" in given and not given["conditions"]:
            raise ValueError(
                "no condition is chosen. Under `conditions`, write a line such as `go: {trial_type: go}`, or "
                "remove the # from one that `init` drafted."
            )
        return given


class InputSettings(Section):
    suffix: Literal["eeg", "raw", "epo"] | None = setting(
        None, "Which files to read, where a derivative holds several kinds."
    )
    extension: Literal[".vhdr", ".edf", ".bdf", ".set", ".fif"] | None = setting(
        None, "Which format to read, where a recording is stored in several."
    )
    entities: dict[str, SomeTexts] = setting(
        {},
        "Entities that file names must have, as in `{proc: clean}`. A list pools its values; `n/a` is "
        "absent.",
    )
    code_page: str = setting("cp1252", "The encoding of tables that are not Unicode.")

    @field_validator("code_page")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            "".encode(name)
        except LookupError:
            raise ValueError(f"'{name}' is not an encoding. Try cp1250, cp1251 or cp1252.") from None
        return codecs.lookup(name).name


class ChannelSettings(Section):
    default_type: ChannelType | None = setting(None, "The type of channels that are typed MISC or `n/a`.")
    types: dict[str, ChannelType] = setting({}, "Types by channel name. They outrank every other source.")
    exclude: Texts = setting([], "Further channels to keep out of the analysis.")
    montage: str | None = setting(
        None,
        "The name of an MNE montage. By default: the data set's own positions, else 10-05 positions by name.",
    )
    scale: Positive | dict[str, Positive] = setting(
        1.0, "A factor that corrects a wrong unit; or factors by recording, as in `{sub-03: 1.0e-6}`."
    )

    @classmethod
    def _respelt(cls, given: dict[str, Any]) -> dict[str, Any]:
        # channels.tsv spells types in capitals.
        if isinstance(given.get("default_type"), str):
            given["default_type"] = given["default_type"].lower()
        if isinstance(given.get("types"), dict):
            given["types"] = {name: str(kind).lower() for name, kind in given["types"].items()}
        return given


class PreprocessSettings(Section):
    highpass_hz: Positive | None = setting(None, "The edge of MNE's zero-phase FIR high-pass.")
    lowpass_hz: Positive | None = setting(None, "The edge of MNE's zero-phase FIR low-pass.")
    reference: SomeTexts | None = setting(None, "`average` (of the brain channels), or a list of channels.")
    resample_hz: Positive | None = setting(None, "The new sampling rate.", le=20_000)
    reject_uv: Positive | None = setting(
        None, "Drop epochs that exceed this, peak to peak, in a brain channel."
    )

    @model_validator(mode="after")
    def _band_is_open(self) -> Self:
        if self.highpass_hz and self.lowpass_hz and self.highpass_hz >= self.lowpass_hz:
            raise ValueError("highpass_hz must be below lowpass_hz. Are they swapped?")
        if self.reject_uv and self.reject_uv < 1:
            raise ValueError(f"reject_uv is {self.reject_uv:g}, which looks like volts. Give it in µV.")
        return self

    @property
    def reference_channels(self) -> list[str]:
        return [] if self.reference in (None, ["average"]) else list(self.reference or [])


class EpochSettings(Section):
    window_ms: Window = setting((-200.0, 1200.0), "The epoch, from stimulus onset. It must span 0 to 200 ms.")
    baseline_ms: Window | None = setting(
        (-200.0, 0.0),
        "The span whose mean is subtracted: by default from the epoch's start to 0. `null` for none.",
    )
    min_trials: Whole = setting(10, "A cell with fewer trials is left out, and listed.", ge=2)

    @classmethod
    def _respelt(cls, given: dict[str, Any]) -> dict[str, Any]:
        window = given.get("window_ms")
        if "baseline_ms" not in given and isinstance(window, list | tuple) and window:
            given["baseline_ms"] = [window[0], 0] if str(window[0]).startswith("-") else None
        return given

    @model_validator(mode="after")
    def _usable_span(self) -> Self:
        start, stop = self.window_ms
        if start > 0 or stop < 200:
            raise ValueError("window_ms is in ms, and must start at or before 0 and reach at least 200.")
        if stop - start > MAX_EPOCH_MS:
            raise ValueError(f"window_ms is longer than the limit of {MAX_EPOCH_MS} ms. Shorten it.")
        if self.baseline_ms:
            self.require_inside(self.baseline_ms, "baseline_ms")
        return self

    def require_inside(self, window_ms: tuple[float, float], name: str) -> None:
        start, stop = self.window_ms
        if window_ms[0] < start or window_ms[1] > stop:
            raise ValueError(
                f"{name} is {window_ms[0]:g} to {window_ms[1]:g} ms. It must lie inside the epoch, "
                f"{start:g} to {stop:g} ms."
            )


def require_known(names: list[str], known: Any, where: str, kind: str) -> None:
    for name in names:
        if name not in known:
            hint = did_you_mean(name, known) or f" Choose from: {', '.join(known)}."
            raise ValueError(f"{where}: '{name}' is not {kind}.{hint}")
