"""Helpers that tests of several areas share."""

import os
from pathlib import Path

import pytest

CASES = Path(__file__).parent / "cases"


def require(present, reason):
    """Skip where a system package is missing, except in CI, which must install it."""
    if present:
        return
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)
