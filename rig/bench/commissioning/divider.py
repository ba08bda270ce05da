"""Measuring the divider's ratio with the meter, and keeping it in the bench file."""

from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path

import tomlkit

from rig.bench.file import Divider, Role
from rig.bench.hardware import Hardware
from rig.bench.jig import METER_TAP, NOMINAL_RATIO
from rig.errors import BenchError
from rig.results.uncertainty import Uncertain, expanded, value_of, within
from rig.system.config import MAX_TOML_BYTES
from rig.system.files import read_text, write_whole, writing
from rig.system.prompts import Prompt

_DRIVE_V = 10.0
_MOST_DISAGREEMENT = 0.05  # beyond this, the meter's lead is in the wrong place
#: Keys that must not outlast the ratio that they were written with.
_OF_ONE_MEASUREMENT = ("override", "meter_model", "meter_serial", "meter_certificate")


class _Point(StrEnum):
    """Where on the divider the meter is."""

    INPUT = "input"
    OUTPUT = "output"


def measure_ratio(hardware: Hardware) -> Divider:
    """Measure the divider's input and output with the meter, at 10 V DC."""
    if hardware.file.jig_by_hand:  # 10 V must not reach a unit that was left on DIRECT
        hardware.ask(Prompt("Disconnect RA, LA, LL, V and RL."))
    volts_in = _reversed_reading(hardware, _DRIVE_V, _Point.INPUT)
    _move_meter(hardware, _Point.OUTPUT)
    volts_out = _reversed_reading(hardware, _DRIVE_V * NOMINAL_RATIO, _Point.OUTPUT)
    _move_meter(hardware, _Point.INPUT)
    # This proves that the lead is back, and that the generator held still meanwhile.
    volts_in_again = _reversed_reading(hardware, _DRIVE_V, _Point.INPUT)
    half_change_v = value_of(volts_in_again - volts_in) / 2
    ratio = volts_out / (volts_in + within(half_change_v, half_change_v, "generator drift"))
    meter = next(one for one in hardware.identity().instruments if one.role == Role.METER)
    return Divider(
        ratio=float(f"{value_of(ratio):.7e}"),
        uncertainty=float(f"{expanded(ratio):.2e}"),
        measured=datetime.now(UTC).date(),
        meter_model=f"{meter.maker} {meter.model}".strip() or None,
        meter_serial=meter.serial or None,
        meter_certificate=meter.certificate,
    )


def _move_meter(hardware: Hardware, to: _Point) -> None:
    """Move the meter by its relay, or else have a person move it."""
    jig = hardware.file.jig
    if not (hardware.board and jig and METER_TAP in jig.relays):
        hardware.ask(Prompt(f"Move the meter's HI lead to the divider's {to}."))
    elif to == _Point.OUTPUT:
        hardware.close_relays([METER_TAP])
    else:
        hardware.close_relays([])


def _reversed_reading(hardware: Hardware, expected_v: float, where: _Point) -> Uncertain:
    """Half the difference between both polarities, which cancels thermal EMFs."""
    generator = hardware.generator
    meter = hardware.meter
    if generator is None or meter is None:
        raise BenchError("Measuring the divider needs a generator and a meter.")
    readings = []
    for sign in (1, -1):
        generator.dc(sign * _DRIVE_V)
        generator.output(True)
        # On the 10 V range first, in case the lead is not where it should be.
        rough = meter.dc(_DRIVE_V, quick=True)
        allowed = _MOST_DISAGREEMENT + rough.limit_v / expected_v
        if abs(rough.volts / (sign * expected_v) - 1) > allowed:
            raise BenchError(
                f"The meter reads {rough.volts:.4f} V where the divider's {where} should be "
                f"{sign * expected_v:.4f} V. Check that its lead is on the {where}.",
                headline="Check the meter's leads",
            )
        readings.append(meter.dc(expected_v))
    generator.output(False)
    plus, minus = readings
    return within((plus.volts - minus.volts) / 2, plus.limit_v, "meter")


def keep_ratio(path: Path, divider: Divider) -> None:
    """Rewrite the [divider] table, leaving the rest of the file and its comments alone."""
    document = tomlkit.parse(read_text(path, MAX_TOML_BYTES))
    table = document.setdefault("divider", tomlkit.table())
    if table.get("calibration_due") and table.get("measured"):
        interval = table["calibration_due"] - table["measured"]
        table["calibration_due"] = divider.measured + interval
    for key in _OF_ONE_MEASUREMENT:
        table.pop(key, None)
    table.update(divider.model_dump(exclude_none=True, exclude_unset=True))
    with writing(path):
        write_whole(path.resolve(), tomlkit.dumps(document))
