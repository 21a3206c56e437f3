"""Welch's test between groups."""

from collections.abc import Iterator
from itertools import combinations

import pingouin

from ride_core.core.signals import Floats
from ride_core.group.correction import corrected
from ride_core.group.student import ttest, varies
from ride_core.group.values import GroupValues, as_array
from ride_core.outputs.writing import Row
from ride_core.settings.study import Settings


def welch_test(first: Floats, second: Floats) -> Row:
    row = {"n_1": len(first), "n_2": len(second), "mean_difference": first.mean() - second.mean()}
    if varies(first) or varies(second):
        row |= ttest(first, second, correction=True) | {"cohen_d": pingouin.compute_effsize(first, second)}
    return row


def welch_tests(observed: GroupValues, groups: dict[str, str], settings: Settings) -> list[Row]:
    """Each pair of groups, in each condition and in each contrast's differences."""
    rows = []
    for about, values in _outcomes(observed, settings):
        for pair in combinations(sorted(set(groups.values())), 2):
            first, second = (
                as_array({p: v for p, v in values.items() if groups.get(p) == name}) for name in pair
            )
            if min(len(first), len(second)) >= 2:
                rows.append({**about, "group_1": pair[0], "group_2": pair[1], **welch_test(first, second)})
    return corrected(rows, settings)


def _outcomes(observed: GroupValues, settings: Settings) -> Iterator[tuple[Row, dict[str, float]]]:
    for condition in settings.trials.conditions:
        for session in sorted(observed.sessions, key=str):
            for measure, waveform in observed.scores:
                about = {"outcome": condition, "measure": measure, "waveform": waveform, "session": session}
                yield about, observed.values((measure, waveform), condition, session)
    for test, differences in observed.tests(settings.contrasts):
        yield {**test.row(), "outcome": " - ".join(settings.contrasts[test.contrast])}, differences
