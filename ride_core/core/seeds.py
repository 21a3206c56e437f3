"""Random streams that depend on what they are for, and never on when or where they are drawn."""

import hashlib
import json

import numpy as np


def generator(seed: int, *identity: str | int | None) -> np.random.Generator:
    digest = hashlib.sha256(json.dumps([seed, *identity]).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest, "big"))
