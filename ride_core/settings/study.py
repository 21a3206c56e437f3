"""The settings as a whole, and the checks that span sections."""

import re
from contextlib import suppress
from functools import cache
from itertools import product
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, TypeAdapter, field_validator, model_validator

from ride_core.core.trials import channel_key
from ride_core.decomposition.joint.api import why_not_applicable
from ride_core.settings.analysis import (
    DEFAULT_WINDOWS_MS,
    QUICK_VALIDATION,
    LatencySettings,
    RideSettings,
    SensitivitySettings,
    TimingSettings,
    ValidationSettings,
)
from ride_core.settings.base import (
    Name,
    Section,
    Sign,
    SomeTexts,
    Texts,
    Whole,
    as_list,
    distinct_labels,
    require_known,
    setting,
)
from ride_core.settings.contrasts import ContrastSetting
from ride_core.settings.data import ChannelSettings, EpochSettings, InputSettings
from ride_core.settings.design import DesignSettings, StatisticsSettings
from ride_core.settings.measures import Measure
from ride_core.settings.preprocess import PreprocessSettings
from ride_core.settings.trials import TrialSettings

Average = Literal["response_locked", "latency_locked", "rt_binned"]
SingleTrials = Literal["reconstructed", "components", "aligned", "without"]
Distinct = AfterValidator(distinct_labels)


def _default_windows_ms(epochs: Any, with_response: bool) -> dict[str, tuple[float, float]]:
    """S and C end with the epoch, where that is shorter."""
    end_ms = EpochSettings().window_ms[1]
    with suppress(ValueError):  # reported with the epochs' other faults
        end_ms = EpochSettings.model_validate(epochs or {}).window_ms[1]
    return {
        name: (start, stop if name == "r" else min(stop, end_ms))
        for name, (start, stop) in DEFAULT_WINDOWS_MS.items()
        if name != "r" or with_response
    }


def _quick(given: Any) -> Any:
    if isinstance(given, str) and given.strip().lower() != "quick":
        raise ValueError("give `quick`, or settings under it. `{permutations: 0}` turns it off.")
    return QUICK_VALIDATION if isinstance(given, str) else given


class Settings(Section):
    bids_dir: str = setting(..., "The data set. Under `ride-bids` it comes from the command line.")
    output_dir: str = setting(
        "results", "Where results go. Under `ride-bids` it comes from the command line."
    )
    work_dir: str | None = setting(None, "Where intermediate files go; by default `.work` in `output_dir`.")
    task: str | None = setting(None, "The task's label. It is needed where the data set has several.")
    participant_label: Texts = setting(
        [], "Run only these participants. Group results are then marked as a subset."
    )
    exclude: Texts = setting([], "What to leave out, and list: `sub-03`, `sub-04_ses-2`, `sub-05_run-1`.")
    keep_going: bool = setting(
        False, "Leave out, and list, a recording that cannot be used, instead of stopping."
    )
    input: InputSettings = setting(InputSettings(), "Which files are read.")
    trials: TrialSettings = setting(..., "Which events are trials, and where their responses are.")
    channels: ChannelSettings = setting(ChannelSettings(), "Channel types, positions and units.")
    preprocess: PreprocessSettings = setting(
        PreprocessSettings(), "Each step is off unless set. They run in this order."
    )
    epochs: EpochSettings = setting(EpochSettings(), "How epochs are cut.")
    ride: RideSettings = setting(RideSettings(), "The options of `decompose`.")
    answers: bool = setting(
        True, "Say of each mean amplitude's effects whether they are of amplitude, of latency or of jitter."
    )
    joint: bool = setting(True, "Run the joint fit, which tells C's size, latency and jitter apart.")
    joint_channels: SomeTexts | None = setting(
        None,
        "Where the joint fit takes C's size. By default at the channels of the measure whose window covers "
        "most of C's; with no such measure, where each participant's C is largest.",
    )
    joint_polarity: Sign | None = setting(
        None, "Which peak of C the joint fit measures; by default each participant's largest."
    )
    contrasts: Annotated[dict[Name, ContrastSetting], Distinct] = setting(
        {},
        "By name: a pair of conditions, for first minus second, or `{weights: {CONDITION: WEIGHT}}`.",
    )
    measures: Annotated[dict[Name, Measure], Distinct] = setting(
        {}, "Amplitudes, areas and latencies of the ERPs, by name."
    )
    latencies: Annotated[dict[Name, LatencySettings], Distinct] = setting(
        {}, "Further single-trial latency estimates, by name."
    )
    timing: Annotated[dict[Name, TimingSettings], Distinct] = setting(
        {},
        "Components whose onset, peak and offset are taken from the standard, reconstructed and "
        "topography-aligned ERPs, by name.",
    )
    averages: Annotated[list[Average], BeforeValidator(as_list)] = setting(
        [], "Classical averages to measure and test as further waveforms."
    )
    design: DesignSettings = setting(DesignSettings(), "Factors and groups, for ANOVAs and Welch tests.")
    statistics: StatisticsSettings = setting(StatisticsSettings(), "Corrections and cluster tests.")
    validation: Annotated[
        ValidationSettings,
        BeforeValidator(_quick, json_schema_input_type=ValidationSettings | Literal["quick"]),
    ] = setting(
        ValidationSettings(), "The count of false findings. `quick` takes small pools, for trying settings."
    )
    sensitivity: SensitivitySettings | None = setting(
        None, "Repeat the tests over a grid of RIDE's settings. `true` takes the default grid."
    )
    save_single_trials: bool | list[SingleTrials] = setting(
        False,
        "Also write single trials as `_epo.fif`. A list of `reconstructed`, `components`, `aligned` "
        "(components at their median latency) and `without` (trials less each component); `true` is the "
        "first two.",
    )
    save_mat: bool = setting(
        False, "Also write each decomposition as `_results.mat`, with the toolbox's fields."
    )
    container: str | None = setting(None, "The image that rules run in under Snakemake's `--sdm apptainer`.")
    seed: Whole = setting(0, "The seed from which all randomness derives.", ge=0, lt=2**32)

    @classmethod
    def _respelt(cls, given: dict[str, Any]) -> dict[str, Any]:
        if isinstance(given.get("sensitivity"), bool):
            given["sensitivity"] = {} if given["sensitivity"] else None
        trials, ride = given.get("trials"), given.get("ride") or {}
        if isinstance(trials, dict) and isinstance(ride, dict) and not ride.get("windows_ms"):
            windows_ms = _default_windows_ms(given.get("epochs"), bool(trials.get("response")))
            given["ride"] = {**ride, "windows_ms": windows_ms}
        return given

    @field_validator("save_single_trials", mode="before")
    @classmethod
    def _kinds_of_single_trials(cls, given: Any) -> Any:
        with suppress(ValueError):
            return TypeAdapter(bool).validate_python(given)
        kinds = given if isinstance(given, list) else [given]
        require_known([*map(str, kinds)], get_args(SingleTrials), "the list", "a kind of single trials")
        return kinds

    @field_validator("task")
    @classmethod
    def _task_label(cls, task: str | None) -> str | None:
        return task and task.strip().removeprefix("task-")

    @field_validator("participant_label")
    @classmethod
    def _participant_labels(cls, labels: list[str]) -> list[str]:
        return sorted({label.removeprefix("sub-") for label in labels})

    @field_validator("exclude")
    @classmethod
    def _exclusions(cls, patterns: list[str]) -> list[str]:
        return [pattern if re.match(r"[a-z]+-", pattern) else f"sub-{pattern}" for pattern in patterns]

    @model_validator(mode="after")
    def _names_exist(self) -> Self:
        conditions = self.trials.conditions
        for name, sides in self.contrasts.items():
            require_known(list(sides), conditions, f"contrasts.{name}", "a condition")
            if sides[0] == sides[1]:
                raise ValueError(f"contrasts.{name} has '{sides[0]}' on both sides. Name two conditions.")
        markers = {f"ride.markers.{name}": marker for name, marker in self.ride.markers.items()}
        for where, marker in {"trials.response": self.trials.response, **markers}.items():
            if marker:
                marker.require_conditions(conditions, where)
        for factor, levels in self.design.factors.items():
            members = [condition for level in levels.values() for condition in level]
            require_known(members, conditions, f"design.factors.{factor}", "a condition")
            if len(set(members)) < len(members):
                raise ValueError(f"design.factors.{factor} has a condition in two levels. Name each once.")
        for cell in product(*(levels.items() for levels in self.design.factors.values())):
            if cell and not set.intersection(*(set(members) for _, members in cell)):
                levels_met = " and ".join(level for level, _ in cell)
                raise ValueError(f"design.factors: no condition is both {levels_met}. Each cell needs one.")
        for name in self.measures:
            if name == "jitter" or any(
                name.startswith(f"{other}:") for other in (*self.latencies, *self.timing)
            ):
                raise ValueError(
                    f"measures: the name '{name}' is taken by a test of latencies. Choose another."
                )
        return self

    @model_validator(mode="after")
    def _analysis_is_possible(self) -> Self:
        if self.trials.response is None:
            if "r" in self.ride.windows_ms:
                raise ValueError(
                    "ride.windows_ms has r, but there is no trials.response. Add it, or remove r."
                )
            if {"response_locked", "rt_binned"} & set(self.averages):
                raise ValueError("averages: response_locked and rt_binned need trials.response. Add it.")
        if "latency_locked" in self.averages and not (self.latencies or self.ride.latent_clusters):
            raise ValueError(
                "averages: latency_locked needs an entry under `latencies`, or a C cluster. Add one."
            )
        for section in ("measures", "latencies", "timing"):
            for name, entry in getattr(self, section).items():
                self.epochs.require_inside(entry.window_ms, f"{section}.{name}.window_ms")
        excluded = set(map(channel_key, self.channels.exclude))
        used = [(name, measure.all_channels) for name, measure in self.measures.items()]
        used.append(("joint_channels", self.joint_channels or []))
        used += [(name, one.channels or []) for name, one in self.latencies.items()]
        used += [(name, one.channels or []) for name, one in self.timing.items()]
        for name, channels in used:
            if lost := [channel for channel in channels if channel_key(channel) in excluded]:
                raise ValueError(
                    f"{name} uses {lost[0]}, which channels.exclude keeps out. Remove it from one."
                )
        for name, latency in self.latencies.items():
            if latency.noise_window_ms:
                self.epochs.require_inside(latency.noise_window_ms, f"latencies.{name}.noise_window_ms")
        return self

    @model_validator(mode="after")
    def _joint_channels_follow_the_measures(self) -> Self:
        if self.fits_jointly and not self.joint_channels:
            start_ms, stop_ms = self.ride.windows_ms[self.ride.latent_clusters[0]]
            covered_ms = {
                name: min(stop_ms, one.window_ms[1]) - max(start_ms, one.window_ms[0])
                for name, one in self.measures.items()
                if not one.minus_channels
            }
            if max(covered_ms.values(), default=0) > 0:
                self.__dict__["joint_channels"] = self.measures[
                    max(covered_ms, key=covered_ms.__getitem__)
                ].channels
        return self

    @property
    def why_no_joint_fit(self) -> str | None:
        return why_not_applicable(self.ride.windows_ms, self.ride.markers, self.epochs.window_ms)

    @property
    def fits_jointly(self) -> bool:
        return self.joint and not self.why_no_joint_fit

    @property
    def rebuilds_trials(self) -> bool:
        return self.fits_jointly and self.validation.rebuilt_per_participant is not None

    def sections(self, *names: str) -> dict[str, Any]:
        """Some sections as plain data: all that a job is told, and so all that can make it rerun."""
        return self.model_dump(mode="json", include=set(names))

    @classmethod
    def from_sections(cls, sections: dict[str, Any]) -> Self:
        """Settings with these sections alone. Reading another one fails, instead of giving a default."""
        settings = cls.__new__(cls)
        for name, value in sections.items():
            settings.__dict__[name] = _section_reader(name).validate_python(value)
        for slot in ("__pydantic_extra__", "__pydantic_private__"):
            object.__setattr__(settings, slot, None)
        return settings


@cache
def _section_reader(name: str) -> TypeAdapter[Any]:
    kind: Any = Settings.model_fields[name].annotation
    return TypeAdapter(kind)
