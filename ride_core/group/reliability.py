"""Split-half reliability across participants."""

import numpy as np

from ride_core.core.results import Row
from ride_core.core.signals import Floats
from ride_core.group.tests.correlation import LEAST_PARTICIPANTS, correlation
from ride_core.group.values import GroupValues, attendance, enough
from ride_core.participant.measure_values import SessionSummary
from ride_core.settings.study import Settings


def reliabilities(summaries: list[SessionSummary], settings: Settings) -> list[Row]:
    """Of each condition's values and each contrast's differences."""
    rows = []
    for about, halves, missing in _both_halves(summaries, settings).outcomes(settings):
        if len(halves) + len(missing) >= LEAST_PARTICIPANTS:
            withheld = not enough(len(halves), len(missing), LEAST_PARTICIPANTS)
            row = about | {"n": len(halves)} | attendance(len(halves), missing, withheld)
            rows.append(row if withheld else row | split_half(*np.array(list(halves.values())).T))
    return rows


def split_half(odd: Floats, even: Floats) -> Row:
    """Spearman and Brown's formula gives the reliability of all the trials. It is not let below -1."""
    found = correlation(odd, even)
    if "r" not in found:
        return found
    whole, low, high = (
        max(2 * found[key] / (1 + found[key]), -1.0) if found[key] > -1 else -1.0
        for key in ("r", "ci_low", "ci_high")
    )
    return {"r_halves": found["r"], "reliability": whole, "ci_low": low, "ci_high": high}


def _both_halves(summaries: list[SessionSummary], settings: Settings) -> GroupValues:
    """Its values are pairs (odd, even), which exist only if both do and the whole has a value."""
    cells = [
        (
            summary.session,
            condition,
            cell,
            [half.evaluate(settings.measures, summary.session.times_ms) for half in cell.halves],
        )
        for summary in summaries
        for condition, cell in summary.conditions.items()
    ]
    halved = {score for *_, halves in cells for half in halves for score in half}
    sample = GroupValues(settings.design.session_factor)
    for session, condition, cell, halves in cells:
        whole = cell.scores.evaluate(settings.measures, session.times_ms)
        pairs = {
            score: np.array([half.get(score, np.nan) for half in halves])
            for score in whole
            if score in halved
        }
        lacking = [score for score, pair in pairs.items() if np.isnan([*pair, whole[score]]).any()]
        pairs |= {score: np.full(2, np.nan) for score in lacking}
        reasons = dict.fromkeys(lacking, "half of the trials gave no value")
        sample.add(session, condition, pairs, reasons | cell.scores.why_missing(whole, settings.measures))
    return sample
