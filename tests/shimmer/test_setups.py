"""Whole-unit setups, against the maker's register values."""

from rig.shimmer.setups import Setup


def test_setups_are_the_documented_bytes():
    def as_hex(setup):
        return [chip.to_bytes().hex(" ") for chip in setup.chips]

    assert as_hex(Setup.ecg()) == ["03 a0 10 40 40 2d 00 00 02 03", "03 a0 10 40 47 00 00 00 02 01"]
    assert as_hex(Setup.square_wave()) == ["03 a3 10 45 45 00 00 00 02 01"] * 2
    assert as_hex(Setup.lead_off()) == [
        "03 e0 54 10 10 30 07 00 02 03",
        "03 e0 54 13 17 00 04 00 02 01",
    ]
