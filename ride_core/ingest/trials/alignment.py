"""Pair two lists of the same events: by their times, or by their codes where some were lost."""

from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import NDArray

from ride_core.core.signals import Floats

MOST_COMPARED = 25_000_000  # the product of two sequences' lengths
_ANCHORS, _MOST_SHIFTS = 60, 40


def nearest(times_s: Floats, others_s: Floats) -> NDArray[np.intp]:
    """For each time, the place of the nearest among `others_s`, which are sorted."""
    return np.searchsorted((others_s[1:] + others_s[:-1]) / 2, times_s)


def count_near(times_s: Floats, others_s: Floats, tolerance_s: float) -> int:
    return int((np.abs(others_s[nearest(times_s, others_s)] - times_s) <= tolerance_s).sum())


def likely_shifts(times_s: Floats, others_s: Floats, tolerance_s: float) -> list[float]:
    """What to add to `times_s` so that most of them meet one of the sorted `others_s`; the best first."""
    anchors = times_s[:: len(times_s) // _ANCHORS + 1]
    gaps = np.sort((others_s[None] - anchors[:, None]).ravel())
    ends = np.searchsorted(gaps, gaps + 2 * tolerance_s, "right")
    shifts: list[float] = []
    for start in np.lexsort((np.abs(gaps), np.arange(len(gaps)) - ends))[: _ANCHORS * _MOST_SHIFTS]:
        shift = float(gaps[(start + ends[start] - 1) // 2])
        if len(shifts) < _MOST_SHIFTS and all(abs(shift - other) > 2 * tolerance_s for other in shifts):
            shifts.append(shift)
    return sorted(shifts, key=lambda shift: (-count_near(times_s + shift, others_s, tolerance_s), abs(shift)))


def align_codes(codes: Sequence[Hashable], others: Sequence[Hashable], room: list[bool]) -> list[list[int]]:
    """For each code, its place among `others` in each alignment that pairs the most; -1 stands for none.

    `room` says, for each pair of neighbours in `codes`, whether a lost one would fit between them. It decides
    between alignments that are otherwise as good.
    """
    numbers = {code: number for number, code in enumerate({*codes, *others})}
    own, theirs = (np.array([numbers[code] for code in sequence]) for sequence in (codes, others))
    costs = np.array([0, *(not fits for fits in room), 0])
    before = _scores(own, theirs, costs)
    after = _scores(own[::-1], theirs[::-1], costs[::-1])[::-1, ::-1]
    best, places = before[-1, -1], []
    for i, code in enumerate(own):
        paired = (theirs == code) & (before[i, :-1] + len(theirs) + 1 + after[i + 1, 1:] == best)
        places.append(np.flatnonzero(paired).tolist() + [-1] * bool((before[i] + after[i + 1] == best).any()))
    return places


def _scores(own: NDArray[np.int_], theirs: NDArray[np.int_], costs: NDArray[np.int_]) -> NDArray[np.int32]:
    """The best score for each two beginnings. One pair outweighs all costs of passing over `theirs`."""
    scores, steps = np.zeros((len(own) + 1, len(theirs) + 1), np.int32), np.arange(len(theirs) + 1)
    for i, code in enumerate(own, 1):
        row = scores[i - 1].copy()
        row[1:] = np.where(theirs == code, np.maximum(row[1:], row[:-1] + len(theirs) + 1), row[1:])
        scores[i] = np.maximum.accumulate(row + costs[i] * steps) - costs[i] * steps
    return scores
