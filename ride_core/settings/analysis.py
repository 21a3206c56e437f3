"""Settings of the decomposition, the other latency methods and the validation."""

import math
import re
from importlib import import_module
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, WithJsonSchema, field_validator, model_validator

from ride_core.core.trials import channel_key
from ride_core.decomposition.checks import check_choice
from ride_core.decomposition.methods import METHODS
from ride_core.settings.base import (
    Number,
    Positive,
    Section,
    Sign,
    SomeTexts,
    Whole,
    Window,
    as_list,
    setting,
)
from ride_core.settings.trials import Marker


def _known_method(name: str) -> str:
    check_choice("the method", name, tuple(METHODS))
    return name


Method = Annotated[str, AfterValidator(_known_method), WithJsonSchema({"type": "string", "enum": [*METHODS]})]
DEFAULT_WINDOWS_MS = {"s": (0.0, 500.0), "c": (100.0, 900.0), "r": (-300.0, 300.0)}


class RideSettings(Section):
    windows_ms: dict[str, Window] = setting(
        DEFAULT_WINDOWS_MS,
        "A window for each cluster; `r` and markers count from their event. The default leaves out `r` in a "
        "task with no response, and ends with the epoch where that is shorter.",
    )
    markers: dict[str, Marker] = setting(
        {}, "Further clusters of known latency, each given like `trials.response`. Also spelt `markers_ms`."
    )
    method: Method = setting(
        "ride", f"The method behind `reconstructed` and the components: `{'`, `'.join(METHODS)}`."
    )
    compare_with: Annotated[list[Method], BeforeValidator(as_list)] = setting(
        [], "Further methods to run beside it. Their waveforms are named as in `marginal_reconstructed`."
    )
    compare_clusters: bool = setting(
        False,
        "Say whether the data support R, a C or two, by how well each predicts trials that it was "
        "not fitted to.",
    )
    step_ms: Positive | None = setting(None, "The working step; by default one sample.")
    latency_lowpass_hz: Positive = setting(4.0, "The low-pass for latency estimation.")
    max_lag_ms: Positive | dict[str, Positive] | None = setting(
        None, "How far C is searched, for all clusters or for each; by default half its window."
    )
    latency_channels: SomeTexts | None = setting(
        None, "The names of the channels that latencies are taken from."
    )
    template: Literal["woody", "hann"] = setting("woody", "The template for C's first latencies.")
    peak: Literal["nearest", "largest"] = setting("nearest", "Which peak of the cross-correlation counts.")
    ridge: Number | None = setting(None, "The regularisation of `regression`.", ge=0)

    @classmethod
    def _respelt(cls, given: dict[str, Any]) -> dict[str, Any]:
        if "markers_ms" in given and "markers" not in given:
            given["markers"] = given.pop("markers_ms")
        return given

    @field_validator("windows_ms")
    @classmethod
    def _plain_names(cls, windows: dict[str, Any]) -> dict[str, Any]:
        # They become parts of column names and of Evoked comments.
        for name in windows:
            if not re.fullmatch(r"[a-z][a-z0-9]*", name) or name in ("standard", "reconstructed"):
                raise ValueError(
                    f"'{name}' cannot name a cluster. Use small letters and digits, as in s, c1, r."
                )
        return windows

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(set(self.methods)) < len(self.methods):
            raise ValueError("compare_with repeats a method, or `method` itself. Name each once.")
        for name in self.markers:
            if name in ("s", "r") or name not in self.windows_ms:
                raise ValueError(
                    f"the marker '{name}' needs a window in windows_ms, and a name other than s or r."
                )
        for name in self.latent_clusters:
            if self.windows_ms[name][0] < 0 and name in ("rt", "resp", "response"):
                raise ValueError(
                    f"windows_ms has '{name}'. The cluster that is locked to the response is named r."
                )
        if self.latent_clusters and not METHODS[self.method].estimates_latencies:
            raise ValueError(
                f"{self.method} needs known latencies. Give windows_ms with only s, r and markers."
            )
        if self.ridge is not None and not any("ridge" in METHODS[name].options for name in self.methods):
            raise ValueError(
                "ridge applies only to regression. Remove it, or add regression to compare_with."
            )
        return self

    @property
    def methods(self) -> list[Method]:
        return [self.method, *self.compare_with]

    @property
    def latent_clusters(self) -> list[str]:
        return [name for name in self.windows_ms if name not in ("s", "r", *self.markers)]

    @property
    def erp_names(self) -> list[str]:
        return ["standard", *(f"{self.prefix(method)}reconstructed" for method in self.methods)]

    def windows_of(self, method: str) -> dict[str, tuple[float, float]]:
        """A method that needs known latencies is run without the other clusters."""
        unknown = [] if METHODS[method].estimates_latencies else self.latent_clusters
        return {name: window for name, window in self.windows_ms.items() if name not in unknown}

    def options_of(self, method: str) -> dict[str, Any]:
        return self.model_dump(include=set(METHODS[method].options))

    def prefix(self, method: str) -> str:
        """What stands before the names of a method's waveforms."""
        return "" if method == self.method else f"{method}_"


class LatencySettings(Section):
    method: Literal["peak", "template", "woody", "topography"] = setting("peak", "The estimator.")
    window_ms: Window = setting(..., "Where the component's peak is searched.")
    channels: SomeTexts | None = setting(None, "The channels to use; by default all.")
    polarity: Sign | None = setting(None, "The component's sign; by default positive.")
    lowpass_hz: Number | None = setting(None, "The low-pass, if not the method's own; 0 turns it off.", ge=0)
    template_ms: Positive | None = setting(None, "For `template`: the duration of the half sine.")
    fit: Literal["covariance", "correlation"] | None = setting(None, "For `template`: the measure of fit.")
    noise_window_ms: Window | None = setting(None, "Reject trials that fit better here than in `window_ms`.")
    grid: bool = setting(False, "Also score the trials with the whole parameter grid of Smulders et al.")

    @model_validator(mode="after")
    def _options_apply(self) -> Self:
        own = import_module(f"ride_core.timing.trials.{self.method}").DEFAULTS
        unused = [name for name in self.options if name not in ("method", "window_ms", "channels", *own)]
        if unused:
            raise ValueError(f"the method {self.method} does not use {unused[0]}. Leave it out.")
        return self

    @property
    def options(self) -> dict[str, Any]:
        return self.model_dump(exclude={"grid"}, exclude_none=True)


class TimingSettings(Section):
    window_ms: Window = setting(
        ..., "The span that holds the component, from before its onset to after its offset."
    )
    channels: SomeTexts | None = setting(None, "The channels that form the maps; by default all.")

    @field_validator("channels")
    @classmethod
    def _enough_for_a_map(cls, channels: list[str] | None) -> list[str] | None:
        if channels and len(set(map(channel_key, channels))) < 2:
            raise ValueError("a map needs at least 2 channels. For one channel, use `latencies`.")
        return channels


# A null's spread is as precise as its splits are many in all. Its centre is off by one standard error over
# the root of the splits for each person, and 20 of those show a true rate of 15% in nine studies of ten.
_SPLITS_IN_ALL, _FEWEST_SPLITS, _MOST_SPLITS = 300, 20, 100
QUICK_VALIDATION = {
    "permutations": 2000,
    "splits_per_participant": 5,
    "noise_splits_per_participant": 2,
    "copies_per_answer": 5,
}


class ValidationSettings(Section):
    permutations: Whole = setting(
        100_000, "Group-level draws from each null; 0 turns validation off.", ge=0, le=10**7
    )
    splits_per_participant: Whole | None = setting(
        None,
        "Splits of the mixed trials decomposed per participant and contrast, the observed one among them. By "
        f"default {_SPLITS_IN_ALL} over the number of participants, but from {_FEWEST_SPLITS} to "
        f"{_MOST_SPLITS}.",
        ge=2,
        le=100_000,
    )
    noise_splits_per_participant: Whole | None = setting(
        None, "The same for the noise null, but never more. By default a fifth as many, and at most 10.", ge=2
    )
    rebuilt_per_participant: Whole | None = setting(
        None,
        "The same for the nulls `equal_size` and `equal_jitter`, but never more. Set it to run them.",
        ge=2,
    )
    copies_per_answer: Whole = setting(
        20,
        "Copies of the study, with its trials mixed, in which each answer's false findings are counted.",
        ge=1,
        le=10_000,
    )
    splits_per_job: Whole = setting(100, "The size of a job. It does not change the results.", ge=1)
    equal_halves: bool = setting(
        False, "Take the permutation null's false-positive rate from equal halves, as the 2016 paper does."
    )

    def sized_for(self, participants: int) -> Self:
        """With the pools that the user left open filled in."""
        usual = min(max(math.ceil(_SPLITS_IN_ALL / participants), _FEWEST_SPLITS), _MOST_SPLITS)
        noise = 10 if self.splits_per_participant else min(usual // 5, 10)
        sizes = {"splits_per_participant": usual, "noise_splits_per_participant": noise}
        return self.model_copy(update={name: getattr(self, name) or size for name, size in sizes.items()})

    def pool_size(self, null: str) -> int:
        """Of settings that were `sized_for` a study."""
        splits = self.splits_per_participant or 0
        smaller = dict.fromkeys(("equal_size", "equal_jitter"), self.rebuilt_per_participant)
        return min(splits, (smaller | {"noise": self.noise_splits_per_participant}).get(null, splits) or 0)


class SensitivitySettings(Section):
    window_shifts_ms: Annotated[list[Number], BeforeValidator(as_list)] = setting(
        [-50.0, 0.0, 50.0], "How far the windows of the C clusters are moved.", min_length=1
    )
    window_margins_ms: Annotated[list[Number], BeforeValidator(as_list)] = setting(
        [-50.0, 0.0, 50.0], "How far all windows are widened at each end; S keeps its start.", min_length=1
    )
    latency_lowpass_hz: Annotated[list[Positive], BeforeValidator(as_list)] = setting(
        [3.0, 4.0, 5.0], "The values of the latency low-pass.", min_length=1
    )
