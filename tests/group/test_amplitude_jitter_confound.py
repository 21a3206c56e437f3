"""The warning that an amplitude and a jitter effect may be one and the same."""

import numpy as np
import pytest
from recordings import settings_for

from ride_core.core.records.session import Session
from ride_core.group.cautions.amplitude_jitter_confound import confounded_effects
from ride_core.group.tests.between_groups import welch_tests
from ride_core.group.tests.paired import paired_tests
from ride_core.group.values import GroupValues

GROUPS = {f"sub-{number}": "old" if number < 8 else "young" for number in range(16)}


def messages(truth, method="ride"):
    """`truth` gives the amplitude and the jitter for a group and a condition."""
    settings = settings_for(
        "data",
        ride={"windows_ms": {"s": [0, 400], "c": [150, 850]}, "method": method},
        contrasts={"x": ["a", "b"]},
        measures={"p3": {"channels": ["Pz"], "window_ms": [300, 600]}},
    )
    rng, sample = np.random.default_rng(0), GroupValues(session_factor=False)
    for participant, group in GROUPS.items():
        for condition in "ab":
            amplitude, jitter = truth(group, condition) + rng.normal(0, 1, 2)
            values = {("p3", "reconstructed"): amplitude, ("jitter", "c"): jitter}
            sample.add(Session(participant.removeprefix("sub-"), None, []), condition, values)
    tables = {"stats": paired_tests(sample, settings), "groups": welch_tests(sample, GROUPS, settings)}
    warnings = confounded_effects(sample, tables | {"verdict": []}, settings)
    return [row["message"].partition(" by RIDE. ")[0] for row in warnings]


@pytest.mark.parametrize(
    ("a", "b", "named"),
    [
        ((14, 60), (10, 80), "a"),
        ((10, 80), (14, 60), "b"),
        ((-14, 60), (-10, 80), "a"),
        ((14, 80), (10, 60), None),
        ((-10, 60), (-14, 80), None),
        ((14, 60), (10, 60), None),
        ((10, 60), (10, 80), None),
    ],
)
def test_only_the_larger_and_steadier_condition_is_named(a, b, named):
    expected = f"In x, the condition {named} has both the larger p3 and the smaller jitter of c"
    assert messages(lambda _, condition: a if condition == "a" else b) == [expected] * bool(named)


def test_groups_are_warned_of_for_ride_alone():
    def truth(group, condition):
        return (14, 60) if (group, condition) == ("young", "b") else (10, 80)

    assert "In b, the group young has both the larger p3 and the smaller jitter of c" in messages(truth)
    assert not messages(truth, "marginal")
