"""What the validation adds to the tests and the warnings."""

from collections.abc import Mapping
from typing import Any

from ride_core.group.values import Test
from ride_core.outputs.writing import Row


def add_permutation_p(stats: list[Row], validation: Mapping[str, Any]) -> None:
    for row in stats:
        row["p_permutation"] = validation["p_values"].get(
            Test(row["contrast"], row["measure"], row["waveform"], row["session"])
        )


def validation_warnings(validation: Mapping[str, Any]) -> list[Row]:
    warnings = {}
    for row in validation["rows"]:
        if row.get("inflated"):
            message = (
                f"Under the {row['null']} null, the t-test of {row['contrast']} in {row['measure']} "
                f"({row['waveform']}) is significant in {row['false_positive_rate']:.1%} of draws. Do not "
                "trust its p; p_permutation allows for such a bias."
            )
            warnings[message] = "inflated_false_positives"
        elif not row["draws"]:
            warnings[f"{row['contrast']} has no permutation p. {row['note']}"] = "no_permutation_test"
    return [{"kind": kind, "message": message} for message, kind in warnings.items()]
