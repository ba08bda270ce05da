"""Gain from two DC levels. `gain` checks it against the sine, and issues the better value."""

import pytest

from rig.fixtures import Bench, Need, Recorder, Settings, Setup, Sine, Unit
from rig.fixtures.transfer import DcTransfer

#: Nearly the 10 V at which the divider is measured, and the top of the meter's best range.
LEVEL_MV = 9.9


@pytest.mark.needs(Need.DC, Need.METER, Need.REMOTE_GENERATOR)
@pytest.mark.measures("gain_by_dc")
def test_dc_transfer(
    bench: Bench, unit: Unit, record: Recorder, settings: Settings, sine: Sine, pga: int
) -> None:
    """Each lead reads a level that is reversed and reversed again, and the meter reads it too."""
    unit.configure(Setup.ecg_with_temperature(pga))
    level_mv = LEVEL_MV
    if not unit.can(Need.SHIMMER):
        level_mv = sine.mv_pp / 2  # all that is known to be within its range
    for lead, share in DcTransfer(bench, unit, record, level_mv).gains_over_nominal().items():
        record("gain_by_dc", unit.traits.nominal_gain(pga) * share, lead)
    if pga != settings.gains[-1]:
        bench.keep_playing(sine)  # so that the meter settles while the next gain starts
