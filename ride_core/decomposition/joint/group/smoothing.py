"""What people's averages hold besides noise, judged apart in each band of frequencies and at each time."""

import numpy as np

from ride_core.core.signals import Floats
from ride_core.decomposition.joint.group.anchor import Anchor

# The bands overlap, and peak here. Sharp waves come early and slow ones late, which no one spectrum can say.
_PEAKS_HZ = np.array([0, 1.5, 3.5, 6, 9, 13, 20])
_CYCLES, _SHORTEST_MS = 0.4, 40  # the SD of the stretch over which a band's power is averaged
_LEAST_SIGNAL = 0.02  # as a share of the noise


class Smoother:
    """A Wiener filter for waves (people, K) with this noise (people, K, K)."""

    def __init__(self, anchor: Anchor, noise: Floats) -> None:
        hz, times_ms = anchor.rates * 500 / np.pi, anchor.nodes_ms
        shares = np.array([np.interp(hz, _PEAKS_HZ, peak) for peak in np.eye(len(_PEAKS_HZ))])
        used = shares.any(axis=1)
        self._anchor, self._shares = anchor, shares[used]
        self._bands = anchor.at_nodes * self._shares[:, None]  # (bands, T, K)
        reaches_ms = np.maximum(1000 * _CYCLES / np.maximum(_PEAKS_HZ[used], _PEAKS_HZ[1]), _SHORTEST_MS)
        nearby = np.exp(-(((times_ms[:, None] - times_ms) / reaches_ms[:, None, None]) ** 2) / 2)
        self._nearby = nearby / nearby.sum(axis=1, keepdims=True)
        self._noise = np.vecdot(self._bands[:, None] @ noise, self._bands[:, None]) @ self._nearby
        precisions = 1 / noise.trace(axis1=1, axis2=2)
        # Or one quiet person would be the group.
        precisions = np.minimum(precisions, 2 * np.median(precisions))
        self._weights = precisions / precisions.sum()

    def __call__(self, waves: Floats) -> Floats:
        """Each person's expected wave: the group's, and as much of their own as is no noise."""
        parts, mean, between = self._parts(waves)
        doubt = (self._weights**2 @ self._noise)[:, None]
        common = mean * (1 - doubt / np.maximum(mean**2 @ self._nearby, doubt))
        kept = common + (parts - common) * between / (between + self._noise)
        return np.asarray(kept.sum(axis=0) @ self._anchor.from_nodes.T)

    def without_signal(self, others: Floats, waves: Floats) -> Floats:
        """What the filter for `waves` would take out of `others` (..., people, K)."""
        between = self._parts(waves)[2]
        parts = others[..., None, :, :] @ self._bands.mT * self._noise / (between + self._noise)
        return np.asarray(parts.sum(axis=-3) @ self._anchor.from_nodes.T)

    def between_people(self, waves: Floats) -> Floats:
        """(K, K): a smooth covariance of the true waves. A few people's own would be mostly chance."""
        roots = self._anchor.from_nodes * np.sqrt(self._shares)[..., None]
        densities = (
            self._parts(waves)[2] * len(self._anchor.nodes_ms) / (self._shares**2).sum(1)[:, None, None]
        )
        return np.asarray(((roots * densities) @ roots.mT).sum(axis=0))

    def _parts(self, waves: Floats) -> tuple[Floats, Floats, Floats]:
        """Each band's (people, T), its mean, and the power of the true deviations from that."""
        parts, weights = waves @ self._bands.mT, self._weights
        mean, noise = (weights @ parts)[:, None], (weights @ self._noise)[:, None]
        power = (weights @ (parts - mean) ** 2)[:, None] @ self._nearby * len(waves) / (len(waves) - 1)
        return parts, mean, np.maximum(power - noise, _LEAST_SIGNAL * noise)
