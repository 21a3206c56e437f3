"""The correction of p values within families of tests."""

from collections import defaultdict

import numpy as np

from ride_core.core.results import Row
from ride_core.group.values import BEHAVIOUR, kind_and_unit
from ride_core.participant.joint_values import JOINT_C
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
        method = settings.statistics.correction
        p_values = pingouin.multicomp([row[p_column] for row in family], method=method)[1]
        for row, p in zip(family, p_values, strict=True):
            row["p_corrected"] = p
    return rows


def _family(row: Row, kind: str, settings: StatisticsSettings) -> str:
    """Behaviour is a question of its own. C's size, latency and jitter are one, in all comparisons."""
    if kind == BEHAVIOUR:
        return BEHAVIOUR
    if settings.family == "all":
        return "all"
    return "size, latency and jitter" if row["waveform"] == JOINT_C else f"{kind} of {row['waveform']}"
