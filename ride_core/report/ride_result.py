"""RIDE's result for a contrast in plain sentences, and whether the joint fit agrees."""

from ride_core.core.text import p_text
from ride_core.group.answer.verdict import NO_EVIDENCE, UNDECIDED, explained_by, is_significant
from ride_core.outputs.writing import Row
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
                f"The permutation test disagrees about the {name} effect ({p_text(row, 'p_permutation')}), "
                "and is the safer guide."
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


def agreement(test: Row, quantity: str, finding: str, direction: float, null: Row, alpha: float) -> str:
    """`finding` is the joint fit's word, and `direction` the sign that it leads one to expect of `test`."""
    if "p" not in test:
        return ""
    significant, agrees = is_significant(test, alpha), f"On {quantity}, this agrees with the joint fit."
    if finding == UNDECIDED:
        text = f"The joint fit has no answer on {quantity}, so it cannot confirm this."
    elif finding == NO_EVIDENCE:
        if not significant:
            return agrees
        text = (
            f"This does not agree with the joint fit, so do not report it as a difference in C's {quantity}."
        )
    elif not significant:
        return f"This does not agree with the joint fit, which finds a difference in {quantity}."
    elif direction * test["mean_difference"] < 0:
        text = f"This does not agree with the joint fit, whose difference in {quantity} has the other sign."
    else:
        return agrees
    if significant and explained_by(null, alpha):
        text += (
            f" With C's {quantity} made equal, this test is still significant in "
            f"{null['false_positive_rate']:.0%} of draws."
        )
    return text


def beyond_c(standard: Row, whole: Row, rest: Row, alpha: float) -> str:
    """An amplitude effect may be real, and yet not be C's."""
    if not (whole and rest and is_significant(standard, alpha)):
        return ""
    total, other = whole["mean_difference"], rest["mean_difference"]
    if other * total <= total**2 / 2:
        return ""
    return (
        f" The joint fit puts only {total - other:+z.2f} of {total:+z.2f} µV down to C: most of the standard "
        "effect lies in S, in R, or in a wave that the fit does not describe."
    )


def jitter(test: Row) -> str:
    return f"{_amount(test)}." if "mean_difference" in test else test["note"]
