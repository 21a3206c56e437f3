"""The test of a latency contrast on grand averages that each leave one participant out."""

import numpy as np

from ride_core.core.results import Row
from ride_core.core.signals import Floats
from ride_core.group.averages import common_ground
from ride_core.group.tests.correction import corrected
from ride_core.group.tests.paired import paired_test
from ride_core.group.time_courses import time_courses
from ride_core.group.values import attendance, enough
from ride_core.participant.measure_values import JOINT_RECONSTRUCTED, SessionSummary
from ride_core.settings.contrasts import Contrast
from ride_core.settings.measures import Measure
from ride_core.settings.study import Settings


def jackknife_tests(summaries: list[SessionSummary], settings: Settings) -> list[Row]:
    rows = []
    for name, measure in settings.measures.items():
        if measure.unit != "ms":
            continue
        times_ms = common_ground([summary.session for summary in summaries if summary.conditions]).times_ms
        sample = time_courses(summaries, settings, name)
        for test, present, missing in sample.attempts(settings.contrasts):
            if test.waveform == JOINT_RECONSTRUCTED:  # its conditions have one latency by construction
                continue
            sides, withheld = settings.contrasts[test.contrast], not enough(len(present), len(missing))
            row = test.row() | {"n": len(present)} | attendance(len(present), missing, withheld)
            if not withheld:
                row |= jackknife_test(
                    sample.stacked(test.score, sides, test.session)[1], times_ms, measure, sides
                )
            rows.append(row)
    return corrected(rows, settings)


def jackknife_test(erps: Floats, times_ms: Floats, measure: Measure, sides: Contrast) -> Row:
    """`erps` is (participants, conditions, samples)."""
    n = len(erps)
    differences = sides.combine(measure.of((erps.sum(axis=0) - erps) / (n - 1), times_ms, "").T)
    if lacking := np.isnan(differences).sum():
        return {
            "note": f"Withheld. No value in {lacking} of {n} leave-one-out averages ({measure.why_missing})."
        }
    # Spreading them out by n - 1 divides t by n - 1, which is the correction, and widens the interval alike.
    return paired_test(differences.mean() + (n - 1) * (differences - differences.mean()))
