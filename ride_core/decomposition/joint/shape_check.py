"""Whether the conditions' C have one time course and one topography."""

from dataclasses import replace

import numpy as np
from scipy.special import chdtrc, fdtrc

from ride_core.core.errors import listing
from ride_core.core.signals import Floats
from ride_core.decomposition.joint.estimates import LastStep
from ride_core.decomposition.joint.hierarchy import ScoringStep
from ride_core.decomposition.joint.scalp import Topography, reading_of_c
from ride_core.decomposition.marginal.channels import ChannelCosines
from ride_core.decomposition.marginal.design import Design

_ALPHA = 0.01  # every participant is tested, so 5% would warn in most studies
_MOST_WAVES = 4  # only the best-measured changes of shape are tested, which keeps the test's power
_MOST_MAPS = 8  # likewise for the topography
# Clean data show the least difference. It must also be this large, as a share of C's size.
_LEAST_WAVE_MISFIT = 0.1
_LEAST_MAP_MISFIT = 0.3  # a map has many more noisy values than a shape


def shape_warning(
    last: LastStep, scalp: Topography, channels: ChannelCosines, names: list[str], timed: list[str]
) -> str | None:
    """Each of the `timed` conditions, in which C is clear, is tested against all others."""
    if len(timed) < 2:
        return None
    indices, alpha = [names.index(name) for name in timed], _ALPHA / (len(timed) if len(names) > 2 else 1)
    tests = {
        "time course": _waves_differ(last, indices, alpha),
        "topography": _maps_differ(last, scalp, channels, indices, alpha),
    }
    if not (kinds := [kind for kind, odd in tests.items() if odd]):
        return None
    odd = sorted({index for odd in tests.values() for index in odd})
    where = (
        "between the conditions"
        if len(odd) == len(names) or len(names) == 2
        else f"in {listing(repr(names[index]) for index in odd)}"
    )
    return (
        f"C's {' and '.join(kinds)} {'differ' if len(kinds) > 1 else 'differs'} {where}, so size, "
        "latency and "
        "jitter do not describe the whole difference, and may be biased. A slow wave or a second component "
        "in C's window can do this. Compare the waveforms, and try a narrower window."
    )


def slow_waves(last: LastStep, peak_ms: float, tmin_ms: float) -> Floats:
    """Each condition's drift under C's falling flank. It needs a group to be tested."""
    drift, (start_ms, stop_ms) = last.fit.model.terms[1], last.fit.model.terms[-1].sines.window_ms
    late, early = (
        drift.sines.at(np.linspace(*span_ms)).mean(axis=1)
        for span_ms in ((peak_ms, stop_ms), (max(tmin_ms, drift.sines.window_ms[0]), start_ms))
    )
    return np.asarray(last.parameters[:, drift.rows] @ (late - early))


def _waves_differ(last: LastStep, indices: list[int], alpha: float) -> list[int]:
    """Score tests for a shape of the condition's own, along the smoothest changes that can be seen."""
    fit, rows = last.fit, last.fit.layout.shape
    deviations = last.priors.deviation_variances.copy()
    deviations[fit.model.terms[1].rows] = 0  # or the drift would hide a slow wave
    priors = replace(last.priors, deviation_variances=deviations)
    step = ScoringStep(fit.shared, fit.deviations, last.gradients, last.informations, priors, last.held)
    scales, odd = np.sqrt(priors.variances[rows]), []
    for index in indices:
        information, move = (
            last.informations[index],
            step.shared + step.deviations[index] - fit.parameters[index],
        )
        scores = (last.gradients[index] - information @ move)[rows] * scales
        left = information[rows, rows] - information[rows] @ step.covariance_in(index) @ information[:, rows]
        variances, waves = np.linalg.eigh(left * np.outer(scales, scales))
        kept = np.flatnonzero(variances > 1e-6 * abs(variances[-1]))[-_MOST_WAVES:]
        misfit = ((scores @ waves[:, kept]) ** 2 / variances[kept]).sum()
        # The energy of the smaller side, this condition or the rest, limits what can be seen.
        energies = (
            last.informations[:, fit.layout.gain, fit.layout.gain] * fit.parameters[:, fit.layout.gain] ** 2
        )
        energy = energies[index] * (1 - energies[index] / energies.sum())
        if chdtrc(len(kept), misfit) < alpha and misfit - len(kept) > _LEAST_WAVE_MISFIT**2 * energy:
            odd.append(index)
    return odd


def _maps_differ(
    last: LastStep, scalp: Topography, channels: ChannelCosines, indices: list[int], alpha: float
) -> list[int]:
    """Hotelling's tests of each condition's own topography, along the broadest maps."""
    design, used, rows = scalp.design, channels.informative, last.fit.rows
    readings = [
        reading_of_c(Design(design.shared, design.varying[:, own]), scalp.precisions, scalp.weights[own])
        for own in rows
    ]
    parts = np.vecdot(scalp.left[used], np.concatenate(readings)).T
    spreads = (np.concatenate(readings) ** 2).sum(axis=1) / scalp.weights + np.finfo(float).tiny
    # Along C's own topography a difference is one of size.
    direction = scalp.topography[used] / np.linalg.norm(scalp.topography[used])
    parts -= np.outer(parts @ direction, direction)
    maps, precisions = (
        np.array([parts[own].sum(axis=0) for own in rows]),
        np.array([1 / spreads[own].sum() for own in rows]),
    )
    centred = (
        np.concatenate([parts[own] - parts[own].mean(axis=0) for own in rows]) / np.sqrt(spreads)[:, None]
    )
    dof = len(centred) - len(rows)
    variances, axes = np.linalg.eigh(centred.T @ centred / dof)
    kept = np.flatnonzero(variances > 1e-6 * abs(variances[-1]))[-min(_MOST_MAPS, len(used) - 1, dof // 4) :]
    odd = []
    for index in indices if len(used) > 1 and len(kept) else []:
        others = np.arange(len(rows)) != index
        difference = (maps[index] - np.average(maps[others], axis=0, weights=precisions[others])) @ axes[
            :, kept
        ]
        noise = variances[kept] * (1 / precisions[index] + 1 / precisions[others].sum())
        ratio = (difference**2 / noise).mean() * (dof - len(kept) + 1) / dof
        large = (difference**2 - noise).sum() > _LEAST_MAP_MISFIT**2 * (scalp.topography[used] ** 2).sum()
        if large and fdtrc(len(kept), dof - len(kept) + 1, ratio) < alpha:
            odd.append(index)
    return odd
