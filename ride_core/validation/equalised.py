"""Nulls that rebuild a participant from the joint fit, with C's size or its jitter made equal."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ride_core.core.records.session import Session
from ride_core.core.seeds import generator
from ride_core.participant.condition_trials import ConditionTrials
from ride_core.participant.joint_values import JOINT_C, joint_values
from ride_core.participant.measure_values import MeasureValues, Score
from ride_core.settings.contrasts import Contrast
from ride_core.settings.measures import ChannelSet
from ride_core.settings.study import Settings
from ride_core.validation.measuring import measure_trials

if TYPE_CHECKING:
    from ride_core.decomposition.joint.analysis import JointAnalysis
    from ride_core.decomposition.joint.nulls import Equalised

MADE_EQUAL = {"equal_size": "size", "equal_jitter": "jitter"}


def is_tested_under(null: str, score: Score, settings: Settings) -> bool:
    """Amplitudes under equal size, and jitters under equal jitter."""
    measure, waveform = score
    if waveform == JOINT_C or measure not in settings.measures:
        return measure == MADE_EQUAL[null]
    return null == "equal_size" and settings.measures[measure].unit != "ms"


@dataclass
class SessionRebuilder:
    session: Session
    analysis: "JointAnalysis"
    conditions: dict[str, ConditionTrials]
    channel_sets: list[ChannelSet]
    settings: Settings

    def pools(self, sides: Contrast, draws: int) -> dict[str, dict[str, MeasureValues]]:
        """By null and condition, with a leading axis of draws."""
        found = {}
        for null, quantity in MADE_EQUAL.items():
            equalised = self.analysis.equalised(quantity, list(sides))
            found[null] = [self._analysed(equalised, null, sides, draw) for draw in range(draws)]
        return {
            null: {side: MeasureValues.stack([one[side] for one in copies]) for side in sides}
            for null, copies in found.items()
        }

    def _analysed(
        self, equalised: "Equalised", null: str, sides: Contrast, draw: int
    ) -> dict[str, MeasureValues]:
        session, settings, values = self.session, self.settings, {}
        rng = generator(settings.seed, null, session.name, *sides, draw)
        rebuilt, fit = equalised.draw(rng)
        for side in sides:
            kept, seed = self.conditions[side].with_data(rebuilt[side]), int(rng.integers(2**31))
            values[side] = measure_trials(session, kept, settings, self.channel_sets, seed)
            values[side].update(joint_values(session, fit, side, self.channel_sets, settings))
        return values
