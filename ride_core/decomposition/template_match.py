"""How well each trial matches its component."""

import numpy as np

from ride_core.core.signals import Floats, Ints


def match_with_others(aligned: Floats, lags: Ints, window: slice) -> Floats:
    """Each trial's correlation with the mean of the others. Samples from outside its epoch do not count."""
    samples = aligned.shape[2]
    sources = np.arange(samples)[window] + lags[:, None, None]
    recorded = (sources >= 0) & (sources < samples)
    counts = np.maximum(recorded.sum(axis=2, keepdims=True), 1)

    def centred(series: Floats) -> Floats:
        return np.asarray((series - np.vecdot(series, recorded)[..., None] / counts) * recorded)

    trials = centred(aligned[..., window])
    others = centred((trials.sum(axis=0) - trials) / np.maximum(recorded.sum(axis=0) - recorded, 1))
    norms = np.linalg.norm(trials, axis=(1, 2)) * np.linalg.norm(others, axis=(1, 2))
    products = np.einsum("tcs,tcs->t", trials, others)
    return np.divide(products, norms, out=np.full(len(norms), np.nan), where=norms > 0)
