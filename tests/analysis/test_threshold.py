"""The search for comparators' trip levels."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rig.analysis.threshold import find_trips


@given(st.lists(st.floats(1.12, 1.28), min_size=3, max_size=3), st.sampled_from([1, -1]))
def test_bisection_finds_every_trip(levels, sign):
    true = dict(zip("abc", levels, strict=True)) | {"stuck": 9}

    def tripped_at(volts):
        return {name: sign * volts > level for name, level in true.items()}

    trips = find_trips(tripped_at, true, start=sign * 1.11, end=sign * 1.29, resolution=0.003)
    assert not trips.pop("stuck").found
    for name, trip in trips.items():
        assert trip.found
        assert trip.level == pytest.approx(sign * true[name], abs=0.003)
