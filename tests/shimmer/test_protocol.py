"""The protocol's CRC, against the firmware's own bytes."""

import pytest

from rig.shimmer import protocol
from tests.helpers import VECTORS


@pytest.mark.parametrize("case", VECTORS["crc"])
def test_the_crc_matches_the_firmware(case):
    assert protocol.crc(bytes.fromhex(case["data"])) == bytes.fromhex(case["wire"])
