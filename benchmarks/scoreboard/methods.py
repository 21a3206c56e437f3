"""What each method makes of one participant."""

import time
import warnings
from typing import NamedTuple

import numpy as np

from benchmarks.scoreboard.cases import Participant
from ride_core.core.errors import RideWarning
from ride_core.core.signals import Floats, window_slice
from ride_core.decomposition.api import decompose
from ride_core.timing.trials.api import METHODS, estimate_latencies

_WINDOWS_MS = {"s": (0, 400), "c": (150, 850)}
_RESPONSE_WINDOW_MS = (-300, 300)
# Regression has no C, so its S must hold it.
_REGRESSION_WINDOWS_MS = {"s": (0, 850)}
_PEAK_WINDOW_MS = (250, 700)


class Score(NamedTuple):
    """NaN stands for what a method does not estimate."""

    amplitude_uv: float = np.nan
    c_uv: float = np.nan
    jitter_ms: float = np.nan
    latency_error_ms: float = np.nan
    determined: float = np.nan
    cpu_ms: float = np.nan


def scores(participant: Participant) -> dict[str, Score]:
    """By method. `truth` holds the right answers, and `blurred` the standard ERP without noise."""
    data, channel, rt_ms, lags_ms = (
        participant.data,
        participant.channel,
        participant.rt_ms,
        participant.lags_ms,
    )
    axis = {"sfreq": participant.sfreq, "tmin_ms": participant.tmin_ms}
    times_ms = participant.tmin_ms + np.arange(data.shape[-1]) * 1000 / participant.sfreq
    measured = window_slice(times_ms, participant.measure_ms)

    def mean_uv(waveform: Floats) -> float:
        return float(waveform[measured].mean())

    def error_ms(latencies_ms: Floats) -> float:
        return float(np.nanstd(latencies_ms - lags_ms))

    found = {
        "truth": Score(mean_uv(participant.erp), mean_uv(participant.c), lags_ms.std(ddof=1)),
        "blurred": Score(mean_uv(participant.blurred)),
        "standard": Score(mean_uv(data[:, channel].mean(axis=0)), latency_error_ms=error_ms(0 * lags_ms)),
    }
    response = {} if rt_ms is None else {"r": _RESPONSE_WINDOW_MS}
    with warnings.catch_warnings(action="ignore", category=RideWarning):
        for method in ("ride", "marginal"):
            start_s = time.process_time()
            result = decompose(data, _WINDOWS_MS | response, rt_ms=rt_ms, method=method, **axis)
            found[method] = Score(
                mean_uv(result.reconstructed[channel]),
                mean_uv(result.components["c"][channel]),
                result.jitter_ms["c"],
                error_ms(result.latencies_ms["c"]),
                result.jitter_determined.get("c", np.nan),
                1000 * (time.process_time() - start_s),
            )
        result = decompose(data, _REGRESSION_WINDOWS_MS | response, rt_ms=rt_ms, method="regression", **axis)
        found["regression"] = Score(mean_uv(result.reconstructed[channel]))
        for method in METHODS:
            channels = None if method == "topography" else [channel]
            estimate = estimate_latencies(data, method, window_ms=_PEAK_WINDOW_MS, channels=channels, **axis)
            found[method] = Score(
                mean_uv(estimate.aligned[channel]),
                jitter_ms=estimate.sd_ms,
                latency_error_ms=error_ms(estimate.latency_ms),
            )
    # The line is fitted to the true lags, so no real use of RT alone can do better with a line.
    line_ms = np.nan * lags_ms if rt_ms is None else np.polyval(np.polyfit(rt_ms, lags_ms, 1), rt_ms)
    found["RT alone"] = Score(latency_error_ms=float(np.std(line_ms - lags_ms)))
    return found
