"""One participant's pool of null data sets, each decomposed anew."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import accumulate, pairwise, starmap

import numpy as np

from ride_core.core.records.session import Session
from ride_core.core.seeds import generator
from ride_core.core.signals import Floats, subtract_baseline
from ride_core.participant.condition_trials import ConditionTrials, load_condition
from ride_core.participant.measure_values import MeasureValues
from ride_core.settings.study import Settings
from ride_core.simulation.noise import pink_noise

NOISE_SERIES = 2048
# Takes a cell and a seed. The cell's data are overwritten by the next one's.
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
        # Every null data set is written here: fresh memory would cost more than the copy.
        self._buffer = np.empty((sum(map(len, self.cells.values())), *epochs.shape[1:]))
        self._observed: dict[str, MeasureValues] | None = None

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

    @cached_property
    def _mixed(self) -> ConditionTrials:
        return load_condition(self.session, self._epochs, *self.cells)

    def _mixed_cells(self, rng: np.random.Generator, halves: bool) -> Iterator[ConditionTrials]:
        order = rng.permutation(len(self._mixed))
        sizes = [len(order) // len(self.cells) if halves else len(cell) for cell in self.cells.values()]
        for part in starmap(slice, pairwise(accumulate(sizes, initial=0))):
            yield self._mixed.subset(np.sort(order[part]), self._buffer[part])

    @cached_property
    def _noise_series(self) -> Floats:
        """A stock of 1/f series, each with both signs so that its mean is exactly zero."""
        rng = generator(self.settings.seed, "noise series", self.session.name, *self.cells)
        series = pink_noise(rng, (NOISE_SERIES, self._buffer.shape[-1]))
        # One level for all sides: this null has no difference of any kind.
        series *= np.mean([cell.trials.data.std(axis=0).mean() for cell in self.cells.values()])
        if baseline_ms := self.settings.epochs.baseline_ms and self.session.baseline_ms:
            subtract_baseline(series, self.session.times_ms, baseline_ms)
        return np.concatenate([series, -series])

    def _noise_cells(self, rng: np.random.Generator) -> Iterator[ConditionTrials]:
        """Each channel of each trial is drawn from the stock, which is far quicker than making it anew."""
        for cell in self.cells.values():
            picks = rng.integers(len(self._noise_series), size=cell.trials.data.shape[:2])
            noise = np.take(self._noise_series, picks, axis=0, out=self._buffer[: len(cell)], mode="clip")
            yield cell.with_data(noise)


def build_pool(splitter: Splitter, splits: dict[str, range]) -> Pool:
    """`splits` gives the numbers that are wanted of each null."""
    found = {null: [splitter.scores(null, split) for split in numbers] for null, numbers in splits.items()}
    return {
        null: {name: MeasureValues.stack([one[name] for one in found[null]]) for name in splitter.cells}
        for null in splits
    }
