"""The paired t-test of each contrast."""

from collections.abc import Mapping

from ride_core.core.results import Row
from ride_core.core.signals import Floats
from ride_core.group.tests.correction import corrected
from ride_core.group.tests.student import ttest
from ride_core.group.values import GroupValues, as_array, attendance, enough, varies
from ride_core.settings.study import Settings


def paired_test(differences: Floats) -> Row:
    """A paired test is the one-sample test of the differences."""
    row = {"n": len(differences), "mean_difference": differences.mean(), "df": len(differences) - 1}
    if varies(differences):
        row |= ttest(differences, 0.0) | {"dz": differences.mean() / differences.std(ddof=1)}
    return row


def counted_paired_test(differences: Mapping[str, float], missing: Mapping[str, str]) -> Row:
    """With the count of those who have no value. A withheld test has nothing but its counts and its note."""
    n = len(differences)
    if not enough(n, len(missing)):
        return {"n": n} | attendance(n, missing, withheld=True)
    row = paired_test(as_array(differences))
    if "t" not in row:
        row["note"] = "There is no t: every participant has the same difference."
    return row | attendance(n, missing, withheld=False)


def paired_tests(observed: GroupValues, settings: Settings) -> list[Row]:
    rows = [
        test.row() | counted_paired_test(differences, missing)
        for test, differences, missing in observed.attempts(settings.contrasts)
    ]
    return corrected(rows, settings)
