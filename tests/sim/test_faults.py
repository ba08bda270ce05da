"""Reading the words given to --fault."""

import pytest

from rig.errors import InputError
from rig.sim.faults import CATALOGUE, parse_faults


def test_a_fault_has_its_default_size_unless_one_is_given():
    assert parse_faults(["gain-error", "offset=-20"]) == {"gain-error": 3, "offset": -20}


def test_every_default_size_is_one_that_could_be_asked_for():
    for name, fault in CATALOGUE.items():
        assert fault.low <= fault.size <= fault.high, name


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("gremlins", "no such fault"),
        ("docked=1", "takes no value"),
        ("dead-chip=3", "from 1 to 2"),
        ("dead-chip=", "from 1 to 2"),
        ("dead-chip=first", "from 1 to 2"),
        ("dead-chip=nan", "from 1 to 2"),
    ],
)
def test_a_bad_word_is_refused_with_the_reason(word, message):
    with pytest.raises(InputError, match=message):
        parse_faults([word])
