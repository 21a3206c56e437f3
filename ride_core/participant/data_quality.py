"""What a participant's trials say about the precision of their values."""

import numpy as np

from ride_core.core.errors import RideError
from ride_core.core.records.session import Session
from ride_core.core.seeds import generator
from ride_core.core.signals import Floats
from ride_core.participant.condition_trials import ConditionTrials, decompose_condition
from ride_core.participant.measure_values import (
    MeasureValues,
    channel_weights,
    measure_decompositions,
    measured_channel_sets,
)
from ride_core.settings.measures import Measure
from ride_core.settings.study import Settings

BOOTSTRAP_DRAWS = 1000
HALVED_WAVEFORMS = ("standard", "reconstructed")


def measure_halves(session: Session, kept: ConditionTrials, settings: Settings) -> tuple[MeasureValues, ...]:
    """The odd and the even trials, each decomposed anew: halves of one fit would share its errors."""
    halves = []
    for first in (0, 1):
        indices = np.arange(first, len(kept), 2)
        half = kept.subset(indices, np.empty((len(indices), *kept.trials.data.shape[1:])))
        try:
            result = decompose_condition(half, settings.ride, settings.ride.method, settings.seed)
        except RideError:
            # Too few trials for a half. The reliability table counts who is missing.
            return MeasureValues(), MeasureValues()
        found = measure_decompositions(session, {"": result}, measured_channel_sets(settings))
        found.traces = {key: trace for key, trace in found.traces.items() if key[1] in HALVED_WAVEFORMS}
        halves.append(found)
    return tuple(halves)


def measurement_errors(
    session: Session, condition: str, kept: ConditionTrials, settings: Settings
) -> dict[str, float]:
    """By measure, on the standard ERP."""
    errors = {}
    for name, measure in settings.measures.items():
        if (weights := channel_weights(session, measure.channel_set)) is not None:
            rng = generator(settings.seed, "sme", session.name, condition)
            errors[name] = measurement_error(weights[0] @ kept.trials.data, session.times_ms, measure, rng)
    return errors


def measurement_error(trials: Floats, times_ms: Floats, measure: Measure, rng: np.random.Generator) -> float:
    """The standard error of a measure of the average of `trials` (trials, samples)."""
    n = len(trials)
    if n < 2 or np.isnan(measure.of(trials.mean(axis=0), times_ms, "")):
        return np.nan
    if measure.kind == "mean":
        return float(measure.of(trials, times_ms, "").std(ddof=1) / np.sqrt(n))
    values = measure.of(rng.multinomial(n, np.full(n, 1 / n), BOOTSTRAP_DRAWS) @ trials / n, times_ms, "")
    return float(np.nanstd(values, ddof=1)) if np.isfinite(values).mean() >= 0.5 else np.nan
