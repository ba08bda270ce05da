"""When a recomputed value that differs from the stored one can be believed."""

import pytest

from rig.results.playback import Usage
from rig.run.replay.attempts import Attempt, differing, not_to_be_trusted
from tests.records import measurement


def same(name, *taken):
    return Attempt(name, Usage(list(taken)), Usage(), recomputed=True, whole=True, differs=False)


def differs(name, *taken, whole=True):
    return Attempt(name, Usage(list(taken)), Usage(), recomputed=True, whole=whole, differs=True)


def missed(name, label):
    return Attempt(name, Usage([], [label]), Usage(), recomputed=False, whole=False, differs=False)


#: The tape's labels, a letter each; the attempts; the tests that cannot be trusted.
TABLE = {
    "the whole tape was used": ("xyx", [differs("a", 0, 1), differs("b", 2)], ""),
    "it skipped one of its captures": ("xyzw", [differs("a", 0, 2), same("b", 3)], "a"),
    "it left its last capture": ("xyz", [differs("a", 0), same("b", 2)], "a"),
    "it left its first capture": ("xyz", [same("a", 0), differs("b", 2)], "b"),
    "it left a capture and still agrees": ("xyz", [same("a", 0), same("b", 2)], ""),
    "a failure cut it short": ("xxz", [differs("a", 0, whole=False), differs("b", 2)], ""),
    "its neighbours have changed": (
        "xyz",
        [missed("a", "q"), differs("b", 1), missed("c", "r")],
        "",
    ),
    "it may have its neighbour's capture": ("xx", [missed("a", "q"), differs("b", 0)], "b"),
    "it took what another then missed": ("xy", [differs("a", 0, 1), missed("b", "y")], "a"),
    "later tests may build on it": ("xyz", [differs("a", 0), same("b", 2), differs("c")], "ac"),
}


@pytest.mark.parametrize(("labels", "attempts", "distrusted"), TABLE.values(), ids=TABLE)
def test_which_tests_are_distrusted(labels, attempts, distrusted):
    assert not_to_be_trusted(attempts, labels, []) == set(distrusted)


def test_values_under_one_name_are_compared_in_their_order():
    stored = [measurement(value=1.0), measurement(value=2.0)]
    assert differing(stored, stored) == []
    assert differing([measurement(value=1.0), measurement(value=None)], stored)[0].value is None
