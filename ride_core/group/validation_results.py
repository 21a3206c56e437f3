"""What the validation adds to the tests and the warnings."""

from collections.abc import Iterator, Mapping
from typing import Any

from ride_core.core.results import Row
from ride_core.group.answer.verdict import NULL_OF, explained_by, is_significant, null_row
from ride_core.group.values import Test
from ride_core.outputs.warning_kinds import warning
from ride_core.settings.study import Settings


def add_permutation_p(stats: list[Row], validation: Mapping[str, Any]) -> None:
    for row in stats:
        row["p_permutation"] = validation["p_values"].get(
            Test(row["contrast"], row["measure"], row["waveform"], row["session"])
        )


def validation_warnings(rows: list[Row], stats: list[Row], settings: Settings) -> list[Row]:
    warnings = {}
    for row in rows:
        if row["null"] in NULL_OF.values():
            continue
        if row.get("inflated"):
            message = (
                f"Under the {row['null']} null, the t-test of {row['contrast']} in {row['measure']} "
                f"({row['waveform']}) is significant in {row['false_positive_rate']:.1%} of draws."
            )
            warnings[message] = (
                "inflated_standard_test" if row["waveform"] == "standard" else "inflated_false_positives"
            )
        elif not row["draws"]:
            warnings[f"{row['contrast']} has no permutation p. {row['note']}"] = "no_permutation_test"
    warnings |= dict.fromkeys(_within_the_bias(rows, stats, settings), "inflated_false_positives")
    return [warning(kind, message) for message, kind in warnings.items()]


def _within_the_bias(rows: list[Row], stats: list[Row], settings: Settings) -> Iterator[str]:
    """A standard ERP is expected to follow latency and jitter, so only what claims not to is named."""
    alpha, ride = settings.statistics.alpha, settings.ride
    for test in stats:
        is_jitter = test["measure"] == "jitter"
        if is_significant(test, alpha) and (is_jitter or test["waveform"] in ride.erp_names[1:]):
            quantity = "jitter" if is_jitter else "size"
            null = null_row(rows, NULL_OF[quantity], test)
            if explained_by(null, alpha):
                yield (
                    f"{test['contrast']} is significant in {test['measure']} ({test['waveform']}), but so "
                    f"are {null['false_positive_rate']:.0%} of copies of this study in which C's {quantity} "
                    f"was made equal. It is no evidence that C differs in {quantity}."
                )
