"""The data of the paper's figures: for each comparison and measure, the rows that are drawn."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any

import numpy as np
from scipy.special import stdtrit

from ride_core.core.records.session import Session
from ride_core.core.results import Row
from ride_core.core.signals import Floats
from ride_core.core.spread import half_width, within_half_width
from ride_core.core.text import label
from ride_core.group.answer.study_answers import StudyAnswer, between_groups_name
from ride_core.group.time_courses import time_courses
from ride_core.group.values import GroupValues, Test, observed_values
from ride_core.participant.measure_values import SessionSummary
from ride_core.settings.contrasts import Contrast
from ride_core.settings.study import Settings

Series = dict[str, dict[str, Any]]  # by condition or group, and by participant


@dataclass(frozen=True)
class _Comparison:
    name: str
    sides: Contrast  # of conditions, or of two groups
    outcome: str | Contrast | None = None  # in which the groups are compared

    def series(self, sample: GroupValues, test: Test, groups: Mapping[str, str]) -> Series:
        if self.outcome is None:
            people, values = sample.stacked(test.score, self.sides, test.session)
            return {
                side: dict(zip(people, values[:, at], strict=True))
                for at, side in enumerate(self.sides)
                if people
            }
        if isinstance(self.outcome, Contrast):
            everyone = sample.differences(test, self.outcome)
        else:
            everyone = sample.values(test.score, self.outcome, test.session)
        found = {
            side: {who: own for who, own in everyone.items() if groups.get(who) == side}
            for side in self.sides
        }
        return found if all(found.values()) else {}


def paper_figures(
    summaries: list[SessionSummary],
    maps: GroupValues,
    answers: Sequence[StudyAnswer],
    ground: Session,
    groups: Mapping[str, str],
    settings: Settings,
) -> dict[str, tuple[Row, list[Row]]]:
    """What each figure is of, and its rows, by its file's stem. `maps` has each channel's mean in
    each window.
    """
    observed = observed_values(summaries, settings)
    figures: dict[str, tuple[Row, list[Row]]] = {}
    for name, measure in settings.measures.items():
        courses = time_courses(summaries, settings, name)
        for comparison, session in product(
            _comparisons(groups, settings), sorted(observed.sessions, key=str)
        ):
            test = Test(comparison.name, name, "standard", session)
            waves, values, scalp = (comparison.series(one, test, groups) for one in (courses, observed, maps))
            if not waves:
                continue
            about: Row = {"contrast": comparison.name, "measure": name, "session": session}
            rows = [{"panel": "window", "time_ms": end_ms} for end_ms in measure.window_ms]
            rows += _wave_rows(comparison, waves, ground.times_ms)
            for one in answers:
                if about.items() <= one.about.items():
                    first, second = (own.mean(axis=0) for own in one.answer._waves.equalised)
                    rows += _curve(
                        "difference", "with equal timing", one.answer._waves.times_ms, first - second, np.nan
                    )
            rows += _map_rows(comparison.sides, scalp, ground)
            rows += [
                {
                    "panel": "participants",
                    "series": side,
                    "participant_id": who,
                    "value": value,
                    "unit": measure.unit,
                }
                for side, own in values.items()
                for who, value in own.items()
            ]
            about |= {"site": measure.site(4), "paired": comparison.outcome is None}
            figures[_stem(about, figures)] = about, rows
    return figures


def _comparisons(groups: Mapping[str, str], settings: Settings) -> Iterator[_Comparison]:
    yield from (_Comparison(name, sides) for name, sides in settings.contrasts.items())
    outcomes: list[tuple[str, str | Contrast]] = [
        *((name, name) for name in settings.trials.conditions),
        *settings.contrasts.items(),
    ]
    for pair, (name, outcome) in product(combinations(sorted(set(groups.values())), 2), outcomes):
        yield _Comparison(between_groups_name(*pair, name), Contrast(pair), outcome)


def _stem(about: Row, taken: Mapping[str, Any]) -> str:
    names = about["contrast"], about["measure"], about["session"] and f"ses-{about['session']}"
    words = (
        "".join(one if one in "_-" else label(one) for one in re.sub(r"\s", "-", name))
        for name in names
        if name
    )
    stem, lower = "_".join(word[:60] for word in words).lstrip("-"), {name.lower() for name in taken}
    return next(
        one for one in (stem, *(f"{stem}_{n}" for n in range(2, len(taken) + 2))) if one.lower() not in lower
    )


def _wave_rows(comparison: _Comparison, waves: Series, times_ms: Floats) -> Iterator[Row]:
    stacks = [np.array(list(own.values())) for own in waves.values()]
    if comparison.outcome is None:
        reaches, reach = (
            list(within_half_width(np.stack(stacks, axis=1))),
            half_width(comparison.sides.combine(stacks)),
        )
    else:
        reaches, reach = list(map(half_width, stacks)), _welch_half_width(stacks)
    for side, stack, own in zip(waves, stacks, reaches, strict=True):
        yield from _curve("waveform", side, times_ms, stack.mean(axis=0), own)
    difference = comparison.sides.combine(stack.mean(axis=0) for stack in stacks)
    yield from _curve("difference", "as recorded", times_ms, difference, reach)


def _welch_half_width(stacks: list[Floats]) -> Floats:
    counts = np.array([[len(stack)] for stack in stacks])
    if counts.min() < 2:
        return np.full(stacks[0].shape[1], np.nan)
    variances = (
        np.array([stack.var(axis=0, ddof=1) for stack in stacks]) / counts + np.finfo(float).tiny ** 0.5
    )
    df = variances.sum(axis=0) ** 2 / (variances**2 / (counts - 1)).sum(axis=0)
    return np.asarray(stdtrit(df, 0.975) * np.sqrt(variances.sum(axis=0)))


def _curve(panel: str, series: str, times_ms: Floats, mean: Floats, reach: Floats | float) -> Iterator[Row]:
    for time_ms, value, low, high in zip(times_ms, mean, mean - reach, mean + reach, strict=True):
        yield {"panel": panel, "series": series, "time_ms": time_ms, "value": value} | {
            "ci_low": low,
            "ci_high": high,
            "unit": "uV",
        }


def _map_rows(sides: Contrast, scalp: Series, ground: Session) -> Iterator[Row]:
    means = sides.combine(np.mean(list(own.values()), axis=0) for own in scalp.values())
    for channel, value in zip(ground.ch_names, means, strict=True):
        if channel in ground.positions_m:
            position = dict(zip(("x_m", "y_m", "z_m"), ground.positions_m[channel], strict=True))
            yield {"panel": "map", "channel": channel, **position, "value": value, "unit": "uV"}
