"""The test of a reconstructed effect against the standard one."""

from ride_core.core.results import Row
from ride_core.group.tests.correction import corrected
from ride_core.group.tests.paired import counted_paired_test
from ride_core.group.values import GroupValues, Test
from ride_core.settings.study import Settings


def change_tests(observed: GroupValues, settings: Settings) -> list[Row]:
    """Whether reconstruction changed each effect, which a change in significance does not show."""
    rows = []
    for test, differences, missing in observed.attempts(settings.contrasts):
        if test.waveform.endswith("reconstructed"):
            baseline = Test(test.contrast, test.measure, "standard", test.session)
            standard = observed.differences(baseline, settings.contrasts[test.contrast])
            changes = {
                name: value - standard[name] for name, value in differences.items() if name in standard
            }
            missing = (
                observed.missing(baseline.score, settings.contrasts[test.contrast], test.session) | missing
            )
            if len(changes) + len(missing) >= 2:
                rows.append(test.row() | counted_paired_test(changes, missing))
    return corrected(rows, settings)
