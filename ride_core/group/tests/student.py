"""The t-test through pingouin, as the columns of a table."""

import pingouin

from ride_core.core.results import Row
from ride_core.core.signals import Floats

# By default pingouin rounds intervals to two decimals, and prints Bayes factors as text.
pingouin.options.clear()
pingouin.options["round"] = None


def ttest(x: Floats, y: Floats | float, **options: bool) -> Row:
    result = pingouin.ttest(x, y, **options).iloc[0]
    low, high = result["CI95"]
    return {
        "ci_low": low,
        "ci_high": high,
        "t": result["T"],
        "df": result["dof"],
        "p": result["p_val"],
        "bf10": float(result["BF10"]),
    }
