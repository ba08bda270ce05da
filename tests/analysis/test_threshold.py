"""The search for comparators' trip levels."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rig.analysis.threshold import find_trips

LEVELS = st.floats(1.12, 1.28)


@given(
    st.lists(LEVELS, min_size=3, max_size=3),
    st.sampled_from([1, -1]),
    st.none() | st.floats(1.0, 1.4),
    st.floats(1.0, 1.4),
)
def test_the_search_finds_every_trip_wherever_it_begins(levels, sign, likely, first):
    true = dict(zip("abc", levels, strict=True)) | {"stuck": 9}

    def tripped_at(volts):
        return {name: sign * volts > level for name, level in true.items()}

    probe = sign * first, tripped_at(sign * first)
    if likely is not None:
        likely *= sign
    trips = find_trips(tripped_at, true, sign * 1.11, sign * 1.29, 0.003, probe, likely)
    assert not trips.pop("stuck").found
    for name, trip in trips.items():
        assert trip.found
        assert trip.level == pytest.approx(sign * true[name], abs=0.003)


def test_a_trip_near_the_likely_level_takes_two_probes():
    trips = find_trips(lambda volts: {"a": volts > 1.205}, "a", 1.11, 1.29, 0.006, likely=1.2)
    assert len(trips["a"].probes) == 2
