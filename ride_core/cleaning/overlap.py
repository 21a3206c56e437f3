"""Regress a continuous recording on its events: equations 1 to 3 of Ouyang and Zhou (2020).

Each kind of event has one waveform, and the recording is their sum. A straight line for each piece of the
recording takes up offsets and drift, which the waveforms would otherwise have to explain.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import linalg, sparse

from ride_core.cleaning.traces import moving_mean, stretches
from ride_core.core.signals import Bools, Floats, Ints

_LONGEST_PIECE_S = 10.0
# The normal equations are dense, and their cost grows with the cube of this.
_MOST_UNKNOWNS = 6000
# In trials' worth of evidence for a flat waveform. It only settles what the data leave open.
_RIDGE = 0.03
_PROBES = 64
_SLOW_S = 0.1

Kind = tuple[str, ...]


@dataclass(frozen=True)
class Stream:
    """One recording's events, in the order of `starts`: the samples at which their waveforms begin."""

    kinds: list[Kind]
    starts: Ints
    length: int  # of every waveform
    usable: Bools  # for each sample
    sfreq: float

    def pieces(self) -> Iterator[tuple[slice, Floats]]:
        """The usable samples in pieces, each with an orthonormal basis (samples, 2) of straight lines."""
        for start, stop in stretches(self.usable):
            count = int(np.ceil((stop - start) / (_LONGEST_PIECE_S * self.sfreq)))
            for first, end in pairwise(np.linspace(start, stop, count + 1).astype(int)):
                if end - first > 2:
                    lines = np.vander(np.linspace(-1, 1, end - first), 2)
                    yield slice(first, end), lines / np.linalg.norm(lines, axis=0)

    def reaching(self, start: int, stop: int) -> Iterator[tuple[int, slice, slice]]:
        """Each event that reaches these samples, with where it does: among them, and in its waveform."""
        for event in range(*np.searchsorted(self.starts, (start - self.length + 1, stop))):
            own = int(self.starts[event])
            first, end = max(start, own), min(stop, own + self.length)
            yield event, slice(first - start, end - start), slice(first - own, end - own)

    def sums(self, data: Floats) -> dict[Kind, Floats]:
        """X'EEG: for each kind, the sum (channels, length) of the data that follow its events."""
        sums = {kind: np.zeros((len(data), self.length)) for kind in dict.fromkeys(self.kinds)}
        for piece, lines in self.pieces():
            level = data[:, piece] - (data[:, piece] @ lines) @ lines.T
            for event, there, lags in self.reaching(piece.start, piece.stop):
                sums[self.kinds[event]][:, lags] += level[:, there]
        return sums

    def design(self, kinds: list[Kind]) -> Any:
        """X, sparse, as (samples, kinds × length)."""
        lags = np.arange(self.length, dtype=np.int32)
        rows = self.starts.astype(np.int32)[:, None] + lags
        columns = np.array([kinds.index(kind) for kind in self.kinds], np.int32)[:, None] * self.length + lags
        inside = (rows >= 0) & (rows < len(self.usable))
        shape = len(self.usable), len(kinds) * self.length
        return sparse.csr_array((np.ones(inside.sum()), (rows[inside], columns[inside])), shape)


class OverlapModel:
    """One waveform for each kind of event, shared by the streams."""

    def __init__(self, streams: Sequence[Stream]) -> None:
        self.kinds = sorted({kind for stream in streams for kind in stream.kinds})
        self.length = streams[0].length
        # Where every sample would be too many unknowns, a waveform runs straight between knots.
        self.knot_step = -(-len(self.kinds) * self.length // _MOST_UNKNOWNS)
        self._basis = sparse.block_diag(
            [_between_knots(self.length, self.knot_step)] * len(self.kinds), "csr"
        )
        products = np.zeros((self._basis.shape[1],) * 2, order="F")
        for stream in streams:
            self._add_products(products, stream)
        products[np.diag_indices_from(products)] += _RIDGE * self.knot_step
        self._factor = linalg.cholesky(products, overwrite_a=True, check_finite=False)

    def _add_products(self, products: Floats, stream: Stream) -> None:
        """X'X, less what the straight lines explain."""
        pieces = list(stream.pieces())
        if not pieces or not stream.kinds:
            return
        fitted = np.concatenate([np.arange(piece.start, piece.stop) for piece, _ in pieces])
        design = stream.design(self.kinds)[fitted] @ self._basis
        products += (design.T @ design).toarray()
        drift = (sparse.block_diag([lines for _, lines in pieces], "csr").T @ design).toarray()
        products -= drift.T @ drift

    def solve(self, sums: Sequence[dict[Kind, Floats]]) -> dict[Kind, Floats]:
        """The waveforms (channels, length), from each stream's `sums`."""
        totals = np.hstack([sum(own[kind] for own in sums if kind in own) for kind in self.kinds])
        return self._by_kind(linalg.cho_solve((self._factor, False), self._basis.T @ totals.T))

    def errors(self) -> dict[Kind, Floats]:
        """Draws of the waveforms' error under white noise of SD 1, each in the place of a channel."""
        draws = np.random.default_rng(0).standard_normal((len(self._factor), _PROBES))
        return self._by_kind(linalg.solve_triangular(self._factor, draws))

    def _by_kind(self, solution: Floats) -> dict[Kind, Floats]:
        waveforms = np.split((self._basis @ solution).T, len(self.kinds), axis=1)
        return {kind: np.ascontiguousarray(own) for kind, own in zip(self.kinds, waveforms, strict=True)}


def _between_knots(length: int, step: int) -> Any:
    """Linear interpolation, as (length, knots)."""
    knots = np.unique(np.r_[np.arange(0, length, step), length - 1])
    return sparse.csr_array(
        np.array([np.interp(np.arange(length), knots, one) for one in np.eye(len(knots))]).T
    )


def subtract_events(data: Floats, stream: Stream) -> None:
    """Leave the model's residual in `data`."""
    if stream.kinds:
        waveforms = OverlapModel([stream]).solve([stream.sums(data)])
        for event, there, lags in stream.reaching(0, data.shape[1]):
            data[:, there] -= waveforms[stream.kinds[event]][:, lags]


def slow_noise(errors: Floats, sfreq: float) -> float:
    """The size of draws (draws, samples) of an ERP's error, over that of white noise of SD 1.

    Only waves slower than about 10 Hz count. They are what regular intervals confuse, and what ERPs hold.
    """

    def size(draws: Floats) -> float:
        return float(moving_mean(draws, _SLOW_S * sfreq).var(axis=1).mean())

    return float(
        np.sqrt(size(errors) / size(np.random.default_rng(0).standard_normal((1000, errors.shape[1]))))
    )
