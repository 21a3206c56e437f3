"""Correlations with columns of participants.tsv."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ride_core.core.results import Row
from ride_core.core.signals import Floats
from ride_core.group.tests.correction import corrected
from ride_core.group.tests.correlation import LEAST_PARTICIPANTS, correlation
from ride_core.group.values import GroupValues, attendance, enough
from ride_core.outputs.warning_kinds import warning
from ride_core.participant.measure_values import SessionSummary
from ride_core.settings.study import Settings

Covariates = Mapping[str, Mapping[str, float]]  # by column and participant
QUALITY_UNITS = {"noise": "uV", "trial count": None}


def matched(covariate: Mapping[str, float], values: Mapping[str, float]) -> tuple[Floats, Floats]:
    both = [who for who in values if who in covariate]
    return np.array([covariate[who] for who in both]), np.array([values[who] for who in both])


def correlations(samples: Sequence[GroupValues], covariates: Covariates, settings: Settings) -> list[Row]:
    """Each covariate with each condition's values and each contrast's differences."""
    from scipy.stats import rankdata

    rows = []
    for name, covariate in covariates.items():
        for about, values, missing in (found for sample in samples for found in sample.outcomes(settings)):
            x, y = matched(covariate, values)
            missing = {who: why for who, why in missing.items() if who in covariate}
            if len(x) + len(missing) < LEAST_PARTICIPANTS:
                continue
            withheld = not enough(len(x), len(missing), LEAST_PARTICIPANTS)
            row = {"covariate": name, **about, "n": len(x), **attendance(len(x), missing, withheld)}
            if not withheld:
                row |= correlation(x, y) | {"spearman_rho": correlation(rankdata(x), rankdata(y)).get("r")}
            rows.append(row)
    return corrected(rows, settings)


def quality_values(summaries: list[SessionSummary], settings: Settings) -> GroupValues:
    quality = GroupValues(settings.design.session_factor)
    for summary in summaries:
        for condition, cell in summary.conditions.items():
            found = {("noise", ""): cell.noise_uv, ("trial count", ""): cell.n_trials}
            quality.add(summary.session, condition, found)
    return quality


def covariate_warnings(
    quality: GroupValues, covariates: Covariates, rows: list[Row], settings: Settings
) -> Iterator[Row]:
    for name in settings.design.covariates:
        if not any(row["covariate"] == name and "r" in row for row in rows):
            message = (
                f"No correlation with {name} is possible: it needs {LEAST_PARTICIPANTS} participants who "
                "have a value and differ in it."
            )
            yield warning("no_test", message)
        else:
            yield from _confounds(name, covariates[name], quality, settings)


def _confounds(
    name: str, covariate: Mapping[str, float], quality: GroupValues, settings: Settings
) -> Iterator[Row]:
    tests = [
        about | correlation(*pair)
        for about, values, _ in quality.outcomes(settings, contrasts=False)
        if len((pair := matched(covariate, values))[0]) >= LEAST_PARTICIPANTS
    ]
    for quantity, _ in quality.scores:
        found = [
            row for row in tests if row["measure"] == quantity and row.get("p", 1) < settings.statistics.alpha
        ]
        if found:
            most = min(found, key=lambda row: row["p"])
            message = (
                f"The covariate {name} also goes with the {quantity} (r = {most['r']:.2f} in "
                f"{most['outcome']}). Peaks, areas and RIDE's amplitude and jitter depend on the {quantity}, "
                f"so their correlations with {name} may come from that alone."
            )
            yield warning(f"covariate_with_{quantity.replace(' ', '_')}", message)
