"""The wire log's text."""

from rig.system import wirelog
from rig.system.wirelog import Direction, WireLog


def test_each_message_takes_one_line_of_ascii():
    log = WireLog()
    log.note("unit", Direction.SENT, b"\x07\xff")
    log.note("meter", "<", "5 µV\n")
    _heading, sent, received = log.text().splitlines()
    assert sent.endswith(" unit      > 07 ff")
    assert received.endswith(r" meter     < 5 \xb5V\n")


def test_a_log_that_is_cut_off_says_so(monkeypatch):
    monkeypatch.setattr(wirelog, "MAX_LINES", 2)
    log = WireLog()
    for message in ("one", "two", "three"):
        log.note("jig", Direction.REMARK, message)
    assert log.text().endswith("! two\n# cut off after 2 lines\n")
