"""Repeated-measures and mixed ANOVAs through pingouin."""

from collections import Counter
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import pingouin
from scipy.special import fdtrc

from ride_core.core.errors import listing
from ride_core.core.signals import Floats
from ride_core.group.tests.correction import corrected
from ride_core.group.values import GroupValues, attendance, enough
from ride_core.outputs.writing import Row
from ride_core.participant.measure_values import Score
from ride_core.settings.study import Settings

# With two, the test of sphericity that pingouin always runs is undefined.
LEAST_PARTICIPANTS = 3
# A cell of the design: the conditions to average, and the session.
DesignCell = tuple[list[str], str | None]


def within_design(settings: Settings, sessions: list[str | None]) -> tuple[dict[str, int], list[DesignCell]]:
    """The number of levels of each factor, and the cells with the last factor changing fastest."""
    design, conditions = settings.design, list(settings.trials.conditions)
    factors = {name: list(levels.values()) for name, levels in design.factors.items()}
    worthwhile = len(conditions) > 2 or (
        len(conditions) == 2 and (design.session_factor or design.group_column)
    )
    if not factors and worthwhile:
        factors = {"condition": [[condition] for condition in conditions]}
    cells = [
        [name for name in conditions if all(name in level for level in levels)]
        for levels in product(*factors.values())
    ]
    sizes = {name: len(levels) for name, levels in factors.items()}
    if len(sessions) > 1:
        sizes["session"] = len(sessions)
    return sizes, list(product(cells, sessions))


def anovas(sample: GroupValues, groups: dict[str, str], settings: Settings) -> tuple[list[Row], list[str]]:
    """The effects, and the participants who lack a cell of the design: pingouin drops them silently."""
    sizes, cells = within_design(settings, sorted(sample.sessions, key=str))
    rows: list[Row] = []
    incomplete: set[str] = set()
    for score in sample.scores if sizes else ():
        complete, present = _complete_participants(sample, score, cells)
        missing = _without_a_value(sample, score, cells)
        if len(complete) + len(missing) < LEAST_PARTICIPANTS:
            continue
        incomplete |= present - set(complete) - set(missing)
        withheld = not enough(len(complete), len(missing), LEAST_PARTICIPANTS)
        about: Row = {"measure": score[0], "waveform": score[1], "n": len(complete)}
        about |= attendance(len(complete), missing, withheld)
        if withheld:
            rows.append({"model": f"repeated: {' x '.join(sizes)}", **about})
            continue
        values = np.array(list(complete.values())).reshape(-1, *sizes.values())
        if np.ptp(values) == 0:
            continue
        labels = [groups.get(participant) for participant in complete]
        lost = Counter(map(groups.get, missing))
        thinned = [name for name, count in lost.items() if name and not enough(labels.count(name), count)]
        if thinned:
            about["note"] += f" Effects of the groups are withheld: too few of {listing(thinned)} remain."
        effects = _effects(
            values, list(sizes), [] if thinned else labels, settings.design.group_column or "group"
        )
        rows += [about | effect for effect in effects]
    return corrected(rows, settings, "p_sphericity"), sorted(incomplete)


def _effects(values: Floats, factors: list[str], labels: list[str | None], group: str) -> list[Row]:
    """Each hypothesis once: from a mixed model where one holds it, or else from the repeated one."""
    repeated = repeated_anova(values, factors)
    named = [label for label in labels if label]
    if len(set(named)) < 2 or min(map(named.count, named)) < 2:
        return repeated
    grouped = values[[bool(label) for label in labels]]
    effects: list[Row] = []
    # pingouin takes one within factor here, so each has its turn, averaged over the other.
    for axis, factor in enumerate(factors, 1):
        by_level = np.moveaxis(grouped, axis, 1).reshape(len(grouped), grouped.shape[axis], -1).mean(axis=2)
        effects += mixed_anova(by_level, factor, named, group)[bool(effects) :]
    return effects + repeated[len(factors) :]


def _without_a_value(sample: GroupValues, score: Score, cells: list[DesignCell]) -> dict[str, str]:
    """Those who were measured in every cell, but have no value in one."""
    parts = [(condition, session) for conditions, session in cells for condition in conditions]
    lacking = [sample.missing(score, [condition], session) for condition, session in parts]
    measured = [{*gaps, *sample.values(score, *part)} for gaps, part in zip(lacking, parts, strict=True)]
    return {
        who: why for gaps in lacking for who, why in gaps.items() if all(who in part for part in measured)
    }


def _complete_participants(
    sample: GroupValues, score: Score, cells: list[DesignCell]
) -> tuple[dict[str, list[float]], set[str]]:
    found = [
        [sample.values(score, condition, session) for condition in conditions]
        for conditions, session in cells
    ]
    parts = [part for cell in found for part in cell]
    complete = [participant for participant in parts[0] if all(participant in part for part in parts)]
    values = {name: [float(np.mean([part[name] for part in cell])) for cell in found] for name in complete}
    return values, {participant for part in parts for participant in part}


def _long(values: Floats) -> pd.DataFrame:
    # Fixed column names, since users' own could clash with pingouin's.
    index = np.indices(values.shape).reshape(values.ndim, -1)
    return pd.DataFrame({"value": values.ravel(), **dict(zip(("subject", "a", "b"), index, strict=False))})


def _epsilon(values: Floats, axes: tuple[int, ...], labels: list[str] | None = None) -> float:
    """Greenhouse-Geisser, from the covariance of orthonormal contrasts.

    pingouin's is approximate for interactions, and in a mixed design ignores the groups.
    """
    for axis in range(1, values.ndim):
        size = values.shape[axis]
        basis = np.linalg.svd(np.ones((1, size)))[2]
        values = np.moveaxis(
            np.tensordot(values, basis[1:] if axis in axes else basis[:1], (axis, 1)), -1, axis
        )
    scores, members = values.reshape(len(values), -1), np.array(labels or [""] * len(values))
    centred = np.concatenate(
        [scores[members == name] - scores[members == name].mean(axis=0) for name in np.unique(members)]
    )
    scatter = centred.T @ centred
    return float(np.trace(scatter) ** 2 / (len(scatter) * np.sum(scatter**2)))


def _effect(model: str, name: str, n: int, f: Any, df_1: Any, df_2: Any, p: Any, epsilon: float) -> Row:
    return {
        "model": model,
        "effect": name,
        "n": n,
        "F": f,
        "df_1": int(df_1),
        "df_2": int(df_2),
        "p": p,
        "epsilon": epsilon,
        "p_sphericity": fdtrc(df_1 * epsilon, df_2 * epsilon, f),
        "partial_eta_squared": f * df_1 / (f * df_1 + df_2),
    }


def repeated_anova(values: Floats, factors: list[str]) -> list[Row]:
    """`values` is (participants, levels) or (participants, levels, levels)."""
    within = ["a", "b"] if len(factors) == 2 else "a"
    table = pingouin.rm_anova(_long(values), dv="value", within=within, subject="subject", correction=False)
    model = f"repeated: {' x '.join(factors)}"
    names = {(1,): factors[0], (2,): factors[-1], (1, 2): " x ".join(factors)}
    return [
        _effect(
            model,
            name,
            len(values),
            row["F"],
            row["ddof1"],
            row["ddof2"],
            row["p_unc"],
            _epsilon(values, axes),
        )
        for (axes, name), (_, row) in zip(names.items(), table.iterrows(), strict=False)
    ]


def mixed_anova(values: Floats, factor: str, labels: list[str], group: str) -> list[Row]:
    """`values` is (participants, levels), and `labels` each participant's group."""
    data = _long(values).assign(b=np.repeat(labels, values.shape[1]))
    table = pingouin.mixed_anova(
        data, dv="value", within="a", between="b", subject="subject", correction=False
    )
    epsilon = _epsilon(values, (1,), labels)
    effects = ((group, 1.0), (factor, epsilon), (f"{group} x {factor}", epsilon))
    return [
        _effect(
            f"mixed: {group} x {factor}",
            name,
            len(values),
            row["F"],
            row["DF1"],
            row["DF2"],
            row["p_unc"],
            sphericity,
        )
        for (name, sphericity), (_, row) in zip(effects, table.iterrows(), strict=True)
    ]
