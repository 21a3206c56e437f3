"""The t-tests under one name."""

from ride_core.group.between_groups import welch_tests
from ride_core.group.change import change_tests
from ride_core.group.paired import paired_test, paired_tests

__all__ = ["change_tests", "paired_test", "paired_tests", "welch_tests"]
