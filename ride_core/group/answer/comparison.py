"""Two sides at one measure, with each person fitted: all that an answer is made from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ride_core.decomposition.joint.group.anchor import Anchor
from ride_core.decomposition.joint.group.averages import Sides
from ride_core.decomposition.joint.group.own_fit import OwnFit
from ride_core.decomposition.joint.group.sides import Side

LEAST_PEOPLE = 2


@dataclass(frozen=True)
class Person:
    """With both sides, or in a comparison of groups with one."""

    name: str | int
    fit: OwnFit | None
    sides: Sequence[Side]


@dataclass(frozen=True)
class Comparison:
    anchor: Anchor
    people: Sequence[Person]  # between groups, the first group's and then the second's
    n_first: int | None = None  # the size of the first group; None where people have both sides
    polarity: int | None = None

    @property
    def sides(self) -> Sides:
        if self.n_first is None:
            return Sides([one.sides[0] for one in self.people], [one.sides[1] for one in self.people], True)
        everyone = [one.sides[0] for one in self.people]
        return Sides(everyone[: self.n_first], everyone[self.n_first :], False)

    @property
    def fits(self) -> list[OwnFit | None]:
        return [person.fit for person in self.people]

    @property
    def sign(self) -> int:
        """The wave's: as given, or else that of all sides' average in the window."""
        anchor = self.anchor
        erp = np.mean([side.erp for person in self.people for side in person.sides], axis=0)
        return self.polarity or (
            -1 if erp[anchor.window].mean() < anchor.level(anchor.from_samples(erp)) else 1
        )

    @property
    def is_flat(self) -> bool:
        sides = [side for person in self.people for side in person.sides]
        largest = max(np.abs(side.measured).max() for side in sides)
        return all(np.abs(side.measured[:, 1:]).max() <= 1e-12 * largest for side in sides)
