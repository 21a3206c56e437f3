"""Settings of the files, the channels and the epochs."""

import codecs
from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from ride_core.core.limits import MAX_EPOCH_MS
from ride_core.settings.base import (
    Positive,
    Section,
    SomeTexts,
    Texts,
    Whole,
    Window,
    setting,
)

ChannelType = Literal["eeg", "eog", "ecg", "emg", "stim", "misc"]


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
    trigger_mask: Whole | None = setting(
        None,
        "Where events come from a trigger channel, only these bits are codes, as in 255. Each other "
        "line is an event of its own.",
        gt=0,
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
    recording_reference: str | None = setting(
        None,
        "The electrode that the others were recorded against; `preprocess.reference` brings its signal "
        "back. By default the sidecar's `EEGReference`, where that names one channel; `n/a` for none.",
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


class EpochSettings(Section):
    window_ms: Window = setting((-200.0, 1200.0), "The epoch, from stimulus onset. It must span 0 to 200 ms.")
    baseline_ms: Window | None = setting(
        (-200.0, 0.0),
        "The span whose mean is subtracted: by default from the epoch's start to 0. `null` for none.",
    )
    min_trials: Whole = setting(
        10, "A participant's condition with fewer trials is left out, and listed.", ge=2
    )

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
