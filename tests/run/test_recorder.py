import math

import pytest

from rig.errors import InputError, PathError
from rig.results.plan import load_plan
from rig.results.record import Test
from rig.run.causes import Inconclusive, LimitsMissed, NotRecorded, OutOfBenchLimit
from rig.run.recorder import Findings, Recorder


@pytest.fixture
def findings():
    return Findings(load_plan("production"))


def recorder(findings, pga=4):
    return Recorder(findings, Test(id="one", procedure="one", title="One"), pga)


def test_a_miss_fails_the_test_when_it_ends_or_when_it_asks(findings):
    record = recorder(findings)
    record("noise", 99)
    with pytest.raises(LimitsMissed, match="noise is 99") as at_the_end:
        record.close([])
    with pytest.raises(LimitsMissed) as when_asked:
        record.raise_failures()
    assert not at_the_end.value.ended_early
    assert when_asked.value.ended_early


def test_a_bench_limit_ends_the_test_at_once(findings):
    with pytest.raises(OutOfBenchLimit):
        recorder(findings)("hum", 999)


@pytest.mark.parametrize(
    ("values", "promised", "says"),
    [
        ({}, [], "nothing was recorded"),
        ({"noise": math.nan}, [], "could not be measured"),
        ({"noise": 1.5}, ["spikes"], "'spikes' was never recorded"),
    ],
)
def test_what_is_missing_is_no_pass(findings, values, promised, says):
    record = recorder(findings)
    for name, value in values.items():
        record(name, value)
    with pytest.raises(NotRecorded, match=says):
        record.close(promised)


@pytest.mark.parametrize("method", ["raise_path_error", "doubt_path"])
def test_a_lost_signal_is_an_error_until_the_unit_is_known_to_be_at_fault(findings, method):
    record = recorder(findings)
    record("noise", 99)
    with pytest.raises(PathError, match="check direct, divided"):
        getattr(record, method)("Lost", ["divided", "direct"])
    record("noise", 99, conclusive=True)
    with pytest.raises(Inconclusive):
        getattr(record, method)("Lost", ["divided"])


def test_an_earlier_value_is_found_only_at_the_same_gain(findings):
    recorder(findings)("offset", 12, "LL-RA")
    assert recorder(findings).earlier("offset", "LL-RA") == 12
    assert recorder(findings, pga=6).earlier("offset", "LL-RA", default=0) == 0
    with pytest.raises(InputError, match="to come before it"):
        recorder(findings, pga=6).earlier("offset", "LL-RA")
