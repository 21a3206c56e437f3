"""A page draws numbers that other jobs have computed, and must not pay for their libraries."""

import subprocess
import sys


def test_the_pages_import_no_statistics_and_no_mne():
    program = (
        "import sys, ride_core.report.participant_page, ride_core.report.group_page\n"
        "import ride_core.decomposition.joint.result, ride_core.group.tests.clusters\n"
        "print(*{'matplotlib', 'mne', 'pandas', 'pingouin', 'scipy.stats'} & "
        "set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == ["matplotlib"]
