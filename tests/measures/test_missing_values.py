"""A value that does not exist is counted beside each test, and the test is withheld when most lack one."""

import numpy as np
import pytest
from recordings import settings_for

from ride_core.core.records.session import Session
from ride_core.group.tests.anova import anovas
from ride_core.group.tests.between_groups import welch_tests
from ride_core.group.tests.covariates import correlations
from ride_core.group.tests.paired import paired_tests
from ride_core.group.values import GroupValues
from ride_core.group.wide import variable_name

SCORE = ("jitter", "c")
SETTINGS = settings_for("data", contrasts={"x": ["a", "b"]}, design={"group_column": "group"})
GROUPS = {f"sub-{number}": ("old", "young")[number % 2] for number in range(12)}


def sample_without(lacking):
    sample, rng = GroupValues(False), np.random.default_rng(0)
    for number in range(12):
        session = Session(str(number), None, [])
        sample.add(session, "a", {SCORE: rng.normal()})
        sample.add(session, "b", {SCORE: np.nan if number in lacking else rng.normal()}, {SCORE: "too weak"})
    return sample


@pytest.mark.parametrize(("count", "tested"), [(2, True), (6, True), (7, False), (12, False)])
def test_half_of_the_participants_must_remain(count, tested):
    sample, ages = sample_without(range(count)), {"age": {who: place for place, who in enumerate(GROUPS)}}
    rows = [
        paired_tests(sample, SETTINGS)[0],
        welch_tests(sample, GROUPS, SETTINGS)[-1],
        anovas(sample, GROUPS, SETTINGS)[0][0],
        correlations([sample], ages, SETTINGS)[-1],
    ]
    for row in rows:
        assert row["n_missing"] == count
        assert (
            row["note"] == "Withheld. " * (not tested) + f"No value in {count} of 12 participants (too weak)."
        )
        assert ("p" in row) == ("p_corrected" in row) == tested
    assert len(list(sample.tests(SETTINGS.contrasts))) == tested


def test_a_group_that_lost_most_of_its_members_is_not_compared():
    sample = sample_without([0, 2, 4, 6])
    assert "p" in paired_tests(sample, SETTINGS)[0]
    assert [("p" in row) for row in welch_tests(sample, GROUPS, SETTINGS)] == [True, False, False]
    (row,) = anovas(sample, GROUPS, SETTINGS)[0]
    assert row["effect"] == "condition"
    assert "too few of old" in row["note"]


def test_names_in_the_wide_table_suit_spss():
    assert variable_name(["2 größer", "a-b", None], set()) == "v2_gro_er_a_b"
    assert variable_name(["P3"], {"p3", "p3_2"}) == "P3_3"
    assert variable_name(["年齢"], set()) == "v"
    assert len(variable_name(["x" * 100], {"x" * 59})) <= 64
