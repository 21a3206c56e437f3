"""Welch's test between groups."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import pingouin

from ride_core.core.results import Row
from ride_core.core.signals import Floats
from ride_core.group.tests.correction import corrected
from ride_core.group.tests.student import ttest
from ride_core.group.values import GroupValues, as_array, attendance, enough, varies
from ride_core.settings.study import Settings


def welch_test(first: Floats, second: Floats) -> Row:
    row = {"n_1": len(first), "n_2": len(second), "mean_difference": first.mean() - second.mean()}
    if varies(first) or varies(second):
        row |= ttest(first, second, correction=True) | {"cohen_d": pingouin.compute_effsize(first, second)}
    return row


def welch_tests(observed: GroupValues, groups: dict[str, str], settings: Settings) -> list[Row]:
    """Each pair of groups, in each condition and in each contrast's differences."""
    rows = []
    for about, values, missing in observed.outcomes(settings):
        for pair in combinations(sorted(set(groups.values())), 2):
            first, second = (as_array(members(values, groups, name)) for name in pair)
            counts = [
                (len(members(values, groups, name)), len(members(missing, groups, name))) for name in pair
            ]
            if min(map(sum, counts)) < 2:
                continue
            withheld = not all(enough(*count) for count in counts)
            rows.append(
                {**about, "group_1": pair[0], "group_2": pair[1], "n_1": len(first), "n_2": len(second)}
                | ({} if withheld else welch_test(first, second))
                | attendance(len(first) + len(second), members(missing, groups, *pair), withheld)
            )
    return corrected(rows, settings)


def members(by_participant: Mapping[str, Any], groups: dict[str, str], *names: str) -> dict[str, Any]:
    return {who: value for who, value in by_participant.items() if groups.get(who) in names}
