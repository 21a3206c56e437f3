"""`compare_conditions`: check a request for the joint fit, and run it."""

import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ride_core.core.errors import RideError, RideWarning, did_you_mean, listing
from ride_core.core.polarity import polarity_sign
from ride_core.core.signals import TIME_TOLERANCE_MS
from ride_core.core.trials import Trials, as_trials, check_sizes
from ride_core.decomposition import checks
from ride_core.decomposition.api import checked_problem
from ride_core.decomposition.joint.result import JointFit
from ride_core.decomposition.methods import MARGINAL_SHORTEST_EPOCH_MS, MARGINAL_SHORTEST_WINDOW_MS

if TYPE_CHECKING:
    from ride_core.decomposition.joint.analysis import JointAnalysis


def compare_conditions(
    data: Mapping[str, Any],
    windows_ms: Mapping[str, Sequence[float]],
    *,
    rt_ms: Mapping[str, ArrayLike | None] | None = None,
    markers_ms: Mapping[str, Mapping[str, ArrayLike]] | None = None,
    channels: Sequence[int | str] | None = None,
    sfreq: float | None = None,
    tmin_ms: float | None = None,
    polarity: str | int | None = None,
    max_lag_ms: float | Mapping[str, float] | None = None,
    latency_channels: Sequence[int | str] | None = None,
) -> JointFit:
    """Find whether one participant's component C is larger, later or more variable in some conditions.

    The conditions share C's shape and topography. Each has its own size, latency, jitter, noise, S and R.

    Args:
        data: For each of two conditions or more, an array (trials, channels, samples) or `mne.Epochs`.
        windows_ms: As for `decompose`, with exactly one cluster of unknown latency.
        rt_ms: By condition, each trial's response time. A condition that is left out has no R.
        markers_ms: By condition and then by cluster, each trial's time of further known events.
        channels: Indices or names of the channels in whose mean the size is taken. By default the one
            where C is largest.
        sfreq: The sampling rate of arrays, in Hz.
        tmin_ms: The time of the arrays' first sample.
        polarity: `positive` (or 1) for C's largest positive peak in `channels`, `negative` (or -1) for its
            largest negative one. By default the larger of the two.
        max_lag_ms: How far C may lie from its mean latency. By default half its window.
        latency_channels: The channels that C is looked for in. By default all of an array, and the brain
            channels that are good in all of the Epochs.

    Raises:
        RideError: For bad input, naming the cause and the remedy.
    """
    if not isinstance(data, Mapping) or len(data) < 2:
        raise RideError(
            "data must map two conditions or more to their trials, as in {'old': ..., 'new': ...}."
        )
    result = analyse_conditions(
        data,
        windows_ms,
        rt_ms=rt_ms,
        markers_ms=markers_ms,
        channels=channels,
        sfreq=sfreq,
        tmin_ms=tmin_ms,
        polarity=polarity,
        max_lag_ms=max_lag_ms,
        latency_channels=latency_channels,
    ).result
    for message in result.warnings:
        warnings.warn(message, RideWarning, stacklevel=2)
    return result


def why_not_applicable(
    windows_ms: Mapping[str, Sequence[float]],
    markers: Collection[str] = (),
    epoch_ms: Sequence[float] | None = None,
) -> str | None:
    """A sentence, or None where the joint fit applies."""
    latent = [name for name in windows_ms if name not in ("s", "r", *markers)]
    if len(latent) != 1:
        found = f"{len(latent)}: {listing(latent)}" if latent else "none"
        return f"The joint fit needs one cluster of unknown latency, such as 'c', and windows_ms has {found}."
    start_ms, stop_ms = windows_ms[latent[0]]
    if stop_ms - start_ms < MARGINAL_SHORTEST_WINDOW_MS - TIME_TOLERANCE_MS:
        return (
            f"The joint fit needs a window of at least {MARGINAL_SHORTEST_WINDOW_MS} ms for '{latent[0]}', "
            f"which has {stop_ms - start_ms:g}."
        )
    if epoch_ms is not None and epoch_ms[1] - epoch_ms[0] < MARGINAL_SHORTEST_EPOCH_MS - TIME_TOLERANCE_MS:
        return (
            f"The joint fit learns the noise from epochs of at least {MARGINAL_SHORTEST_EPOCH_MS} ms, and "
            f"these last {epoch_ms[1] - epoch_ms[0]:g}."
        )
    return None


def analyse_conditions(
    data: Mapping[str, Any],
    windows_ms: Mapping[str, Sequence[float]],
    *,
    rt_ms: Mapping[str, ArrayLike | None] | None = None,
    markers_ms: Mapping[str, Mapping[str, ArrayLike]] | None = None,
    channels: Sequence[int | str] | None = None,
    sfreq: float | None = None,
    tmin_ms: float | None = None,
    polarity: str | int | None = None,
    max_lag_ms: float | Mapping[str, float] | None = None,
    latency_channels: Sequence[int | str] | None = None,
) -> "JointAnalysis":
    """As `compare_conditions`, for one condition or more, with no warning and with the trials kept."""
    from ride_core.decomposition.joint.analysis import JointAnalysis

    sign = polarity_sign(polarity)
    rts, markers = _by_condition("rt_ms", rt_ms, data), _by_condition("markers_ms", markers_ms, data)
    if not all(isinstance(own, Mapping) for own in markers.values()):
        raise RideError("markers_ms must map conditions to their markers, as in {'old': {'cue': times}}.")
    check_sizes(data.values(), sfreq)
    sets = {}
    for name, own in data.items():
        with _in_condition(name):
            sets[name] = as_trials(own, sfreq, tmin_ms)
    first = _checked_alike(sets)
    events = {marker for own in markers.values() for marker in own}
    _check_windows(windows_ms, events, first)
    if "r" in windows_ms and not rts:
        raise RideError("windows_ms has 'r', but rt_ms is not given. Give the RTs, or leave 'r' out.")

    usable = [
        set(each.channel_indices(latency_channels, "latency_channels").tolist()) for each in sets.values()
    ]
    if not (common := sorted(set.intersection(*usable))):
        raise RideError("No channel is good in all conditions. Repair the bad ones, or set latency_channels.")
    problems = {}
    for name, trials in sets.items():
        lacking = events.difference(markers.get(name, ())) | (set() if name in rts else {"r"})
        with _in_condition(name):
            problems[name] = checked_problem(
                trials,
                {cluster: window for cluster, window in windows_ms.items() if cluster not in lacking},
                rt_ms=rts.get(name),
                markers_ms=markers.get(name),
                method="marginal",
                max_lag_ms=max_lag_ms,
                latency_channels=common,
            )
    return JointAnalysis(
        problems, None if channels is None else first.channel_indices(channels, "channels"), sign
    )


@contextmanager
def _in_condition(name: str) -> Iterator[None]:
    try:
        yield
    except RideError as error:
        raise RideError(f"Condition {name!r}: {error}") from None


def _by_condition(setting: str, given: Any, data: Mapping[str, Any]) -> dict[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise RideError(f"{setting} must be a dictionary with the conditions as its keys: {listing(data)}.")
    for name in given or {}:
        if name not in data:
            raise RideError(
                f"{setting} names {name!r}, which is not among the conditions ({listing(data)})."
                f"{did_you_mean(name, map(str, data))}"
            )
    return {name: own for name, own in (given or {}).items() if own is not None}


def _checked_alike(sets: dict[str, Trials]) -> Trials:
    (first_name, first), *others = sets.items()
    for name, other in others:
        same_times = len(other.times_ms) == len(first.times_ms) and np.allclose(
            other.times_ms, first.times_ms, atol=1e-3
        )
        for same, fault, remedy in (
            (
                (other.info is None) == (first.info is None),
                "are Epochs and an array",
                "Give both in one form",
            ),
            (same_times, "differ in their samples' times", "Cut and resample them alike"),
            (
                other.data.shape[1] == first.data.shape[1] and other.ch_names == first.ch_names,
                "differ in their channels",
                "Give the same channels in the same order",
            ),
        ):
            if not same:
                raise RideError(f"Conditions {first_name!r} and {name!r} {fault}. {remedy}.")
    return first


def _check_windows(windows_ms: Any, markers: Collection[str], trials: Trials) -> None:
    epoch_ms = float(trials.times_ms[0]), float(trials.times_ms[-1])
    checks.check_options(windows_ms, epoch_ms=epoch_ms, markers=markers, sample_ms=trials.sample_ms)
    if reason := why_not_applicable(windows_ms, markers, (epoch_ms[0], epoch_ms[1] + trials.sample_ms)):
        raise RideError(f"{reason} Change that, or use `decompose`.")
