"""The joint fit of a session's conditions, and the values that it brings to the group tests."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ride_core.core.errors import RideError, listing
from ride_core.core.records.session import Session
from ride_core.core.results import Row
from ride_core.core.signals import Floats
from ride_core.decomposition.joint.api import analyse_conditions
from ride_core.decomposition.joint.result import TOO_VARIABLE, TOO_WEAK
from ride_core.participant.condition_trials import ConditionTrials
from ride_core.participant.measure_values import JOINT_RECONSTRUCTED, MeasureValues, Score, measure_waveforms
from ride_core.settings.measures import ChannelSet
from ride_core.settings.study import Settings

if TYPE_CHECKING:
    from ride_core.decomposition.joint.analysis import JointAnalysis
    from ride_core.decomposition.joint.result import JointFit

JOINT_C = "joint_c"


class JointQuantity(NamedTuple):
    unit: str
    field: str  # of JointFit
    error_field: str
    more: str  # what C is, if the first side has more of it
    less: str


JOINT_QUANTITIES = {
    "size": JointQuantity("uV", "size", "size_se", "larger", "smaller"),
    "latency": JointQuantity("ms", "latency_ms", "latency_se_ms", "later", "earlier"),
    "jitter": JointQuantity("ms", "jitter_ms", "jitter_se_ms", "more variable", "less variable"),
}
_BY_ITS_OWN_VALUE = {"size": (TOO_WEAK,), "latency": (), "jitter": (TOO_VARIABLE,)}


def analyse_jointly(
    session: Session, conditions: dict[str, ConditionTrials], settings: Settings
) -> "JointAnalysis | str":
    """The fit, or why this session has none."""
    ride, channels = settings.ride, settings.joint_channels
    if channels and session.channel_indices(channels) is None:
        return f"not all of {listing(channels)} are usable brain channels"
    present = {"s", *ride.latent_clusters, *(name for one in conditions.values() for name in one.delays_ms)}
    try:
        return analyse_conditions(
            {name: kept.trials for name, kept in conditions.items()},
            {name: window for name, window in ride.windows_ms.items() if name in present},
            rt_ms={name: kept.rt_ms for name, kept in conditions.items()},
            markers_ms={
                name: {marker: times for marker, times in kept.delays_ms.items() if marker != "r"}
                for name, kept in conditions.items()
            },
            channels=channels,
            polarity={"positive": 1, "negative": -1, None: None}[settings.joint_polarity],
            latency_channels=ride.latency_channels,
            max_lag_ms=ride.max_lag_ms,
        )
    except (RideError, np.linalg.LinAlgError) as error:
        # RIDE's results stand without it.
        return f"the joint fit failed: {error}"


def joint_waveforms(fit: "JointFit | str | None", condition: str) -> dict[str, Floats]:
    """There are none where no C was found, for it would be aligned noise."""
    if isinstance(fit, str | None) or np.isnan(fit.size[condition]):
        return {}
    return {JOINT_RECONSTRUCTED: fit.reconstruct(condition), JOINT_C: fit.expected_c(condition, jitter_ms=0)}


def joint_values(
    session: Session,
    fit: "JointFit | str",
    condition: str,
    channel_sets: list[ChannelSet],
    settings: Settings,
) -> MeasureValues:
    reasons = dict.fromkeys(JOINT_QUANTITIES, fit) if isinstance(fit, str) else fit.reasons.get(condition, {})
    nothing = np.full((len(session.ch_names), session.n_samples), np.nan)
    erp = nothing if isinstance(fit, str) or "size" in reasons else fit.reconstruct(condition)
    found = measure_waveforms(session, {JOINT_RECONSTRUCTED: erp}, channel_sets)
    for name, quantity in JOINT_QUANTITIES.items():
        found.values[name, JOINT_C] = (
            np.nan if isinstance(fit, str) else getattr(fit, quantity.field)[condition]
        )
    if not isinstance(fit, str):
        found.values["size", JOINT_C] *= _sign_of_size(fit, settings)
        for name, reason in reasons.items():
            if reason.startswith(_BY_ITS_OWN_VALUE[name]):
                found.doubtful[name, JOINT_C] = values_of_half(fit, condition, settings)[name, JOINT_C]
    found.reasons = {(name, JOINT_C): reason for name, reason in reasons.items()}
    if "size" in reasons:
        found.waveform_reasons[JOINT_RECONSTRUCTED] = reasons["size"]
    return found


def values_of_half(half: "JointFit", condition: str, settings: Settings) -> dict[Score, float]:
    """Even those that half of the trials do not determine: leaving them out would flatter the reliability."""
    estimate = half.estimates[condition]
    values = {(name, JOINT_C): getattr(estimate, one.field) for name, one in JOINT_QUANTITIES.items()}
    return values | {("size", JOINT_C): estimate.size * _sign_of_size(half, settings)}


def _sign_of_size(fit: "JointFit", settings: Settings) -> float:
    """Without common channels, the sign of the size differs between people, and is dropped."""
    return 1 if settings.joint_channels else float(np.sign(sum(one.size for one in fit.estimates.values())))


def joint_row(
    fit: "JointFit | str", condition: str, values: MeasureValues, session: Session, settings: Settings
) -> Row:
    """A row of joint.tsv."""
    by_reason: dict[str, list[str]] = {}
    for (name, _), reason in values.reasons.items():
        by_reason.setdefault(reason.rstrip("."), []).append(name)
    row: Row = {"reason": " ".join(f"No {listing(lost)}: {why}." for why, lost in by_reason.items()) or None}
    if doubtful := [name for name, _ in values.doubtful]:
        row["reason"] += (
            f" Where most participants have a {listing(doubtful)}, the tests take this one's too."
        )
    if not isinstance(fit, str):
        row |= {"channels": listing(fit.channel_names or (), 999), "shares_shape": fit.shares_shape}
        if np.isfinite(fit.size[condition]):
            largest = int(np.abs(fit.topography).argmax())
            row["largest_at"], row["share_of_largest"] = (
                session.ch_names[largest],
                1 / abs(fit.topography[largest]),
            )
            row["slow_wave_uv"] = fit.slow_wave[condition] * _sign_of_size(fit, settings)
        for name, quantity in JOINT_QUANTITIES.items():
            row[f"{name}_{quantity.unit.lower()}"] = values.values[name, JOINT_C]
            row[f"{name}_se_{quantity.unit.lower()}"] = getattr(fit, quantity.error_field)[condition]
    return row
