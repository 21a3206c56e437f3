"""The correction of p values within families of tests."""

from collections import defaultdict

import numpy as np

from ride_core.group.values import BEHAVIOUR, kind_and_unit
from ride_core.outputs.writing import Row
from ride_core.participant.joint_values import JOINT_C, JOINT_RECONSTRUCTED
from ride_core.settings.design import StatisticsSettings
from ride_core.settings.study import Settings


def corrected(rows: list[Row], settings: Settings, p_column: str = "p") -> list[Row]:
    """The rows with their unit, family and corrected p."""
    import pingouin

    families: defaultdict[str, list[Row]] = defaultdict(list)
    for row in rows:
        kind, row["unit"] = kind_and_unit(row["measure"], settings.measures, row["waveform"])
        row["family"] = _family(row, kind, settings.statistics)
        if np.isfinite(row.get(p_column, np.nan)):
            families[row["family"]].append(row)
    for family in families.values():
        method = "holm" if family[0]["waveform"] == JOINT_C else settings.statistics.correction
        p_values = pingouin.multicomp([row[p_column] for row in family], method=method)[1]
        for row, p in zip(family, p_values, strict=True):
            row["p_corrected"] = p
    return rows


def _family(row: Row, kind: str, settings: StatisticsSettings) -> str:
    """Behaviour and the joint fit are questions of their own, and cost RIDE's tests nothing."""
    if kind == BEHAVIOUR:
        return BEHAVIOUR
    if row["waveform"] == JOINT_C:
        keys = (
            "contrast" if "outcome" not in row else "outcome",
            "effect",
            "covariate",
            "group_1",
            "group_2",
            "session",
        )
        return f"size, latency and jitter of {', '.join(filter(None, map(row.get, keys)))}"
    if settings.family == "waveform" or row["waveform"] == JOINT_RECONSTRUCTED:
        return f"{kind} of {row['waveform']}"
    return "all"
