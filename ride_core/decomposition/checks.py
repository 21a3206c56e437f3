"""What can be said about a decomposition's options without its data."""

import math
from collections.abc import Collection, Mapping
from numbers import Integral, Real
from typing import Any

from ride_core.core.errors import RideError, did_you_mean, listing
from ride_core.core.signals import TIME_TOLERANCE_MS
from ride_core.decomposition.methods import METHODS
from ride_core.decomposition.problem import Options

LONGEST_STEP_MS = 25  # beyond it the 20 Hz low-pass of the separation lies above the Nyquist frequency
BASELINE_END_MS = 200  # components are baselined from 0 to here
SHORTEST_WINDOW_STEPS = 6  # leaves five samples, the fewest whose outer fifths hold one each


def check_options(
    windows_ms: Mapping[str, Any],
    *,
    epoch_ms: tuple[float, float],
    markers: Collection[str] = (),
    step_ms: float | None = None,
    latency_lowpass_hz: float = 4,
    max_lag_ms: float | Mapping[str, float] | None = None,
    method: str = "ride",
    sample_ms: float | None = None,
) -> None:
    """Raise RideError for options that no data could make right.

    Where the sample period is known, a window may overhang the epoch by one sample.
    """
    check_choice("method", method, tuple(METHODS))
    _check_names(windows_ms, markers)
    slack_ms = (sample_ms or 0) + TIME_TOLERANCE_MS
    first, last = epoch_ms
    if first > TIME_TOLERANCE_MS or last < BASELINE_END_MS - slack_ms:
        raise RideError(
            f"The epoch is {first:g} to {last:g} ms. It must start at or before 0 ms and last until at least "
            f"{BASELINE_END_MS} ms, because components are baselined there. Cut longer epochs."
        )
    step_ms = _checked_step(step_ms, sample_ms)
    nyquist_hz = 500 / step_ms if step_ms else math.inf
    if not (is_number(latency_lowpass_hz) and 0 < latency_lowpass_hz <= nyquist_hz):
        upper = f" and at most {nyquist_hz:g} Hz, half the working rate" if step_ms else ""
        raise RideError(f"latency_lowpass_hz is {latency_lowpass_hz!r}. It must be a number above 0{upper}.")

    windows = {name: _checked_window(name, window, step_ms) for name, window in windows_ms.items()}
    for name, (start, stop) in windows.items():
        if name != "r" and name not in markers and (start < first - slack_ms or stop > last + slack_ms):
            raise RideError(
                f"windows_ms['{name}'] is {start:g} to {stop:g} ms. It must lie inside the epoch, {first:g} "
                f"to {last:g} ms. Narrow the window, or cut longer epochs."
            )
    latent = {name: window for name, window in windows.items() if name not in ("s", "r", *markers)}
    radii_ms = max_lags_by_cluster(max_lag_ms, list(latent))
    METHODS[method].check(Options(latent, radii_ms, epoch_ms, sample_ms, step_ms, latency_lowpass_hz))


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def check_choice(setting: str, value: object, options: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in options:
        raise RideError(
            f"{setting} is {value!r}. It must be one of {listing(options)}.{did_you_mean(value, options)}"
        )


def check_whole_number(setting: str, value: Any, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise RideError(f"{setting} is {value!r}. It must be a whole number, {least} or more.")


def max_lags_by_cluster(max_lag_ms: Any, latent: list[str]) -> dict[str, float | None]:
    """Each latent cluster's search radius; None stands for the method's default."""
    given = max_lag_ms if isinstance(max_lag_ms, Mapping) else dict.fromkeys(latent, max_lag_ms)
    for name in given:
        if name not in latent:
            raise RideError(
                f"max_lag_ms names '{name}', which is not a cluster of unknown latency "
                f"({listing(latent) or 'there is none'}).{did_you_mean(name, latent)}"
            )
    for radius in given.values() if isinstance(max_lag_ms, Mapping) else [max_lag_ms]:
        if radius is not None and not (is_number(radius) and radius > 0):
            raise RideError(f"max_lag_ms holds {radius!r}. Give a number of ms above 0, or one per cluster.")
    return {name: None if given.get(name) is None else float(given[name]) for name in latent}


def _check_names(windows_ms: Mapping[str, Any], markers: Collection[str]) -> None:
    if not isinstance(windows_ms, Mapping) or not all(isinstance(name, str) and name for name in windows_ms):
        raise RideError("windows_ms must map names to windows, as in {'s': (0, 500), 'c': (100, 900)}.")
    for name in windows_ms:
        # 'R' would otherwise pass as a cluster of unknown latency.
        if name not in ("s", "r") and name.strip().lower() in ("s", "r"):
            raise RideError(f"windows_ms names '{name}'. Write it as '{name.strip().lower()}'.")
        if name in ("standard", "reconstructed", "r_realigned") or name.endswith("_stimulus_locked"):
            raise RideError(f"windows_ms names '{name}', which is taken by a result. Choose another name.")
    if "s" not in windows_ms:
        raise RideError("windows_ms has no 's'. Add the stimulus-locked cluster, as in 's': (0, 500).")
    for name in markers:
        if name in ("s", "r"):
            raise RideError(
                f"The marker '{name}' has a reserved name: 's' is locked to the stimulus and 'r' to rt_ms. "
                "Choose another name."
            )
        if name not in windows_ms:
            raise RideError(
                f"The marker '{name}' names no cluster of windows_ms ({listing(windows_ms)}). Give it a "
                f"window, or leave it out.{did_you_mean(name, windows_ms)}"
            )


def _checked_step(step_ms: float | None, sample_ms: float | None) -> float | None:
    if sample_ms is not None and sample_ms > LONGEST_STEP_MS + TIME_TOLERANCE_MS:
        raise RideError(
            f"sfreq is {1000 / sample_ms:g} Hz. It must be at least {1000 / LONGEST_STEP_MS:g} Hz, for a "
            f"step of at most {LONGEST_STEP_MS} ms."
        )
    if step_ms is None:
        return sample_ms
    if not (
        is_number(step_ms)
        and step_ms > 0
        and (sample_ms or 0) - TIME_TOLERANCE_MS <= step_ms <= LONGEST_STEP_MS
    ):
        shortest = f"the sample period, {sample_ms:.10g} ms," if sample_ms else "the sample period"
        raise RideError(f"step_ms is {step_ms!r}. It must lie between {shortest} and {LONGEST_STEP_MS} ms.")
    return step_ms


def _checked_window(name: str, window: Any, step_ms: float | None) -> tuple[float, float]:
    try:
        start, stop = window
    except (TypeError, ValueError):
        start = stop = None
    if not (is_number(start) and is_number(stop) and start < stop):
        raise RideError(f"windows_ms['{name}'] is {window!r}. Give two times in ms, the earlier first.")
    # No cluster is as brief as this, whereas any window given in seconds is.
    shortest_ms = max(SHORTEST_WINDOW_STEPS * (step_ms or 0), 5)
    if stop - start < shortest_ms - TIME_TOLERANCE_MS:
        raise RideError(
            f"windows_ms['{name}'] is {start:g} to {stop:g} ms, which is too short. It must span at least "
            f"{shortest_ms:g} ms. Widen it, and give it in ms, not seconds."
        )
    return float(start), float(stop)
