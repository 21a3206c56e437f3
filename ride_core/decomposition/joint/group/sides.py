"""A person's trials on one side of a comparison, reduced to what the group stage needs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ride_core.core.signals import Floats
from ride_core.decomposition.joint.group.anchor import Anchor

# A change to the ERP costs this much more than noise of its size, so the quiet channel keeps the ERP.
_FIDELITY = 30.0
_RIDGE = 0.01  # as a share of the channels' noise; it spares directions that interpolation left empty
_QUIET_REACH_MS = 300  # the stretch around the window in which timing shows


@dataclass(frozen=True)
class Side:
    """Waves are (trials, K)."""

    erp: Floats  # at the measure's channels and the span's samples, as the standard test has it
    shares: Floats  # each trial's weight in `erp`
    measured: Floats
    quiet: Floats  # the same with less noise, from which the timing is read
    rt_ms: Floats | None = None
    response: Floats | None = None  # the part of `quiet` that follows each trial's response

    @classmethod
    def pooled(cls, parts: Sequence["Side"], weights: Sequence[float]) -> "Side":
        """Of several sessions or conditions, whose ERPs count by these weights."""
        shares = np.divide(weights, sum(weights))
        rts = [part.rt_ms for part in parts if part.rt_ms is not None]
        measured = np.concatenate([part.measured for part in parts])
        # Where the two are one array they stay so, and are stored once.
        alike = all(part.quiet is part.measured for part in parts)
        return cls(
            shares @ np.array([part.erp for part in parts]),
            np.concatenate([share * part.shares for share, part in zip(shares, parts, strict=True)]),
            measured,
            measured if alike else np.concatenate([part.quiet for part in parts]),
            np.concatenate(rts) if len(rts) == len(parts) else None,
        )


def sides_of(
    anchor: Anchor, sets: Sequence[Floats], site: Floats, rts_ms: Sequence[Floats | None]
) -> list[Side]:
    """One recording's sets of (trials, channels, samples). `site` weighs the channels into the measure's.

    One set alone is not quietened: what the filter changes depends on the noise, in which groups may differ.
    """
    traces = [site @ trials[..., anchor.span] for trials in sets]
    measured = quiet = [anchor.from_samples(each) for each in traces]
    if len(sets) > 1 and len(site) > 1:
        waves = [anchor.from_samples(trials[..., anchor.span]) for trials in sets]
        weights = _quiet_weights(anchor, waves, site)
        quiet = [weights @ each for each in waves]
    return [
        Side(own.mean(axis=0), np.full(len(own), 1 / len(own)), measured[index], quiet[index], rts_ms[index])
        for index, own in enumerate(traces)
    ]


def _quiet_weights(anchor: Anchor, waves: list[Floats], site: Floats) -> Floats:
    """The w that minimises w'Cw + (w - site)'S(w - site), for the noise C and the pooled ERP's S."""
    near = anchor.at_nodes[anchor.near(_QUIET_REACH_MS)]
    root = np.transpose(np.linalg.qr(near - near.mean(axis=0), mode="r"))
    residues = [(each - each.mean(axis=0)) @ root for each in waves]
    pooled = np.concatenate(residues)
    noise = np.tensordot(pooled, pooled, ((0, 2), (0, 2))) / len(pooled)
    if not noise.trace() > 0:
        return site
    precisions = [len(each) / ((each**2).mean() + 1e-9 * noise.trace()) for each in residues]
    erp = np.average([each.mean(axis=0) for each in waves], axis=0, weights=precisions) @ root
    kept = _FIDELITY * erp @ erp.T + _RIDGE * noise.trace() / len(site) * np.eye(len(site))
    return np.asarray(np.linalg.solve(noise + kept, kept @ site))
