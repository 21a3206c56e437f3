"""The stretch of time around a measure, and the cosines in which waves are written there."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ride_core.core.signals import Floats, clipped_window, window_slice

# A change of timing shows in the waves on both sides of the window, and noise is learnt from them too.
_BEFORE_MS, _AFTER_MS = 600, 500
_TOP_HZ = 20.0  # above it, an ERP has next to nothing that a delay or a blur could change
# Later waves are broader and vary more. Lengths of time are given for a wave at this time, in this window.
_TYPICAL_MS, _TYPICAL_WIDTH_MS = 350, 300
_LEAST_SCALE, _LARGEST_SCALE = 0.5, 1.3  # those of an N170 and of a late P3


@dataclass(frozen=True)
class Anchor:
    """A wave is a vector of K coefficients, the first of which is its mean over the span."""

    span: slice  # of the epoch's samples
    times_ms: Floats  # those of the span
    window_ms: tuple[float, float]
    scale: float  # multiplies every length of time that the fit assumes

    @classmethod
    def of(cls, epoch_ms: Floats, window_ms: tuple[float, float]) -> "Anchor":
        window_slice(epoch_ms, window_ms)
        start_ms, stop_ms = window_ms
        by_time = np.clip((start_ms + stop_ms) / 2 / _TYPICAL_MS, _LEAST_SCALE, _LARGEST_SCALE)
        span = clipped_window(epoch_ms, (start_ms - _BEFORE_MS, stop_ms + _AFTER_MS))
        return cls(span, epoch_ms[span], window_ms, max(by_time, (stop_ms - start_ms) / _TYPICAL_WIDTH_MS))

    def with_window(self, start_ms: float, stop_ms: float) -> "Anchor":
        """The same span and cosines, so that waves keep their meaning."""
        return replace(self, window_ms=(start_ms, stop_ms))

    @property
    def middle_ms(self) -> float:
        return (self.window_ms[0] + self.window_ms[1]) / 2

    @property
    def width_ms(self) -> float:
        return self.window_ms[1] - self.window_ms[0]

    @cached_property
    def _start_and_length_ms(self) -> tuple[float, float]:
        sample_ms = float(self.times_ms[1] - self.times_ms[0])
        return float(self.times_ms[0]) - sample_ms / 2, len(self.times_ms) * sample_ms

    @cached_property
    def rates(self) -> Floats:
        """Each cosine's ω, in radians per ms: (K,). A very long window keeps only its slow waves."""
        length_ms, top_hz = self._start_and_length_ms[1], _TOP_HZ / max(1, self.scale / _LARGEST_SCALE)
        return np.pi * np.arange(min(len(self.times_ms), int(2 * top_hz * length_ms / 1000) + 2)) / length_ms

    @cached_property
    def nodes_ms(self) -> Floats:
        """They stand in for the samples, whatever the sampling rate: (T,)."""
        (start_ms, length_ms), count = self._start_and_length_ms, 2 * len(self.rates)
        return start_ms + (np.arange(count) + 0.5) * length_ms / count

    def cosines(self, times_ms: Floats) -> Floats:
        """(times, K), each with a mean square of 1."""
        phases = np.multiply.outer(times_ms - self._start_and_length_ms[0], self.rates)
        return np.asarray(np.cos(phases) * np.where(self.rates > 0, np.sqrt(2), 1))

    @cached_property
    def at_nodes(self) -> Floats:
        return self.cosines(self.nodes_ms)

    @cached_property
    def at_samples(self) -> Floats:
        return self.cosines(self.times_ms)

    @cached_property
    def from_nodes(self) -> Floats:
        """(K, T): the coefficients of values at the nodes."""
        return self.at_nodes.T / len(self.nodes_ms)

    def from_samples(self, traces: Floats) -> Floats:
        """(..., samples of the span) to (..., K)."""
        return np.asarray(traces @ self.at_samples / len(self.times_ms))

    @cached_property
    def window(self) -> slice:
        return clipped_window(self.times_ms, self.window_ms)

    def near(self, reach_ms: float) -> slice:
        """The nodes within this much of the window, at the scale of 1."""
        start_ms, stop_ms = np.add(self.window_ms, self.scale * np.array([-reach_ms, reach_ms]))
        return clipped_window(self.nodes_ms, (start_ms, stop_ms))

    def level(self, wave: Floats) -> float:
        """Before the stimulus, or else at the start."""
        return float((self.at_nodes[: max(1, np.sum(self.nodes_ms <= 0))] @ wave).mean())

    def delay(self, delays_ms: Floats) -> Floats:
        """D (K, K), with (D w)(t) = w(t - delay(t)). `delays_ms` is (T,)."""
        return self.from_nodes @ self.cosines(self.nodes_ms - delays_ms)

    def filter(self, gains: Floats) -> Floats:
        """(K, K): each cosine times its own gain at each node. `gains` is (T, K)."""
        return self.from_nodes @ (self.at_nodes * gains)

    def ramp(self, end_ms: float, length_ms: float) -> Floats:
        """(T,): from 0 to 1, which it reaches `end_ms` after the window's start."""
        return np.clip(
            (self.nodes_ms - self.window_ms[0] - end_ms * self.scale) / length_ms / max(self.scale, 1) + 1,
            0,
            1,
        )
