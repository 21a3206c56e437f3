"""Conditions or groups that differ in noise or in trial count, either of which moves RIDE's results."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ride_core.core.results import Row
from ride_core.group.tests.anova import within_design
from ride_core.group.tests.between_groups import members, welch_test
from ride_core.group.tests.paired import paired_test
from ride_core.group.values import GroupValues, Test, as_array
from ride_core.outputs.warning_kinds import warning
from ride_core.participant.measure_values import SessionSummary
from ride_core.settings.contrasts import Contrast
from ride_core.settings.study import Settings

NOTABLE_NOISE_RATIO = 1.1
# So large a difference matters even where few participants make it uncertain.
PLAIN_NOISE_RATIO = 1.5
NOTABLE_COUNT_RATIO = 1.5
_NOISE, _COUNT = ("noise", ""), ("count", "")
# Who is compared, the test of the log noise, and the mean log count ratio.
Inequality = tuple[str, Row, float]


def unfair_comparisons(
    summaries: list[SessionSummary], groups: dict[str, str], tables: dict[str, list[Row]], settings: Settings
) -> Iterator[Row]:
    logs = GroupValues(settings.design.session_factor)
    for summary in summaries:
        for condition, cell in summary.conditions.items():
            values = {_NOISE: np.log(max(cell.noise_uv, 1e-12)), _COUNT: np.log(cell.n_trials)}
            logs.add(summary.session, condition, values)
    for session in logs.sessions:
        found = [*_conditions(logs, session, bool(tables["anova"]), settings)]
        for who, noise, log_count_ratio in [*found, *_groups(logs, session, groups, settings)]:
            if _is_notable(noise):
                message = (
                    f"{who} differ in noise: the first has {np.exp(noise['mean_difference']):.2f} times that "
                    "of the second. RIDE's amplitude and jitter both grow with noise, so this can pass for "
                    "an effect in RIDE's tests."
                )
                yield warning("unequal_noise", message)
            if abs(log_count_ratio) > np.log(NOTABLE_COUNT_RATIO):
                message = (
                    f"{who} differ in trial count: the first has {np.exp(log_count_ratio):.2f} times that of "
                    "the second. RIDE's amplitude and jitter depend on the count, and so do peaks and areas."
                )
                yield warning("unequal_trial_counts", message)


def _is_notable(noise: Row) -> bool:
    least = NOTABLE_NOISE_RATIO if noise.get("p", 1.0) < 0.05 else PLAIN_NOISE_RATIO
    return bool(abs(noise["mean_difference"]) > np.log(least))


def _in_session(session: str | None) -> str:
    return f" in session {session}" if session else ""


def _conditions(
    logs: GroupValues, session: str | None, with_anova: bool, settings: Settings
) -> Iterator[Inequality]:
    def compared(sides: Contrast, contrast: str | None) -> Iterator[Inequality]:
        noise, count = (
            as_array(logs.differences(Test("", *score, session), sides)) for score in (_NOISE, _COUNT)
        )
        if noise.size:
            where = "" if contrast else ", which the ANOVA compares,"
            who = f"{sides[0]} and {sides[1]}{_in_session(session)}{where}"
            yield who, paired_test(noise), count.mean()

    pairs = {pair: name for name, sides in reversed(settings.contrasts.items()) for pair in sides.opposed}
    for sides, contrast in reversed(pairs.items()):
        yield from compared(sides, contrast)
    in_anova = dict.fromkeys(name for cell, _ in within_design(settings, [None])[1] for name in cell)
    others = [
        found
        for pair in combinations(in_anova if with_anova else (), 2)
        if pair not in pairs and pair[::-1] not in pairs
        for found in compared(Contrast(pair), None)
    ]
    # Of the many pairs in a design, the worst in noise and the worst in count make the point.
    noisiest = max(
        others, key=lambda one: (_is_notable(one[1]), abs(one[1]["mean_difference"])), default=None
    )
    most_unequal = max(others, key=lambda one: abs(one[2]), default=None)
    yield from (one for one in others if one is noisiest or one is most_unequal)


def _groups(
    logs: GroupValues, session: str | None, groups: dict[str, str], settings: Settings
) -> Iterator[Inequality]:
    for condition in settings.trials.conditions:
        for pair in combinations(sorted(set(groups.values())), 2):
            noises, counts = (
                [as_array(members(logs.values(score, condition, session), groups, name)) for name in pair]
                for score in (_NOISE, _COUNT)
            )
            if min(map(len, noises)) >= 2:
                who = f"The groups {pair[0]} and {pair[1]}, in {condition}{_in_session(session)},"
                yield who, welch_test(*noises), counts[0].mean() - counts[1].mean()
