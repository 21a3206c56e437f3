"""Settings of the design and its tests."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ride_core.settings.base import (
    Name,
    Number,
    Section,
    SomeTexts,
    Texts,
    Whole,
    setting,
)


def _levels(given: Any) -> Any:
    return {name: [name] for name in given} if isinstance(given, list) else given


Levels = Annotated[dict[Name, SomeTexts], BeforeValidator(_levels), Field(min_length=2)]


class DesignSettings(Section):
    factors: dict[Name, Levels] = setting(
        {},
        "Up to two within factors: for each, a list of conditions, or levels with their conditions. By "
        "default the conditions are one factor.",
    )
    session_factor: bool = setting(
        False, "Treat sessions as a factor, and test each apart, instead of averaging."
    )
    group_column: str | None = setting(
        None, "The column of `participants.tsv` that holds each participant's group."
    )
    covariates: Texts = setting(
        [], "Columns of `participants.tsv`, with numbers, to correlate with the values."
    )

    @model_validator(mode="after")
    def _two_factors_at_most(self) -> Self:
        if len(self.factors) + self.session_factor > 2:
            raise ValueError(
                "an ANOVA takes two within factors at most, and sessions count as one. Remove one."
            )
        if self.session_factor and "session" in self.factors:
            raise ValueError("with session_factor, no other factor can be named 'session'. Rename it.")
        return self


class StatisticsSettings(Section):
    alpha: Number = setting(0.05, "The significance level. Intervals are always 95%.", gt=0, lt=0.5)
    correction: Literal["holm", "bonferroni", "fdr_bh", "none"] = setting(
        "holm", "The method of `p_corrected`."
    )
    family: Literal["waveform", "all"] = setting(
        "waveform", "Correct across the contrasts and measures of each waveform, or across a whole table."
    )
    cluster_permutations: Whole = setting(
        1000, "Permutations of the cluster tests over time and channels; 0 turns them off.", ge=0, le=10**6
    )
