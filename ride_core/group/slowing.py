"""How much of an effect on RT had arisen by the time of C: the question of Smulders et al. (1994)."""

import numpy as np
from scipy.special import stdtrit

from ride_core.core.results import Row
from ride_core.core.signals import Floats
from ride_core.group.behaviour import RT
from ride_core.group.tests.paired import paired_test
from ride_core.group.values import GroupValues, Test, attendance, enough
from ride_core.settings.study import Settings

C_LATENCY = ("latency", "joint_c")


def slowing_rows(observed: GroupValues, behaviour: GroupValues, settings: Settings) -> list[Row]:
    """The RT effect and its parts, all in the participants who have both an RT and a latency."""
    rows = []
    for test, rts in behaviour.tests(settings.contrasts):
        if test.score != RT:
            continue
        sides = settings.contrasts[test.contrast]
        latencies = observed.differences(Test(test.contrast, *C_LATENCY, test.session), sides)
        missing = observed.missing(C_LATENCY, sides, test.session)
        both = [who for who in rts if who in latencies]
        if not enough(len(both), len(missing)):
            continue
        rt, latency = (np.array([values[who] for who in both]) for values in (rts, latencies))
        about = {"contrast": test.contrast, "session": test.session, "n": len(both)}
        about |= attendance(len(both), missing, withheld=False)
        for part, values in (("rt", rt), ("up_to_c", latency), ("after_c", rt - latency)):
            rows.append({**about, "part": part, "unit": "ms", **paired_test(values)})
        if share := ratio_of_means(100 * latency, rt):
            rows.append({**about, "part": "share_up_to_c", "unit": "%", **share})
    return rows


def ratio_of_means(numerator: Floats, denominator: Floats) -> Row:
    """With Fieller's 95% interval. Nothing where the denominator's interval holds 0: any ratio would fit."""
    n, top, bottom = len(numerator), numerator.mean(), denominator.mean()
    spread = np.cov(numerator, denominator) / n * stdtrit(n - 1, 0.975) ** 2
    a, b, c = bottom**2 - spread[1, 1], top * bottom - spread[0, 1], top**2 - spread[0, 0]
    if a <= 0:
        return {}
    reach = np.sqrt(max(b**2 - a * c, 0))
    return {"mean_difference": top / bottom, "ci_low": (b - reach) / a, "ci_high": (b + reach) / a}
