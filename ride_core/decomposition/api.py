"""`decompose`: check a request, and hand it to its method."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ride_core.core.errors import RideError, RideWarning, listing
from ride_core.core.limits import IMPLAUSIBLE_RT
from ride_core.core.signals import TIME_TOLERANCE_MS, Floats
from ride_core.core.threads import Workers, single_threaded_blas
from ride_core.core.trials import Trials, as_trials
from ride_core.decomposition import checks
from ride_core.decomposition.methods import METHODS
from ride_core.decomposition.problem import Cluster, Problem
from ride_core.decomposition.result import Decomposition

EARLIEST_RESPONSE_WINDOW_MS = 200


def decompose(
    data: Any,
    windows_ms: Mapping[str, Sequence[float]],
    *,
    rt_ms: ArrayLike | None = None,
    markers_ms: Mapping[str, ArrayLike] | None = None,
    sfreq: float | None = None,
    tmin_ms: float | None = None,
    method: str = "ride",
    step_ms: float | None = None,
    latency_lowpass_hz: float = 4,
    max_lag_ms: float | Mapping[str, float] | None = None,
    latency_channels: Sequence[int | str] | None = None,
    template: Literal["woody", "hann"] = "woody",
    peak: Literal["nearest", "largest"] = "nearest",
    seed: int = 0,
    ridge: float | None = None,
    threads: int = 1,
) -> Decomposition:
    """Separate single trials into component clusters that differ in what they are time-locked to.

    Args:
        data: An array (trials, channels, samples), or `mne.Epochs`. It is never changed.
        windows_ms: Each cluster's window. `s` is locked to the stimulus and `r` to the response; any other
            name has an unknown latency unless `markers_ms` gives it. The windows of `r` and of markers
            count from their event, the others from the stimulus.
        rt_ms: Each trial's response time. With Epochs, it may name a metadata column that is in ms.
        markers_ms: Each trial's time of further known events, by cluster, or such a column's name.
        sfreq: The sampling rate of an array, in Hz.
        tmin_ms: The time of an array's first sample.
        method: `ride`, `regression` or `marginal`.
        step_ms: The working resolution; by default the sample period. Samples are picked, not filtered.
        latency_lowpass_hz: The low-pass under which latencies are estimated.
        max_lag_ms: The search radius, for all clusters of unknown latency or by name. For RIDE the default
            and the limit is half the window.
        latency_channels: Indices or names of the channels that latencies are estimated on. By default all
            of an array, and the good brain channels of Epochs.
        template: What the first latencies are matched to: the other trials (`woody`) or a bump (`hann`).
        peak: Which peak of a trial's match is its latency: the `nearest` to the last, or the `largest`.
        seed: Seeds the latency drawn for a trial whose match has no peak.
        ridge: The penalty of `regression`.
        threads: The most threads to use. The result does not depend on it.

    Raises:
        RideError: For bad input, naming the cause and the remedy.
    """
    problem = checked_problem(
        data,
        windows_ms,
        rt_ms=rt_ms,
        markers_ms=markers_ms,
        sfreq=sfreq,
        tmin_ms=tmin_ms,
        method=method,
        step_ms=step_ms,
        latency_lowpass_hz=latency_lowpass_hz,
        max_lag_ms=max_lag_ms,
        latency_channels=latency_channels,
        template=template,
        peak=peak,
        seed=seed,
        ridge=ridge,
        threads=threads,
    )
    # Imported before BLAS is pinned, since a method may load another BLAS.
    solve = METHODS[method].load_solver()
    with single_threaded_blas():
        result = _with_request(solve(problem), problem, windows_ms)
    # Copied only now, into memory that the solver no longer needs.
    result = replace(result, trials=_detached(result.trials, data, threads))
    if "r" in windows_ms and windows_ms["r"][0] > 0:
        message = (
            "The window of 'r' starts after the response. It counts from the response, not from the stimulus."
        )
        result = replace(result, warnings=(*result.warnings, message))
    for message in result.warnings:
        warnings.warn(message, RideWarning, stacklevel=2)
    return result


def checked_problem(
    data: Any,
    windows_ms: Mapping[str, Sequence[float]],
    *,
    rt_ms: ArrayLike | None = None,
    markers_ms: Mapping[str, ArrayLike] | None = None,
    sfreq: float | None = None,
    tmin_ms: float | None = None,
    method: str = "ride",
    step_ms: float | None = None,
    latency_lowpass_hz: float = 4,
    max_lag_ms: float | Mapping[str, float] | None = None,
    latency_channels: Sequence[int | str] | None = None,
    template: Literal["woody", "hann"] = "woody",
    peak: Literal["nearest", "largest"] = "nearest",
    seed: int = 0,
    ridge: float | None = None,
    threads: int = 1,
) -> Problem:
    """The arguments of `decompose`, checked and in the form that a solver takes."""
    checks.check_choice("template", template, ("woody", "hann"))
    checks.check_choice("peak", peak, ("nearest", "largest"))
    checks.check_whole_number("seed", seed, 0)
    checks.check_whole_number("threads", threads, 1)
    if markers_ms is not None and not isinstance(markers_ms, Mapping):
        raise RideError("markers_ms must map the names of clusters to one time per trial.")
    trials = as_trials(data, sfreq, tmin_ms)
    checks.check_options(
        windows_ms,
        epoch_ms=_epoch_ms(trials),
        markers=tuple(markers_ms or ()),
        step_ms=step_ms,
        latency_lowpass_hz=latency_lowpass_hz,
        max_lag_ms=max_lag_ms,
        method=method,
        sample_ms=trials.sample_ms,
    )
    _check_ridge(ridge, method)
    if tmin_ms is not None and -trials.sample_ms + TIME_TOLERANCE_MS < trials.tmin_ms < -TIME_TOLERANCE_MS:
        message = f"tmin_ms is {tmin_ms:g}, less than a sample before 0. If that is seconds, give it in ms."
        warnings.warn(message, RideWarning, stacklevel=3)
    if len(trials.data) < len(windows_ms):
        raise RideError(
            f"There are {len(trials.data)} trials for {len(windows_ms)} clusters in windows_ms. Separating "
            "them needs at least as many trials as clusters, and in practice dozens."
        )
    rt = None if rt_ms is None else checked_rt(trials, rt_ms)
    step_ms = trials.sample_ms if step_ms is None else float(step_ms)
    if abs(step_ms - trials.sample_ms) <= TIME_TOLERANCE_MS:
        step_ms = trials.sample_ms
    return Problem(
        clusters=_clusters(trials, windows_ms, rt, markers_ms or {}, max_lag_ms, step_ms),
        latency_channels=trials.channel_indices(latency_channels, "latency_channels"),
        trials=trials,
        rt_ms=rt,
        step_ms=step_ms,
        latency_lowpass_hz=float(latency_lowpass_hz),
        template=template,
        peak=peak,
        ridge=None if ridge is None else float(ridge),
        seed=int(seed),
        threads=int(threads),
    )


def _with_request(
    result: Decomposition, problem: Problem, windows_ms: Mapping[str, Sequence[float]]
) -> Decomposition:
    """The result with what was asked for, which its plots, its table and its MATLAB file need."""
    return replace(
        result,
        windows_ms={cluster.name: cluster.window_ms for cluster in problem.clusters},
        rt_ms=problem.rt_ms,
        markers_ms={
            cluster.name: cluster.marker_ms
            for cluster in problem.clusters
            if cluster.kind == "marker" and cluster.marker_ms is not None
        },
        options={
            "windows_ms": {name: tuple(map(float, window)) for name, window in windows_ms.items()},
            "step_ms": problem.step_ms,
            "latency_lowpass_hz": problem.latency_lowpass_hz,
            "latency_channels": problem.latency_channels.tolist(),
        },
    )


def _epoch_ms(trials: Trials) -> tuple[float, float]:
    return trials.tmin_ms, trials.tmin_ms + (trials.data.shape[2] - 1) * trials.sample_ms


def _detached(trials: Trials, source: Any, threads: int) -> Trials:
    """The result keeps its trials, so they must not be memory that the caller may overwrite."""
    converted = isinstance(source, np.ndarray) and not np.may_share_memory(source, trials.data)
    if converted or isinstance(source, Trials):
        return trials
    own = np.empty_like(trials.data)
    with Workers(threads) as workers:
        parts = list(zip(np.array_split(own, threads), np.array_split(trials.data, threads), strict=True))
        workers.map(lambda part: np.copyto(*part), parts)
    own.flags.writeable = False
    return replace(trials, data=own)


def _check_ridge(ridge: float | None, method: str) -> None:
    if ridge is None:
        return
    if "ridge" not in METHODS[method].options:
        raise RideError(f"ridge belongs to method 'regression', but method is '{method}'. Leave it out.")
    if not (checks.is_number(ridge) and ridge >= 0):
        raise RideError(f"ridge is {ridge!r}. It must be a number, 0 or more.")


def checked_rt(trials: Trials, rt_ms: ArrayLike, within_epoch: bool = True) -> Floats:
    rt = trials.per_trial(rt_ms, "rt_ms")
    _refuse_trials("rt_ms", ~np.isfinite(rt), "is missing")
    _refuse_trials("rt_ms", rt <= 0, "is zero or negative")
    if np.median(rt) < IMPLAUSIBLE_RT:
        raise RideError(f"rt_ms has a median of {np.median(rt):g}, which looks like seconds. Give it in ms.")
    last = _epoch_ms(trials)[1] if within_epoch else np.inf
    _refuse_trials(
        "rt_ms", rt > last + TIME_TOLERANCE_MS, f"is past the end of the epoch, {last:g} ms,", longer=True
    )
    return rt


def _checked_marker(trials: Trials, name: str, times_ms: ArrayLike) -> Floats:
    setting = f"markers_ms['{name}']"
    times = trials.per_trial(times_ms, setting)
    _refuse_trials(setting, ~np.isfinite(times), "is missing")
    first, last = _epoch_ms(trials)
    outside = (times < first - TIME_TOLERANCE_MS) | (times > last + TIME_TOLERANCE_MS)
    _refuse_trials(setting, outside, f"is outside the epoch, {first:g} to {last:g} ms,", longer=True)
    if 0 < np.abs(times).max() <= last / 1000:
        raise RideError(f"{setting} is at most {times.max():g}, which looks like seconds. Give it in ms.")
    return times


def _refuse_trials(setting: str, faulty: Any, fault: str, longer: bool = False) -> None:
    if faulty.any():
        raise RideError(
            f"{setting} {fault} in trials {listing(np.flatnonzero(faulty))} (counted from 0). "
            f"Drop them{', or cut longer epochs' if longer else ''}."
        )


def _clusters(
    trials: Trials,
    windows_ms: Mapping[str, Sequence[float]],
    rt: Floats | None,
    markers_ms: Mapping[str, ArrayLike],
    max_lag_ms: float | Mapping[str, float] | None,
    step_ms: float,
) -> tuple[Cluster, ...]:
    first, last = _epoch_ms(trials)

    def fixed(name: str) -> tuple[float, float]:
        start, stop = windows_ms[name]
        return max(float(start), first), float(stop)

    def moved(name: str, times: Floats, earliest: float) -> tuple[float, float]:
        median = float(np.median(times))
        start, stop = (min(max(float(end) + median, earliest), last) for end in windows_ms[name])
        if stop - start < checks.SHORTEST_WINDOW_STEPS * step_ms - TIME_TOLERANCE_MS:
            raise RideError(
                f"windows_ms['{name}'] counts from its event, whose median is {median:g} ms. Too little of "
                f"it then lies within the allowed {earliest:g} to {last:g} ms. Move or widen the window."
            )
        return start, stop

    middle = [name for name in windows_ms if name not in ("s", "r")]
    radii = checks.max_lags_by_cluster(max_lag_ms, [name for name in middle if name not in markers_ms])
    clusters = [Cluster("s", "stimulus", fixed("s"))]
    for name in middle:
        if name in markers_ms:
            times = _checked_marker(trials, name, markers_ms[name])
            clusters.append(Cluster(name, "marker", moved(name, times, first), times))
        else:
            clusters.append(Cluster(name, "latent", fixed(name), max_lag_ms=radii[name]))
    if "r" in windows_ms:
        if rt is None:
            raise RideError("windows_ms has 'r', but rt_ms is not given. Give the RTs, or leave 'r' out.")
        clusters.append(Cluster("r", "response", moved("r", rt, EARLIEST_RESPONSE_WINDOW_MS), rt))
    return tuple(clusters)
