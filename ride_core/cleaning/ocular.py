"""Estimate eye activity and its spread over the scalp, by regression or by ICA.

Both are fitted to data without their ERPs. An ERP that coincides with blinks would otherwise be taken for a
part of them (Gratton, Coles and Donchin, 1983).
"""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from ride_core.cleaning.blinks import forehead_trace
from ride_core.cleaning.traces import moving_mean
from ride_core.core.signals import Bools, Floats
from ride_core.core.threads import single_threaded_blas

LEAST_ICA_COMPONENTS = 4
LEAST_CORRELATION = 0.5
_MOST_ICA_COMPONENTS, _MOST_ICA_SAMPLES, _MOST_ICA_ROUNDS = 64, 100_000, 200
_ICA_TOLERANCE = 1e-6
_SAMPLES_PER_WEIGHT = 20
_SMOOTHING_S = 0.05
# Eye movements fade quickly over the scalp. What reaches a quarter of it at over this share of its size in
# the eye channels is the brain's or the reference's signal, which those channels pick up too.
_WIDEST_SPREAD = 0.15
# Saccades come in jerks, unlike the EEG, whose kurtosis is about 3. Such a source may spread twice as far.
_LEAST_KURTOSIS = 5.0
# A blink source's variance during blinks, over that between them.
_LEAST_BLINK_GAIN = 4.0
_FOREHEAD_GAIN = 3.0
_RANK_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Training:
    """(channels, samples), without drift, ERPs or large artefacts."""

    scalp: Floats
    eyes: Floats
    in_blink: Bools
    sfreq: float

    @property
    def calm(self) -> Bools:
        """Between the blinks."""
        return ~self.in_blink if _has_blinks(self) else np.ones_like(self.in_blink)


@dataclass(frozen=True)
class EyeSource:
    """Its part in the scalp channels is `pattern` times `weights` times the scalp and eye channels."""

    kind: str  # blinks, or other eye activity
    pattern: Floats
    weights: Floats
    correlation: float | None = None  # of an independent component, with the channel that chose it


def sources_by_regression(training: Training, forehead: list[int]) -> list[EyeSource]:
    """Blinks and eye movements spread differently, so each has its own regression."""
    # Fast noise in an eye channel would shrink the coefficients.
    data = moving_mean(np.vstack([training.scalp, training.eyes]), _SMOOTHING_S * training.sfreq)
    n_scalp, during, found = len(training.scalp), training.in_blink, []
    eyes = np.eye(len(data))[n_scalp:]
    if _has_blinks(training):
        weights = _blink_weights(data, eyes, forehead, during)
        pattern = _regress(data[:, during], weights[None] @ data[:, during])[:, 0]
        found.append(EyeSource("blinks", pattern[:n_scalp], weights))
        eyes = eyes - np.outer(pattern[n_scalp:], weights)
    # What is left of the eye channels, in mixtures ordered by how much of the scalp's signal they share.
    eyes = _principal_axes(eyes @ data, np.sum(data[n_scalp:] ** 2)) @ eyes
    if len(eyes):
        mixtures = np.linalg.svd(_regress(data[:n_scalp], eyes @ data), full_matrices=False)[2] @ eyes
        patterns = _regress(data, mixtures @ data).T
        found += [
            EyeSource("other eye activity", pattern[:n_scalp], weights)
            for pattern, weights in zip(patterns, mixtures, strict=True)
            if _is_eye_movement(pattern, n_scalp, (weights @ data)[training.calm])
        ]
    return found


def _is_eye_movement(pattern: Floats, n_scalp: int, course: Floats) -> bool:
    scalp, eyes = np.split(np.abs(pattern), [n_scalp])
    jerky = np.mean(course**4) > _LEAST_KURTOSIS * np.mean(course**2) ** 2
    return bool(np.percentile(scalp, 75) < _WIDEST_SPREAD * (2 if jerky else 1) * eyes.max(initial=0))


def _has_blinks(training: Training) -> bool:
    return bool(training.in_blink.any() and not training.in_blink.all())


def _principal_axes(data: Floats, scale: float | None = None) -> Floats:
    """As rows, without empty ones: a file may hold two electrodes and also their difference."""
    variances, axes = np.linalg.eigh(data @ data.T)
    return np.asarray(axes.T[variances > _RANK_TOLERANCE * (scale or variances.max())])


def _blink_weights(data: Floats, eyes: Floats, forehead: list[int], during: Bools) -> Floats:
    """The mixture of `eyes` with the clearest blinks: for electrodes around an eye, their difference."""
    from scipy.linalg import eigh

    def clearest(rows: Floats) -> tuple[float, Floats]:
        rows = _principal_axes(rows @ data) @ rows
        blinking, calm = (np.atleast_2d(np.cov(rows @ data[:, part])) for part in (during, ~during))
        gains, mixtures = eigh(blinking, calm + _RANK_TOLERANCE * blinking)
        return gains[-1], mixtures[:, -1] @ rows

    gain, weights = clearest(eyes)
    # An electrode below the eye needs one above it, or it carries the brain's signal at the reference.
    if forehead:
        paired_gain, paired = clearest(np.vstack([eyes, np.eye(len(data))[forehead].mean(axis=0)]))
        return paired if paired_gain > _FOREHEAD_GAIN * gain else weights
    return weights


def _as_raw(data: Floats, sfreq: float, types: Any) -> Any:
    return mne.io.RawArray(data, mne.create_info(len(data), sfreq, types), verbose="error")


def _regress(targets: Floats, regressors: Floats) -> Floats:
    """The coefficients, as (targets, regressors)."""
    raw = _as_raw(np.vstack([targets, regressors]), 1, ["misc"] * len(targets) + ["eog"] * len(regressors))
    return np.asarray(mne.preprocessing.EOGRegression(picks="misc", proj=False).fit(raw).coef_)


def count_ica_components(training: Training) -> int:
    """No more than the data's rank, which interpolation and a new reference lower, or their length allows."""
    rank = len(_principal_axes(np.vstack([training.scalp, training.eyes])))
    return min(rank, int(np.sqrt(len(training.in_blink) / _SAMPLES_PER_WEIGHT)), _MOST_ICA_COMPONENTS)


def sources_by_ica(training: Training, frontal: list[int], count: int, seed: int) -> list[EyeSource]:
    """The components that follow an eye channel or, where none shows the blinks, the frontal channels."""
    data, n_scalp = np.vstack([training.scalp, training.eyes]), len(training.scalp)
    unmixing, mixing = _fit_ica(data, training.sfreq, count, seed)
    guides = training.eyes
    if frontal and not eyes_show_blinks(training):
        guides = np.vstack([guides, forehead_trace(training.scalp, frontal)])
    guides, found = moving_mean(guides, _SMOOTHING_S * training.sfreq), []
    for weights, pattern in zip(unmixing, mixing.T, strict=True):
        course = moving_mean(weights @ data, _SMOOTHING_S * training.sfreq)
        correlation = float(np.abs(np.corrcoef(course, guides)[0, 1:]).max())
        if _follows_blinks(course, guides, training):
            found.append(EyeSource("blinks", pattern[:n_scalp], weights, correlation))
        elif _is_eye_movement(pattern, n_scalp, course[training.calm]) and correlation >= LEAST_CORRELATION:
            found.append(EyeSource("other eye activity", pattern[:n_scalp], weights, correlation))
    return sorted(found, key=lambda source: (source.kind, -(source.correlation or 0)))


def eyes_show_blinks(training: Training) -> bool:
    """False without eye channels, and where the vertical one came off and records only noise."""
    if not (len(training.eyes) and _has_blinks(training)):
        return bool(len(training.eyes))
    powers = moving_mean(training.eyes, _SMOOTHING_S * training.sfreq) ** 2
    during, between = (powers[:, own].mean(axis=1) for own in (training.in_blink, ~training.in_blink))
    return bool((during >= _LEAST_BLINK_GAIN * between).any())


def _follows_blinks(course: Floats, guides: Floats, training: Training) -> bool:
    """Judged during the blinks, so that a few are enough."""
    if not _has_blinks(training):
        return False
    during = training.in_blink
    gain = np.mean(course[during] ** 2) / np.mean(course[~during] ** 2)
    correlation = np.abs(np.corrcoef(course[during], guides[:, during])[0, 1:]).max()
    return bool(gain >= _LEAST_BLINK_GAIN and correlation >= LEAST_CORRELATION)


def _fit_ica(data: Floats, sfreq: float, count: int, seed: int) -> tuple[Floats, Floats]:
    """The unmixing (components, channels) and mixing (channels, components) matrices."""
    # Infomax does not force components to be uncorrelated, and so keeps more of the ERP out of the blinks'.
    options = {"max_iter": _MOST_ICA_ROUNDS, "w_change": _ICA_TOLERANCE}
    ica = mne.preprocessing.ICA(count, method="infomax", rng=seed, fit_params=options)
    some = data[:, :: -(-data.shape[1] // _MOST_ICA_SAMPLES)]
    # One thread, since the order of a sum would steer the iterations.
    with single_threaded_blas():
        ica.fit(_as_raw(some, sfreq, "eeg"), verbose="error")
    unmixing = ica.unmixing_matrix_ @ ica.pca_components_[:count] / ica.pre_whitener_.T
    return unmixing, ica.pre_whitener_ * ica.get_components()
