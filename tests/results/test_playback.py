import pytest

from rig.results.playback import NotOnTape, Track


def track():
    return Track([("x", 0), ("y", 1), ("x", 2), ("z", 3), ("x", 4)])


def test_a_test_gets_each_entry_once_in_any_order():
    tape = track()
    assert [tape.take(label) for label in "yxxx"] == [1, 2, 4, 0]
    with pytest.raises(NotOnTape, match="no record of 'x'"):
        tape.take("x")


def test_what_a_test_has_used_up_is_not_given_to_a_later_one():
    tape = track()
    tape.take("z")
    tape.use_up(tape.end_test())
    assert tape.take("x") == 4
    with pytest.raises(NotOnTape):
        tape.take("y")


def test_what_a_test_took_in_vain_is_free_again():
    tape = track()
    tape.take("z")
    tape.end_test()
    assert tape.take("y") == 1
