import pytest

from rig.bench.jig import SHORTED, Feed, Route
from rig.bench.manual.wiring import rewiring_prompt
from rig.errors import BenchError

ON_TAP = Route(("LL",), Feed.DIVIDED)


@pytest.mark.parametrize(
    ("before", "after", "text"),
    [
        (None, SHORTED, "Connect RA, LA, LL, V and RL to COMMON."),
        (SHORTED, ON_TAP, "Connect LL to TAP."),
        (ON_TAP, Route(open=("RA",)), "Connect LL to COMMON. Disconnect RA."),
        (ON_TAP, Route(("LA", "LL"), Feed.DIRECT), "Connect LA and LL to DIRECT."),
    ],
)
def test_a_prompt_names_only_the_wires_that_move(before, after, text):
    assert rewiring_prompt(before, after).text == text


def test_a_part_with_no_socket_is_not_taken_for_an_open_wire():
    with pytest.raises(BenchError, match="no socket for impedance"):
        rewiring_prompt(SHORTED, Route(("LL",), Feed.IMPEDANCE))
