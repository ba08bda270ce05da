"""The lines that pass between the station and its workers."""

import math
from pathlib import Path

import pytest

from rig.results.verdicts import Verdict
from rig.sim.options import SimOptions
from rig.station import messages

REAL = messages.RealBench(file=Path("line 1.toml"), port="COM5")
SIMULATED = SimOptions(seed=3, faults=("gain-error",), speed=math.inf)


@pytest.mark.parametrize("bench", [REAL, SIMULATED])
def test_a_job_arrives_as_it_was_sent(bench):
    job = messages.RunJob(
        plan="production",
        serial="SN1",
        operator="Łucja",
        out=Path("not UTF-8 \udce9"),
        history=None,
        report=True,
        bench=bench,
        expected=messages.ExpectedUnit(mac="BBCC"),
    )
    assert messages.parse_order(job.as_line()) == job


def test_an_event_is_one_line_whatever_it_says():
    event = messages.Finished(
        verdict=Verdict.FAIL, causes=["two\nlines, µV"], notes=[], folder=None, simulated=True
    )
    (line,) = event.as_line().splitlines()
    assert messages.parse_event(line) == event


@pytest.mark.parametrize("line", [b'{"kind": "step-en', b"5", messages.Stop().as_line()])
def test_a_line_that_is_no_event_is_refused(line):
    with pytest.raises(ValueError, match=r"validation error|Unterminated"):
        messages.parse_event(line)
