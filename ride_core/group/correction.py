"""The correction of p values within families of tests."""

from collections import defaultdict

import numpy as np
import pingouin

from ride_core.core.signals import Floats
from ride_core.group.values import BEHAVIOUR, kind_and_unit
from ride_core.outputs.writing import Row
from ride_core.settings.design import StatisticsSettings
from ride_core.settings.study import Settings


def corrected(rows: list[Row], settings: Settings, p_column: str = "p") -> list[Row]:
    """The rows with their unit, family and corrected p."""
    families: defaultdict[str, list[Row]] = defaultdict(list)
    for row in rows:
        kind, row["unit"] = kind_and_unit(row["measure"], settings.measures, row["waveform"])
        row["family"] = f"{kind} of {row['waveform']}" if settings.statistics.family == "waveform" else "all"
        # Behaviour is a question of its own, and costs the tests of the EEG nothing.
        row["family"] = BEHAVIOUR if kind == BEHAVIOUR else row["family"]
        if np.isfinite(row.get(p_column, np.nan)):
            families[row["family"]].append(row)
    for family in families.values():
        for row, p in zip(
            family, _correct([row[p_column] for row in family], settings.statistics), strict=True
        ):
            row["p_corrected"] = p
    return rows


def _correct(p_values: list[float], settings: StatisticsSettings) -> Floats:
    return np.asarray(pingouin.multicomp(p_values, method=settings.correction)[1])
