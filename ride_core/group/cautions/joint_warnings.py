"""When the joint fit is absent, or its premises do not hold in the study as a whole."""

from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from ride_core.core.errors import listing
from ride_core.core.results import Row
from ride_core.group.tests.between_groups import members, welch_test
from ride_core.group.tests.paired import paired_test
from ride_core.group.values import GroupValues, Test, as_array
from ride_core.outputs.warning_kinds import warning
from ride_core.participant.measure_values import SessionSummary
from ride_core.settings.study import Settings

# The check of the shapes errs now and then, so a few participants are no sign.
_NOTABLE_SHARE = 0.25
# C is taken to lie elsewhere if the channels that its size is taken in have less of it than this.
_LEAST_SHARE_OF_LARGEST = 0.4
SLOW_WAVE_ALPHA = 0.01
_SLOW_WAVE = ("slow wave", "")


def joint_fit_warnings(joint: list[Row], settings: Settings) -> Iterator[Row]:
    """`joint` are the rows of joint.tsv."""
    if settings.joint and settings.why_no_joint_fit:
        message = f"The joint fit of C was not run. {settings.why_no_joint_fit}"
        yield warning("no_joint_fit", message)
    fitted = [row for row in joint if np.isfinite(row.get("size_uv", np.nan))]
    everyone = {row["participant_id"] for row in fitted}
    unlike = {row["participant_id"] for row in fitted if not row["shares_shape"]}
    if len(unlike) > max(1, _NOTABLE_SHARE * len(everyone)):
        message = (
            f"In {len(unlike)} of {len(everyone)} participants, C has another shape or topography in one "
            "condition than in the others. The joint fit takes it for one component, so its size, latency "
            "and jitter may describe a change of shape."
        )
        yield warning("shapes_differ", message)
    elsewhere = sorted(
        {row["participant_id"] for row in fitted if row["share_of_largest"] < _LEAST_SHARE_OF_LARGEST}
    )
    if len(elsewhere) > _NOTABLE_SHARE * len(everyone):
        message = (
            f"In {len(elsewhere)} of {len(everyone)} participants ({listing(elsewhere)}), the joint fit's C "
            f"is weak at {listing(settings.joint_channels or ())} and far larger elsewhere. It may "
            "not be the wave that you mean. joint.tsv says where it is largest."
        )
        yield warning("c_elsewhere", message)
    totals = dict.fromkeys(sorted(everyone), 0.0)
    for row in fitted:
        totals[row["participant_id"]] += row["size_uv"]
    opposite = [name for name, total in totals.items() if total * sum(totals.values()) < 0]
    if opposite:
        message = (
            f"At {listing(settings.joint_channels or ())}, C has the opposite sign in {listing(opposite)} "
            f"({len(opposite)} of {len(everyone)}), so the joint fit may have found another wave in them."
        )
        yield warning("opposite_signs", message)


def slow_wave_warnings(
    summaries: list[SessionSummary], groups: dict[str, str], settings: Settings
) -> Iterator[Row]:
    """A slow wave with C's topography draws C towards itself."""
    waves = GroupValues(settings.design.session_factor)
    for summary in summaries:
        for condition, found in summary.conditions.items():
            value = (found.joint or {}).get("slow_wave_uv", np.nan)
            waves.add(summary.session, condition, {_SLOW_WAVE: value})
    tests = []
    for session, (name, sides) in product(waves.sessions, settings.contrasts.items()):
        if len(differences := waves.differences(Test(name, *_SLOW_WAVE, session), sides)) > 2:
            tests.append((f"the conditions of {name}", paired_test(as_array(differences))))
    pairs = combinations(sorted(set(groups.values())), 2)
    for session, condition, pair in product(waves.sessions, settings.trials.conditions, pairs):
        own = [as_array(members(waves.values(_SLOW_WAVE, condition, session), groups, name)) for name in pair]
        if min(map(len, own)) > 2:
            tests.append((f"the groups {pair[0]} and {pair[1]} in {condition}", welch_test(*own)))
    for who in dict.fromkeys(who for who, test in tests if test.get("p", 1) < SLOW_WAVE_ALPHA):
        message = (
            f"Beside C, {who} differ in a slow wave that is locked to the stimulus. It can move C's latency "
            "and jitter by several ms."
        )
        yield warning("slow_wave", message)
