"""The paired t-test of each contrast."""

from ride_core.core.signals import Floats
from ride_core.group.correction import corrected
from ride_core.group.student import ttest, varies
from ride_core.group.values import GroupValues, as_array
from ride_core.outputs.writing import Row
from ride_core.settings.study import Settings


def paired_test(differences: Floats) -> Row:
    """A paired test is the one-observed test of the differences."""
    row = {"n": len(differences), "mean_difference": differences.mean(), "df": len(differences) - 1}
    if varies(differences):
        row |= ttest(differences, 0.0) | {"dz": differences.mean() / differences.std(ddof=1)}
    return row


def paired_tests(observed: GroupValues, settings: Settings) -> list[Row]:
    rows = [
        test.row() | paired_test(as_array(differences))
        for test, differences in observed.tests(settings.contrasts)
    ]
    return corrected(rows, settings)
