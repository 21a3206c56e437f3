"""Repeated-measures and mixed ANOVAs with sums of squares of Type III, as JASP, SPSS and afex have them."""

from collections import Counter
from itertools import combinations, product

import numpy as np
from scipy.special import fdtrc

from ride_core.core.errors import listing
from ride_core.core.results import Row
from ride_core.core.signals import Floats
from ride_core.group.tests.correction import corrected
from ride_core.group.values import GroupValues, attendance, enough, varies
from ride_core.participant.measure_values import Score
from ride_core.settings.study import Settings

# With two, there is no estimate of sphericity.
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
    """The effects, and the participants who lack a cell of the design."""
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
    """A mixed model where there are groups of at least two, and else a repeated one."""
    named = [label for label in labels if label]
    if len(set(named)) < 2 or min(map(named.count, named)) < 2:
        return anova(values, factors)
    return anova(values[[bool(label) for label in labels]], factors, named, group)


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


def anova(values: Floats, factors: list[str], labels: list[str] | None = None, group: str = "") -> list[Row]:
    """`values` is (participants, levels) or (participants, levels, levels), and `labels` each one's group.

    Each within effect is tested on its orthonormal contrasts: their unweighted mean over the groups against
    0, and the groups against each other.
    """
    names = np.array(labels or [""] * len(values))
    members = (names == np.unique(names)[:, None]).astype(float)
    sizes, rows = members.sum(axis=1), []
    terms = [axes for count in range(len(factors) + 1) for axes in combinations(range(len(factors)), count)]
    for axes in terms:
        scores, within = _contrast_scores(values, axes), [factors[axis] for axis in axes]
        means = members @ scores / sizes[:, None]
        residues = scores - members.T @ means
        of_within = (means.sum(axis=0) ** 2).sum() / (1 / sizes).sum()
        of_groups = sizes @ ((means - scores.mean(axis=0)) ** 2).sum(axis=1)
        tests = [(within, of_within, 1)] * bool(axes) + [
            ([group, *within], of_groups, len(sizes) - 1)
        ] * bool(labels)
        model = (
            f"mixed: {' x '.join([group, *(within or factors[:1])])}"
            if labels
            else f"repeated: {' x '.join(factors)}"
        )
        for parts, squares, df in tests:
            row: Row = {"model": model, "effect": " x ".join(parts), "n": len(values)}
            row |= {"df_1": df * scores.shape[1], "df_2": (len(values) - len(sizes)) * scores.shape[1]}
            rows.append(row | _tested(squares, residues, row["df_1"], row["df_2"], np.abs(values).max()))
    return rows


def _contrast_scores(values: Floats, axes: tuple[int, ...]) -> Floats:
    """(participants, contrasts): orthonormal ones along these factors, and the mean along the others."""
    for axis in range(1, values.ndim):
        basis = np.linalg.svd(np.ones((1, values.shape[axis])))[2]
        chosen = basis[1:] if axis - 1 in axes else basis[:1]
        values = np.moveaxis(np.tensordot(values, chosen, (axis, 1)), -1, axis)
    return values.reshape(len(values), -1)


def _tested(squares: float, residues: Floats, df_1: int, df_2: int, largest: float) -> Row:
    if not varies(np.r_[residues.ravel(), 0] / max(largest, 1)):
        return {"note": "There is no F: this effect is the same in every participant of a group."}
    scatter = residues.T @ residues
    f = squares / df_1 / (scatter.trace() / df_2)
    epsilon = scatter.trace() ** 2 / (len(scatter) * (scatter**2).sum())  # Greenhouse and Geisser's
    return {
        "F": f,
        "p": fdtrc(df_1, df_2, f),
        "epsilon": epsilon,
        "p_sphericity": fdtrc(df_1 * epsilon, df_2 * epsilon, f),
        "partial_eta_squared": f * df_1 / (f * df_1 + df_2),
    }
