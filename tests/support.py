"""What tests need from the machine: public data sets, servers and a browser."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("PVMON_TEST_DATA", ROOT.parent / "shared" / "data"))


def public_data(name):
    """Return the path of a public data file, or skip the test where the data is absent."""
    path = DATA / name
    if not path.exists():
        pytest.skip(f"the public data set {name} is absent: set PVMON_TEST_DATA to its folder")
    return path


def unavailable(reason):
    """Skip for want of a server or browser on a user's machine; fail in CI."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)
