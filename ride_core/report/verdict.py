"""The plain sentence on what reconstruction did to an effect."""

import math

from ride_core.core.text import format_p
from ride_core.outputs.writing import Row
from ride_core.report.page import shown


def p_text(row: Row, column: str = "p") -> str:
    text = format_p(row[column]) if _has(row, column) else "n/a"
    return f"p {text}" if text.startswith("<") else f"p = {text}"


def _has(row: Row, column: str) -> bool:
    return row.get(column) is not None and math.isfinite(row[column])


def _significant(row: Row, alpha: float, column: str = "p") -> bool:
    return _has(row, column) and row[column] < alpha


def verdict(standard: Row, reconstructed: Row, change: Row | None, alpha: float) -> str:
    for row, name in ((standard, "standard"), (reconstructed, "reconstructed")):
        if "mean_difference" not in row:
            return (
                f"The standard and the reconstructed ERP cannot be compared. In the {name} one: {row['note']}"
            )
    unit = shown("unit", standard.get("unit", "uV"))
    before, after = _significant(standard, alpha), _significant(reconstructed, alpha)
    if before and after:
        same_sign = standard["mean_difference"] * reconstructed["mean_difference"] > 0
        outcome = (
            "The effect held after reconstruction"
            if same_sign
            else "The effect reversed after reconstruction"
        )
        if same_sign and change and _significant(change, alpha):
            grew = change["mean_difference"] * standard["mean_difference"] > 0
            outcome += ", and grew" if grew else ", but shrank"
    elif before or after:
        outcome = (
            "The effect vanished after reconstruction"
            if before
            else "The effect appeared only after reconstruction"
        )
    else:
        outcome = "No effect was found, before or after reconstruction"
    sizes = [f"{row['mean_difference']:+.2f} {unit} ({p_text(row)})" for row in (standard, reconstructed)]
    sentences = [f"{outcome}: {sizes[0]} in the standard ERP, {sizes[1]} in the reconstructed one."]
    if change and "mean_difference" in change:
        is_not = "is" if _significant(change, alpha) else "is not"
        sentences.append(
            f"The change itself, {change['mean_difference']:+.2f} {unit}, {is_not} significant "
            f"({p_text(change)})."
        )
    for row, name in ((standard, "standard"), (reconstructed, "reconstructed")):
        if _has(row, "p_permutation") and _significant(row, alpha, "p_permutation") != _significant(
            row, alpha
        ):
            sentences.append(
                f"The permutation test disagrees about the {name} effect ({p_text(row, 'p_permutation')}), "
                "and is the safer guide."
            )
        if _significant(row, alpha) and not _significant(row, alpha, "p_corrected"):
            sentences.append(f"The {name} effect does not survive correction ({p_text(row, 'p_corrected')}).")
    return " ".join(sentences)
