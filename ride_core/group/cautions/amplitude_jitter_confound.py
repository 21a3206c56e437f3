"""Amplitude and jitter effects of which RIDE may have made one out of the other."""

from collections.abc import Iterator

from ride_core.core.errors import listing
from ride_core.core.results import Row
from ride_core.group.answer.verdict import comparison_of
from ride_core.group.values import GroupValues, as_array
from ride_core.outputs.warning_kinds import warning
from ride_core.settings.study import Settings

_CAUSE = (
    "One of the two effects may be made by the other, since RIDE finds less jitter in a larger component and "
    "undoes only part of the blur."
)


def confounded_effects(
    sample: GroupValues, tables: dict[str, list[Row]], settings: Settings
) -> Iterator[Row]:
    """Warn where one side has both the larger reconstructed amplitude and the smaller jitter."""
    if "ride" not in settings.ride.methods:
        return
    prefix = settings.ride.prefix("ride")
    clusters = [prefix + name for name in settings.ride.latent_clusters]
    pairs = [row for row in tables["stats"] if settings.contrasts[row["contrast"]].is_pair]
    tests = [*pairs, *(row for row in tables["groups"] if row["outcome"] in settings.trials.conditions)]
    significant = [row for row in tests if row.get("p", 1.0) < settings.statistics.alpha]
    amplitudes = [
        row
        for row in significant
        if row["measure"] in settings.measures
        and row["unit"] != "ms"
        and row["waveform"] == f"{prefix}reconstructed"
    ]
    for jitter in (row for row in significant if row["measure"] == "jitter" and row["waveform"] in clusters):
        measures = [
            row["measure"]
            for row in amplitudes
            if comparison_of(row) == comparison_of(jitter)
            and _size_difference(sample, row, settings) * jitter["mean_difference"] < 0
        ]
        if measures:
            message = (
                f"{_steadier_side(jitter, settings)} has both the larger {listing(measures, 99)} and the "
                f"smaller jitter of {jitter['waveform']} by RIDE. {_CAUSE}"
            )
            yield warning("amplitude_with_jitter", message)


def _size_difference(sample: GroupValues, row: Row, settings: Settings) -> float:
    """Positive if the first side lies further from zero, so that it suits negative components too."""
    conditions = [row["outcome"]] if "outcome" in row else settings.contrasts[row["contrast"]]
    score = (row["measure"], row["waveform"])
    level = sum(as_array(sample.values(score, name, row["session"])).mean() for name in conditions)
    return float(row["mean_difference"] * level)


def _steadier_side(jitter: Row, settings: Settings) -> str:
    side = int(jitter["mean_difference"] > 0)
    session = f", session {jitter['session']}" if jitter["session"] else ""
    if "outcome" in jitter:
        return f"In {jitter['outcome']}{session}, the group {jitter[f'group_{side + 1}']}"
    return f"In {jitter['contrast']}{session}, the condition {settings.contrasts[jitter['contrast']][side]}"
