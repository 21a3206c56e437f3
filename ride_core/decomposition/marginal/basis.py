"""The band in which the model is fitted, and the functions from which waveforms are built."""

from dataclasses import dataclass

import numpy as np

from ride_core.core.signals import Floats, Ints

TOP_HZ = 20.0  # RIDE's own low-pass; the joint fit stops lower
_NODES_PER_COSINE = 3  # six to a cycle of the fastest, so that nothing aliases
_REFERENCE_HZ = (1.5, 4.0)  # above usual high-passes and below any usual low-pass
_ROLL_OFF_SHARE = 0.15  # of the power that 1/f noise would have: less means a filter
_CLEAR_SHARE = 0.3  # of a frequency's power that is in the average, beyond chance


@dataclass(frozen=True)
class Band:
    """An epoch's cosine transform up to `TOP_HZ`.

    It leaves out the constant, so neither an offset nor a baseline correction can affect the fit.
    """

    frequencies_hz: Floats
    from_samples: Floats  # (samples, cosines)
    # Model waveforms are smooth, so a few nodes stand in for the samples whatever the sampling rate.
    nodes_ms: Floats
    from_nodes: Floats  # (nodes, cosines)

    @classmethod
    def of(cls, times_ms: Floats) -> "Band":
        n_samples = len(times_ms)
        sample_ms = (times_ms[-1] - times_ms[0]) / (n_samples - 1)
        duration_ms = n_samples * sample_ms
        orders = np.arange(1, min(n_samples - 1, int(2 * TOP_HZ * duration_ms / 1000 + 1e-6)) + 1)
        n_nodes = min(n_samples, _NODES_PER_COSINE * len(orders))
        nodes_ms = times_ms[0] - sample_ms / 2 + (np.arange(n_nodes) + 0.5) * duration_ms / n_nodes
        return cls(
            orders * 500 / duration_ms, _cosines(n_samples, orders), nodes_ms, _cosines(n_nodes, orders)
        )

    def first(self, count: int) -> "Band":
        return Band(
            self.frequencies_hz[:count],
            self.from_samples[:, :count],
            self.nodes_ms,
            self.from_nodes[:, :count],
        )


def passband(frequencies_hz: Floats, channels: Floats) -> int:
    """How many cosines of (channels, trials, cosines) lie below the roll-off of a low-pass filter.

    Beyond it there is next to no noise, so the least misfit would count as strong evidence. Clean data
    fall off without any filter; they keep each frequency at which the average is clear.
    """
    total, of_average = (
        np.convolve((waves**2).mean(axis=(0, 1)) * frequencies_hz, np.ones(3), mode="same")  # flat for 1/f
        for waves in (channels, channels.mean(axis=1, keepdims=True))
    )
    low = frequencies_hz <= _REFERENCE_HZ[1]
    passed = total >= _ROLL_OFF_SHARE * total[low & (frequencies_hz >= _REFERENCE_HZ[0])].mean()
    clear = of_average > (_CLEAR_SHARE + 2 / channels.shape[1]) * total
    return int(np.flatnonzero(low | passed | clear)[-1]) + 1


def _cosines(n_points: int, orders: Ints) -> Floats:
    return np.cos(np.pi * np.outer(np.arange(n_points) + 0.5, orders) / n_points) * 2 / n_points


@dataclass(frozen=True)
class Sines:
    """The sines that vanish at both ends of a window, up to some frequency. Outside it they are 0."""

    window_ms: tuple[float, float]
    top_hz: float = TOP_HZ

    @property
    def frequencies_hz(self) -> Floats:
        lowest_hz = 500 / (self.window_ms[1] - self.window_ms[0])
        count = max(1, int(self.top_hz / lowest_hz + 1e-6))
        return lowest_hz * np.arange(1, count + 1, dtype=np.float64)

    def at(self, times_ms: Floats) -> Floats:
        """(sines, *times)."""
        start_ms, stop_ms = self.window_ms
        phase = np.pi * (times_ms - start_ms) / (stop_ms - start_ms)
        sines = np.zeros((len(self.frequencies_hz) + 1, *phase.shape))
        sines[1] = np.where((phase > 0) & (phase < np.pi), np.sin(phase), 0)
        twice_cosine = 2 * np.cos(phase)
        for order in range(2, len(sines)):
            sines[order] = twice_cosine * sines[order - 1] - sines[order - 2]
        return sines[1:]

    def in_band(self, band: Band, lags_ms: Floats) -> Floats:
        """Each sine delayed by each lag: (sines, lags, cosines)."""
        return self.at(band.nodes_ms - lags_ms[:, None]) @ band.from_nodes

    def blurred(self, times_ms: Floats, lags_ms: Floats, weights: Floats) -> Floats:
        """The weighted sum of each sine over the lags: (sines, times)."""
        start_ms, stop_ms = self.window_ms
        moved_ms = times_ms - lags_ms[:, None]
        inside = ((moved_ms > start_ms) & (moved_ms < stop_ms)).astype(np.float64)
        radians_per_ms = 2 * np.pi * self.frequencies_hz[:, None] / 1000
        of_time, of_lag = radians_per_ms * (times_ms - start_ms), radians_per_ms * lags_ms
        cosine_sum, sine_sum = (weights * np.cos(of_lag)) @ inside, (weights * np.sin(of_lag)) @ inside
        return np.sin(of_time) * cosine_sum - np.cos(of_time) * sine_sum
