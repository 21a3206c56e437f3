"""How much of a contrast's standard ERP each of C's size, latency and jitter accounts for."""

from itertools import permutations
from typing import TYPE_CHECKING

import numpy as np

from ride_core.core.signals import Floats
from ride_core.participant.joint_values import JOINT_QUANTITIES
from ride_core.settings.contrasts import Contrast

if TYPE_CHECKING:
    from ride_core.decomposition.joint.result import JointFit

REST = "rest"


def effect_parts(fit: "JointFit", sides: Contrast) -> dict[str, Floats]:
    """Waveforms that add up to the contrast of the standard ERPs; none if a quantity is undetermined."""
    values = {
        side: {name: getattr(fit, quantity.field)[side] for name, quantity in JOINT_QUANTITIES.items()}
        for side in sides
    }
    if not all(np.isfinite(list(own.values())).all() for own in values.values()):
        return {}
    middle = {name: float(np.mean([own[name] for own in values.values()])) for name in JOINT_QUANTITIES}
    shares = [_shares(fit, side, middle, values[side]) for side in sides]
    parts = {name: sides.combine(share[name] for share in shares) for name in JOINT_QUANTITIES}
    return parts | {REST: sides.combine(fit.standard[side] for side in sides) - sum(parts.values())}


def _shares(
    fit: "JointFit", condition: str, start: dict[str, float], end: dict[str, float]
) -> dict[str, Floats]:
    """What each quantity adds to the blurred C, averaged over the orders in which they can be changed."""
    known: dict[frozenset[str], Floats] = {}

    def blurred(changed: tuple[str, ...]) -> Floats:
        if (key := frozenset(changed)) not in known:
            given = {
                one.field: (end if name in key else start)[name] for name, one in JOINT_QUANTITIES.items()
            }
            known[key] = fit.expected_c(condition, **given)
        return known[key]

    orders = list(permutations(JOINT_QUANTITIES))
    return {
        name: np.mean(
            [
                blurred(order[: order.index(name) + 1]) - blurred(order[: order.index(name)])
                for order in orders
            ],
            axis=0,
        )
        for name in JOINT_QUANTITIES
    }
