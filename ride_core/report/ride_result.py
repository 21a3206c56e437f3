"""What the reconstruction did to an effect, in plain sentences."""

from ride_core.core.results import Row
from ride_core.core.text import p_text
from ride_core.group.answer.verdict import is_significant
from ride_core.report.page import shown


def _amount(row: Row) -> str:
    unit, t = shown("unit", row["unit"]), f"t({row['df']:g}) = {row['t']:.2f}, " if "t" in row else ""
    return f"{row['mean_difference']:+z.{0 if unit == 'ms' else 2}f} {unit} ({t}{p_text(row)})"


def reconstruction(standard: Row, reconstructed: Row, change: Row, alpha: float) -> str:
    """What reconstruction did to an effect. A change in significance alone is no change."""
    for row, name in ((standard, "standard"), (reconstructed, "reconstructed")):
        if "mean_difference" not in row:
            return f"the {name} ERP has no test. {row['note']}"
    text = f"{_amount(standard)} in the standard ERP, {_amount(reconstructed)} in the reconstructed one"
    if "mean_difference" in change:
        text += f"; {_change(standard, reconstructed, change, alpha)} (change: {p_text(change)})"
    sentences = [f"{text}."]
    for row, name in ((standard, "standard"), (reconstructed, "reconstructed")):
        permuted = is_significant(row, alpha, "p_permutation")
        if permuted != is_significant(row, alpha) and is_significant(row, 2, "p_permutation"):
            sentences.append(
                f"The permutation test disagrees about the {name} effect ({p_text(row, 'p_permutation')})."
            )
        if is_significant(row, alpha) and not is_significant(row, alpha, "p_corrected"):
            sentences.append(f"The {name} effect does not survive correction ({p_text(row, 'p_corrected')}).")
    return " ".join(sentences)


def _change(standard: Row, reconstructed: Row, change: Row, alpha: float) -> str:
    before, after = is_significant(standard, alpha), is_significant(reconstructed, alpha)
    if not is_significant(change, alpha):
        return "there is no evidence that reconstruction changed it"
    grew = abs(reconstructed["mean_difference"]) > abs(standard["mean_difference"])
    if before and after:
        if standard["mean_difference"] * reconstructed["mean_difference"] < 0:
            return "the effect reversed"
        return "the effect grew" if grew else "the effect shrank"
    if before and not grew:
        return "the effect vanished"
    if after and grew:
        return "the effect appeared"
    return "reconstruction changed the difference"
