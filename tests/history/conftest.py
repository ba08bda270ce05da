"""The histories that these tests run on."""

import pytest

from rig.history.location import HistoryLocation


@pytest.fixture(params=["sqlite", "postgresql"])
def location(request, tmp_path):
    """An empty history, once on SQLite and once on a real PostgreSQL."""
    if request.param == "sqlite":
        return HistoryLocation(tmp_path)
    return HistoryLocation(tmp_path, request.getfixturevalue("postgres").new_database())
