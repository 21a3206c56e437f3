"""Analyse a null data set as the study's own data are analysed."""

from ride_core.core.records.session import Session
from ride_core.participant.condition_trials import ConditionTrials, decompose_by_each
from ride_core.participant.measure_values import MeasureValues, measure_condition
from ride_core.settings.measures import ChannelSet
from ride_core.settings.study import Settings


def measure_trials(
    session: Session,
    kept: ConditionTrials,
    settings: Settings,
    channel_sets: list[ChannelSet],
    seed: int,
    threads: int = 1,
) -> MeasureValues:
    """What one condition's trials would bring to the group tests. Every null goes through here."""
    results = decompose_by_each(kept, settings.ride, seed, threads)
    return measure_condition(session, kept, results, channel_sets, settings)[0]
