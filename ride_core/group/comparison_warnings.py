"""Who is missing from which test, and what makes a comparison unfair."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ride_core.core.errors import listing
from ride_core.core.trials import channel_key
from ride_core.group.between_groups import welch_test
from ride_core.group.paired import paired_test
from ride_core.group.values import GroupValues, Test, as_array
from ride_core.outputs.writing import Row
from ride_core.participant.measure_values import SessionSummary
from ride_core.settings.study import Settings

NOTABLE_NOISE_RATIO = 1.1
# So large a difference matters even where few participants make it uncertain.
PLAIN_NOISE_RATIO = 1.5
NOTABLE_COUNT_RATIO = 1.5
_NOISE, _COUNT = ("noise", ""), ("count", "")
_NOISE_ADVICE = (
    "RIDE's amplitude and jitter both grow with noise, so this can pass for an effect, and the validation "
    "cannot see it. Cross-check with `compare_with: [marginal]` under `ride`."
)


def _in_session(session: str | None) -> str:
    return f" in session {session}" if session else ""


def missing_from_tests(sample: GroupValues, participants: list[str], settings: Settings) -> Iterator[Row]:
    tested = dict(sample.tests(settings.contrasts))
    reasons = {test: missing for test, _, missing in sample.attempts(settings.contrasts)}
    for contrast, sides in settings.contrasts.items():
        for session in sample.sessions:
            present = [
                {name for score in sample.scores for name in sample.values(score, side, session)}
                for side in sides
            ]
            own = {
                test: found
                for test, found in tested.items()
                if (test.contrast, test.session) == (contrast, session)
                and not _of_a_component(test, settings)
            }
            for participant in participants:
                lacking = [
                    side for side, names in zip(sides, present, strict=True) if participant not in names
                ]
                absent = [test for test, found in own.items() if participant not in found]
                about = {"participant_id": participant, "session": session}
                if lacking:
                    yield about | {
                        "left_out_of": f"contrast {contrast}",
                        "reason": f"no decomposition of {listing(lacking)}",
                    }
                    continue
                by_reason = defaultdict(list)
                for test in absent:
                    by_reason[reasons[test].get(participant, "no value on one or both sides")].append(test)
                for reason, tests in by_reason.items():
                    measures = listing(dict.fromkeys(test.measure for test in tests), 99)
                    yield about | {"left_out_of": f"tests of {measures} in {contrast}", "reason": reason}


def _of_a_component(test: Test, settings: Settings) -> bool:
    """S seldom has a peak in a late window. That is counted beside its test, and is no exclusion."""
    return test.measure in settings.measures and test.waveform not in settings.ride.erp_names


def impossible_tests(sample: GroupValues, participants: list[str], settings: Settings) -> Iterator[Row]:
    tested = {(test.contrast, test.measure) for test, *_ in sample.attempts(settings.contrasts)}
    reasons = []
    if len(participants) < 2:
        reasons.append(
            "No group test is possible: it takes at least two participants, and there is "
            f"{len(participants)}."
        )
    elif not settings.contrasts:
        reasons.append("No paired test was run, because the settings have no contrasts.")
    else:
        for contrast in settings.contrasts:
            untested = [measure for measure in settings.measures if (contrast, measure) not in tested]
            if untested or not any(contrast == name for name, _ in tested):
                reasons.append(
                    f"No group test is possible for {contrast} in {listing(untested) or 'any measure'}: "
                    "fewer than two participants have a value in each of its conditions."
                )
    return ({"kind": "no_test", "message": reason} for reason in reasons)


def designs_without_a_test(
    sample: GroupValues, tables: dict[str, list[Row]], settings: Settings
) -> Iterator[Row]:
    design = settings.design
    if design.session_factor and len(sample.sessions) < 2:
        yield {"kind": "no_test", "message": "Sessions are a factor in the settings, but there is only one."}
    if design.factors and not tables["anova"]:
        yield {
            "kind": "no_test",
            "message": "No ANOVA is possible: fewer than three participants have every cell of the design.",
        }
    if design.group_column and not tables["groups"]:
        yield {
            "kind": "no_test",
            "message": (
                f"No test of {design.group_column} is possible: it takes two groups of at least two "
                "participants."
            ),
        }


def unfair_comparisons(
    summaries: list[SessionSummary], groups: dict[str, str], settings: Settings
) -> Iterator[Row]:
    logs = GroupValues(settings.design.session_factor)
    for summary in summaries:
        for condition, cell in summary.conditions.items():
            logs.add(
                summary.session,
                condition,
                {_NOISE: np.log(max(cell.noise_uv, 1e-12)), _COUNT: np.log(cell.n_trials)},
            )
    for session in logs.sessions:
        for sides in dict.fromkeys(pair for one in settings.contrasts.values() for pair in one.opposed):
            noise, count = (
                as_array(logs.differences(Test("", *score, session), sides)) for score in (_NOISE, _COUNT)
            )
            if noise.size:
                p = paired_test(noise).get("p", 1.0) if noise.size > 1 else 1.0
                yield from _unequal(
                    f"{sides[0]} and {sides[1]}{_in_session(session)}", noise.mean(), p, count.mean()
                )
        for condition in settings.trials.conditions:
            for pair in combinations(sorted(set(groups.values())), 2):
                noises, counts = (
                    [
                        as_array(
                            {
                                p: v
                                for p, v in logs.values(score, condition, session).items()
                                if groups.get(p) == name
                            }
                        )
                        for name in pair
                    ]
                    for score in (_NOISE, _COUNT)
                )
                if min(map(len, noises)) >= 2:
                    test = welch_test(*noises)
                    what = f"The groups {pair[0]} and {pair[1]}, in {condition}{_in_session(session)},"
                    yield from _unequal(
                        what, test["mean_difference"], test.get("p", 1.0), counts[0].mean() - counts[1].mean()
                    )


def _unequal(what: str, log_noise_ratio: float, p: float, log_count_ratio: float) -> Iterator[Row]:
    if abs(log_noise_ratio) > np.log(NOTABLE_NOISE_RATIO if p < 0.05 else PLAIN_NOISE_RATIO):
        message = (
            f"{what} differ in noise: the first has {np.exp(log_noise_ratio):.2f} times that of the second. "
            f"{_NOISE_ADVICE}"
        )
        yield {"kind": "unequal_noise", "message": message}
    if abs(log_count_ratio) > np.log(NOTABLE_COUNT_RATIO):
        message = (
            f"{what} differ in trial count: the first has {np.exp(log_count_ratio):.2f} times that of the "
            "second. RIDE's amplitude and jitter depend on the count; for a contrast, p_permutation allows "
            "for that, but p and the cluster tests do not."
        )
        yield {"kind": "unequal_trial_counts", "message": message}


def values_never_selected(summaries: list[SessionSummary]) -> Iterator[Row]:
    for condition, column, value in sorted(
        set.intersection(*(summary.unused_values for summary in summaries))
    ):
        message = (
            f"No trial of {condition} has the value {value} in {column}. Is it mistyped in the selector?"
        )
        yield {"kind": "unused_value", "message": message}


def uncommon_channels(summaries: list[SessionSummary]) -> Iterator[Row]:
    sets = [
        {channel_key(name): name for name in summary.session.ch_names}
        for summary in summaries
        if summary.conditions
    ]
    lost = sorted(
        {name for own in sets for key, name in own.items() if not all(key in other for other in sets)}
    )
    if lost:
        message = (
            f"Not every participant has {listing(lost, 99)}. Grand averages and cluster tests leave these "
            "channels out."
        )
        yield {"kind": "uncommon_channels", "message": message}
