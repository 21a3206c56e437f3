"""One participant's pool of null data sets, each decomposed anew."""

from collections.abc import Callable, Iterator
from itertools import accumulate, pairwise, starmap

import numpy as np

from ride_core.core.seeds import generator
from ride_core.core.session import Session
from ride_core.core.signals import Floats, subtract_baseline
from ride_core.participant.condition_trials import ConditionTrials, load_condition
from ride_core.participant.measure_values import MeasureValues
from ride_core.settings.study import Settings
from ride_core.simulation.noise import pink_noise

# Takes a cell and a seed.
Estimator = Callable[[ConditionTrials, int], MeasureValues]
# By null, then by condition; each entry has a leading axis of splits.
Pool = dict[str, dict[str, MeasureValues]]


def why_not_permutable(sides: tuple[str, ...], settings: Settings) -> str | None:
    markers = {"responses": settings.trials.response} | {
        f"the marker {name}": m for name, m in settings.ride.markers.items()
    }
    for noun, marker in markers.items():
        if marker and len({marker.applies_to(side) for side in sides}) > 1:
            few = "only one condition has" if len(sides) == 2 else "only some conditions have"
            return f"The test does not apply: {few} {noun}, so their trials cannot be mixed."
    return None


def nulls_of(sides: tuple[str, ...], settings: Settings) -> list[str]:
    if why_not_permutable(sides, settings):
        return ["noise"]
    return (
        ["permutation", "halves", "noise"] if settings.validation.equal_halves else ["permutation", "noise"]
    )


class Splitter:
    """Split number 0 of the permutation null is the observed labelling."""

    def __init__(
        self,
        session: Session,
        epochs: Floats,
        conditions: list[str],
        settings: Settings,
        estimator: Estimator,
    ) -> None:
        """`conditions` are those sides of the contrast that the session has."""
        self.session, self.settings, self.estimator = session, settings, estimator
        self.cells = {condition: load_condition(session, epochs, condition) for condition in conditions}
        self._epochs = epochs
        self._mixed: ConditionTrials | None = None
        self._observed: dict[str, MeasureValues] | None = None
        # One level for both sides: this null has no difference of any kind.
        self._noise_uv = float(np.mean([cell.trials.data.std(axis=0).mean() for cell in self.cells.values()]))

    def scores(self, null: str, split: int) -> dict[str, MeasureValues]:
        # A session with one side has nothing to mix, and enters each draw as observed.
        if null != "noise" and (len(self.cells) == 1 or (null, split) == ("permutation", 0)):
            if self._observed is None:
                self._observed = {
                    name: self.estimator(cell, self.settings.seed) for name, cell in self.cells.items()
                }
            return self._observed
        rng = generator(self.settings.seed, null, self.session.name, *self.cells, split)
        cells = self._noise_cells(rng) if null == "noise" else self._mixed_cells(rng, null == "halves")
        return {
            name: self.estimator(cell, int(rng.integers(2**31)))
            for name, cell in zip(self.cells, cells, strict=True)
        }

    def _mixed_cells(self, rng: np.random.Generator, halves: bool) -> Iterator[ConditionTrials]:
        if self._mixed is None:
            self._mixed = load_condition(self.session, self._epochs, *self.cells)
            self._shuffled = np.empty_like(self._mixed.trials.data)
        order = rng.permutation(len(self._mixed))
        sizes = [len(order) // len(self.cells) if halves else len(cell) for cell in self.cells.values()]
        for part in starmap(slice, pairwise(accumulate(sizes, initial=0))):
            yield self._mixed.subset(np.sort(order[part]), self._shuffled[part])

    def _noise_cells(self, rng: np.random.Generator) -> Iterator[ConditionTrials]:
        times_ms, baseline_ms = self.session.times_ms, self.settings.epochs.baseline_ms
        for cell in self.cells.values():
            noise = pink_noise(rng, cell.trials.data.shape)
            noise *= self._noise_uv
            if baseline_ms:
                subtract_baseline(noise, times_ms, baseline_ms)
            yield cell.with_data(noise)


def build_pool(splitter: Splitter, nulls: list[str], splits: range) -> Pool:
    found = {null: [splitter.scores(null, split) for split in splits] for null in nulls}
    return {
        null: {name: MeasureValues.stack([one[name] for one in found[null]]) for name in splitter.cells}
        for null in nulls
    }
