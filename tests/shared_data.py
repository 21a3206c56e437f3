"""Third-party test data, which lives beside the checkout and is never committed."""

import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


def require(available, reason):
    """Skip a test that lacks something it needs, except in CI, where that is a failure."""
    if not available:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


def shared(relative):
    path = SHARED / relative
    require(path.exists(), f"needs third-party data that is not distributed: ../shared/{relative}")
    return path
