"""Fixtures for the tests and the doctests alike."""

import os
import sys
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")

SHARED_DATA = Path(__file__).resolve().parents[1] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real survey data, which is not ours to distribute."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the real survey data (../shared/data) is absent")
    return SHARED_DATA


@pytest.fixture(autouse=True)
def _doctests_leave_no_files_or_figures(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
