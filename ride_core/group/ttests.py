"""Paired and Welch t-tests through pingouin, and their correction."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pingouin

from ride_core.core.signals import Floats
from ride_core.group.values import GroupValues, Test, as_array, kind_and_unit
from ride_core.outputs.writing import Row
from ride_core.settings.analysis import StatisticsSettings
from ride_core.settings.study import Settings

# By default pingouin rounds intervals to two decimals, and prints Bayes factors as text.
pingouin.options.clear()
pingouin.options["round"] = None


def _varies(values: Floats) -> bool:
    # Differences that are equal but for rounding would give an enormous t.
    return bool(np.ptp(values) > 1e-10 * max(1.0, np.abs(values).max()))


def _ttest(x: Floats, y: Floats | float, **options: bool) -> Row:
    result = pingouin.ttest(x, y, **options).iloc[0]
    low, high = result["CI95"]
    return {
        "ci_low": low,
        "ci_high": high,
        "t": result["T"],
        "df": result["dof"],
        "p": result["p_val"],
        "bf10": float(result["BF10"]),
    }


def paired_test(differences: Floats) -> Row:
    """A paired test is the one-sample test of the differences."""
    row = {"n": len(differences), "mean_difference": differences.mean(), "df": len(differences) - 1}
    if _varies(differences):
        row |= _ttest(differences, 0.0) | {"dz": differences.mean() / differences.std(ddof=1)}
    return row


def welch_test(first: Floats, second: Floats) -> Row:
    row = {"n_1": len(first), "n_2": len(second), "mean_difference": first.mean() - second.mean()}
    if _varies(first) or _varies(second):
        row |= _ttest(first, second, correction=True) | {"cohen_d": pingouin.compute_effsize(first, second)}
    return row


def paired_tests(sample: GroupValues, settings: Settings) -> list[Row]:
    rows = [
        test.row() | paired_test(as_array(differences))
        for test, differences in sample.tests(settings.contrasts)
    ]
    return corrected(rows, settings)


def change_tests(sample: GroupValues, settings: Settings) -> list[Row]:
    """Whether reconstruction changed each effect, which a change in significance does not show."""
    rows = []
    for test, differences in sample.tests(settings.contrasts):
        if test.waveform.endswith("reconstructed"):
            baseline = Test(test.contrast, test.measure, "standard", test.session)
            standard = sample.differences(baseline, settings.contrasts[test.contrast])
            changes = {
                name: value - standard[name] for name, value in differences.items() if name in standard
            }
            if len(changes) >= 2:
                rows.append(test.row() | paired_test(as_array(changes)))
    return corrected(rows, settings)


def welch_tests(sample: GroupValues, groups: dict[str, str], settings: Settings) -> list[Row]:
    """Each pair of groups, in each condition and in each contrast's differences."""
    rows = []
    for about, values in _outcomes(sample, settings):
        for pair in combinations(sorted(set(groups.values())), 2):
            first, second = (
                as_array({p: v for p, v in values.items() if groups.get(p) == name}) for name in pair
            )
            if min(len(first), len(second)) >= 2:
                rows.append({**about, "group_1": pair[0], "group_2": pair[1], **welch_test(first, second)})
    return corrected(rows, settings)


def _outcomes(sample: GroupValues, settings: Settings) -> Iterator[tuple[Row, dict[str, float]]]:
    for condition in settings.trials.conditions:
        for session in sorted(sample.sessions, key=str):
            for measure, waveform in sample.scores:
                about = {"outcome": condition, "measure": measure, "waveform": waveform, "session": session}
                yield about, sample.values((measure, waveform), condition, session)
    for test, differences in sample.tests(settings.contrasts):
        yield {**test.row(), "outcome": " - ".join(settings.contrasts[test.contrast])}, differences


def corrected(rows: list[Row], settings: Settings, p_column: str = "p") -> list[Row]:
    """The rows with their unit, family and corrected p."""
    families: defaultdict[str, list[Row]] = defaultdict(list)
    for row in rows:
        kind, row["unit"] = kind_and_unit(row["measure"], settings.measures)
        row["family"] = f"{kind} of {row['waveform']}" if settings.statistics.family == "waveform" else "all"
        if np.isfinite(row.get(p_column, np.nan)):
            families[row["family"]].append(row)
    for family in families.values():
        for row, p in zip(
            family, _correct([row[p_column] for row in family], settings.statistics), strict=True
        ):
            row["p_corrected"] = p
    return rows


def _correct(p_values: list[float], settings: StatisticsSettings) -> Floats:
    return np.asarray(pingouin.multicomp(p_values, method=settings.correction)[1])
