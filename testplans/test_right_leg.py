"""RL's lead-off bit, by the data sheet's method: with the drive amplifier powered down."""

import pytest

from rig.fixtures import SHORTED, Bench, Need, Recorder, Route, Setup, Unit

RL_OPEN = Route(open=("RL",))
THRESHOLD_PCT = 70  # of Setup.right_leg_off; RL trips this far down from the supply
CLEARLY_PAST_MV = 150
CAPTURE_S = 0.1
CHARGE_S = 1.0  # for 22 nA to take several nanofarads across the supply
LEAST_SHARE_JUDGED = 0.5
LEAST_LIFT_MV = 300


@pytest.mark.needs(Need.LEAD_OFF)
@pytest.mark.measures("rl_pin")
def test_right_leg_off(bench: Bench, unit: Unit, record: Recorder) -> None:
    """RL's bit is set while its wire is open, and clear while it is connected.

    What else the board hangs on that pin is unknown, so the bit is held against the unit only
    where the pin's own voltage contradicts it.
    """
    unit.configure(Setup.right_leg_off())
    for route, name in ((SHORTED, "off_when_connected"), (RL_OPEN, "off_when_open")):
        with bench.connect(route):
            capture = unit.capture(CAPTURE_S, CHARGE_S)
        pin_mv = capture["Vx-RL"].mv
        threshold_mv = -2 * float(capture["RESP"].mv.mean()) * (THRESHOLD_PCT / 100 - 0.5)
        record("rl_pin", float(pin_mv.mean()) / 1000, "RL", condition=str(route))

        should_be_off = route != SHORTED
        pin_agrees = pin_mv > threshold_mv + CLEARLY_PAST_MV
        if should_be_off:
            pin_agrees = pin_mv < threshold_mv - CLEARLY_PAST_MV
        judged = pin_agrees | (capture.off("RL") == should_be_off)
        if judged.mean() >= LEAST_SHARE_JUDGED:
            record(name, 100 * capture.off("RL")[judged].mean(), "RL")
            continue
        if should_be_off:
            _require_rl_opens(bench, unit, record)
        record.note(
            f"RL's lead-off bit is not judged ({route}): its pin stays at "
            f"{pin_mv.mean() / 1000:+.2f} V, held by the board or by a dead current source."
        )


def _require_rl_opens(bench: Bench, unit: Unit, record: Recorder) -> None:
    """With the drive on and RL open, the other wires' currents lift them all away from it."""
    unit.configure(Setup.lead_off())
    with bench.connect(RL_OPEN):
        capture = unit.capture(CAPTURE_S, CHARGE_S)
    if capture["Vx-RL"].mv.mean() < LEAST_LIFT_MV:
        record.raise_path_error("RL stays joined to the other wires", ["rl_common"])
