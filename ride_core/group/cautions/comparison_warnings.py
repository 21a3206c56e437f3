"""Who is missing from which test, and which tests are not possible."""

from collections import defaultdict
from collections.abc import Iterator

from ride_core.core.errors import listing
from ride_core.core.results import Row
from ride_core.core.trials import channel_key
from ride_core.group.values import GroupValues, Test
from ride_core.outputs.warning_kinds import warning
from ride_core.participant.joint_values import JOINT_C
from ride_core.participant.measure_values import SessionSummary
from ride_core.settings.study import Settings

_NO_VALUE = "no value on one or both sides"


def _name(test: Test, reason: str) -> str:
    """The rows that release 0.1.0 wrote, for a missing channel or a `timing` measure, keep their wording."""
    as_released = reason == _NO_VALUE or ":" in test.measure
    return test.measure if as_released else f"{test.measure} ({test.waveform})"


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
                    by_reason[reasons[test].get(participant, _NO_VALUE)].append(test)
                for reason, tests in by_reason.items():
                    measures = listing(dict.fromkeys(_name(test, reason) for test in tests), 99)
                    yield about | {"left_out_of": f"tests of {measures} in {contrast}", "reason": reason}


def _of_a_component(test: Test, settings: Settings) -> bool:
    """S seldom has a peak in a late window. That is counted beside its test, and is no exclusion."""
    measured = test.measure in settings.measures and test.waveform != JOINT_C
    return measured and test.waveform not in settings.ride.erp_names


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
    return (warning("no_test", reason) for reason in reasons)


def not_the_difference_wave(settings: Settings) -> Iterator[Row]:
    """Weights on a lateralised onset look like the LRP's onset, and are not."""
    weighted = [name for name, sides in settings.contrasts.items() if not sides.is_pair]
    for name, measure in settings.measures.items():
        if weighted and measure.minus_channels and measure.kind != "mean":
            message = (
                f"{name} is taken in each condition, and then weighted for {listing(weighted, 99)}. That is "
                f"not the {measure.kind.replace('_', ' ')} of the difference wave, such as an N2pc or an "
                "LRP."
            )
            yield warning("not_the_difference_wave", message)


def designs_without_a_test(
    sample: GroupValues, tables: dict[str, list[Row]], settings: Settings
) -> Iterator[Row]:
    design = settings.design
    if design.session_factor and len(sample.sessions) < 2:
        yield warning("no_test", "Sessions are a factor in the settings, but there is only one.")
    if design.factors and not tables["anova"]:
        yield warning(
            "no_test", "No ANOVA is possible: fewer than three participants have every cell of the design."
        )
    if design.group_column and not tables["groups"]:
        yield warning(
            "no_test",
            (
                f"No test of {design.group_column} is possible: it takes two groups of at least two "
                "participants."
            ),
        )


def values_never_selected(summaries: list[SessionSummary]) -> Iterator[Row]:
    for condition, column, value in sorted(
        set.intersection(*(summary.unused_values for summary in summaries))
    ):
        message = f"No trial of {condition} has the value {value} in {column}."
        yield warning("unused_value", message)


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
        yield warning("uncommon_channels", message)
