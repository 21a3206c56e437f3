"""`estimate_latencies`: one latency per trial, by any of the single-trial methods."""

import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from numpy.typing import ArrayLike

from ride_core.core.errors import RideError, RideWarning, listing
from ride_core.core.polarity import polarity_word
from ride_core.core.trials import Trials, as_trials
from ride_core.timing.checks import checked_choice, checked_rts, checked_size, checked_window
from ride_core.timing.trials.result import LatencyEstimate, summarise
from ride_core.timing.trials.search import Search

# Each is a module beside this one, with DEFAULTS for the options it takes and a function `pick`.
METHODS = ("peak", "template", "woody", "topography")
FITS = ("covariance", "correlation")


def estimate_latencies(
    data: Any,
    method: str = "peak",
    *,
    window_ms: tuple[float, float],
    channels: Sequence[int | str] | None = None,
    sfreq: float | None = None,
    tmin_ms: float | None = None,
    polarity: str | int | None = None,
    lowpass_hz: float | None = None,
    template_ms: float | None = None,
    fit: str | None = None,
    noise_window_ms: tuple[float, float] | None = None,
    rt_ms: ArrayLike | None = None,
) -> LatencyEstimate:
    """Estimate when a component peaks in each trial. An option that the method does not use is refused.

    Args:
        data: An array (trials, channels, samples), or `mne.Epochs`. It is never changed.
        method: `peak`, `template` and `woody` work on the mean of `channels`; `topography` on their map.
        window_ms: Where the latency may lie, both ends included.
        channels: Indices or names. By default all of an array, and the good brain channels of Epochs.
        sfreq: The sampling rate of an array, in Hz.
        tmin_ms: The time of an array's first sample.
        polarity: `positive` (the default) or `negative`. Not for `topography`.
        lowpass_hz: The -3 dB point of a moving average; 0 is none. By default 3.4, and 0 for `topography`.
        template_ms: For `template`: the duration of the half sine, 730 by default.
        fit: For `template` and `woody`: `covariance` (the default) or `correlation`.
        noise_window_ms: For `peak` and `template`: reject a trial that scores as high here as in the window.
        rt_ms: Each trial's response time, NaN where there is none, or the name of that metadata column of
            Epochs. The latencies do not depend on it.

    Raises:
        RideError: For bad input, naming the cause and the remedy.
    """
    module = import_module(f"ride_core.timing.trials.{checked_choice(method, METHODS, 'method')}")
    options = {
        "polarity": polarity,
        "lowpass_hz": lowpass_hz,
        "template_ms": template_ms,
        "fit": fit,
        "noise_window_ms": noise_window_ms,
    }
    given = {name: value for name, value in options.items() if value is not None}
    if unused := [name for name in given if name not in module.DEFAULTS]:
        raise RideError(
            f"method '{method}' does not use {listing(unused)}. Leave that out; its options are "
            f"{listing(module.DEFAULTS)}."
        )
    trials = as_trials(data, sfreq, tmin_ms)
    search = _checked_search(trials, channels, window_ms, module.DEFAULTS | given)
    checked_rt_ms = None if rt_ms is None else checked_rts(trials, rt_ms)
    estimate = summarise(method, search, module.pick(search), checked_rt_ms)
    for message in estimate.warnings:
        warnings.warn(message, RideWarning, stacklevel=2)
    return estimate


def _checked_search(
    trials: Trials, channels: Sequence[int | str] | None, window_ms: Any, options: dict[str, Any]
) -> Search:
    window, noise_window = checked_window(trials, window_ms), None
    if options.get("noise_window_ms") is not None:
        noise_window = checked_window(trials, options["noise_window_ms"], "noise_window_ms")
        # Windows such as 300 to 1000 and 1000 to 1900 ms may share their end.
        if min(window.stop, noise_window.stop) - max(window.start, noise_window.start) > 1:
            raise RideError("noise_window_ms overlaps window_ms. Put it where no component is expected.")
    return Search(
        trials=trials,
        channels=trials.channel_indices(channels, "channels"),
        window=window,
        noise_window=noise_window,
        polarity=polarity_word(options.get("polarity", "positive")),
        lowpass_hz=checked_size(options["lowpass_hz"], "lowpass_hz"),
        template_ms=checked_size(options.get("template_ms", 0), "template_ms"),
        fit=checked_choice(options.get("fit", FITS[0]), FITS, "fit"),
    )
