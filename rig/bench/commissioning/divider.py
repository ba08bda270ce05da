"""Measuring the divider's ratio with the meter, and keeping it in the bench file."""

from datetime import UTC, datetime
from pathlib import Path

import tomlkit

from rig.bench.file import NOMINAL_RATIO, Divider
from rig.bench.hardware import Hardware
from rig.errors import BenchError
from rig.results.uncertainty import Uncertain, expanded, value_of, within
from rig.system.config import MAX_TOML_BYTES
from rig.system.files import read_text, write_whole, writing
from rig.system.prompts import Prompt

_DRIVE_V = 10.0


def measure_ratio(hardware: Hardware) -> Divider:
    """Without a `meter_tap` relay, a person moves the meter to the "output" and the "input"."""

    def move_meter(where: str) -> None:
        jig = hardware.file.jig
        if hardware.board and jig and "meter_tap" in jig.relays:
            closed = {jig.relays["meter_tap"]} if where == "output" else set()
            hardware.board.set_closed(frozenset(closed))
        else:
            hardware.ask(Prompt(f"Move the meter's HI lead to the divider's {where}."))

    if hardware.file.by_hand("jig"):  # 10 V must not reach a unit that was left on DIRECT
        hardware.ask(Prompt("Disconnect RA, LA, LL, V and RL."))
    volts_in = _reversed_reading(hardware, _DRIVE_V, "input")
    move_meter("output")
    volts_out = _reversed_reading(hardware, _DRIVE_V * NOMINAL_RATIO, "output")
    move_meter("input")
    # Proves that the lead is back, and that the generator held still meanwhile.
    again = _reversed_reading(hardware, _DRIVE_V, "input")
    drift = within(1, value_of(again) / value_of(volts_in) - 1, "generator drift")
    ratio = volts_out / volts_in * drift
    return Divider(
        ratio=float(f"{value_of(ratio):.7e}"),
        uncertainty=float(f"{expanded(ratio):.2e}"),
        measured=datetime.now(UTC).date(),
    )


def _reversed_reading(hardware: Hardware, expected_v: float, where: str) -> Uncertain:
    """Half the difference between both polarities, which cancels thermal EMFs."""
    generator, meter = hardware.generator, hardware.meter
    assert generator
    assert meter
    readings = []
    for sign in (1, -1):
        generator.dc(sign * _DRIVE_V)
        generator.output(True)
        # On the 10 V range first, in case the lead is not where it should be.
        rough = meter.dc(_DRIVE_V, quick=True)
        if abs(rough.volts / (sign * expected_v) - 1) > 0.05 + rough.limit_v / expected_v:
            raise BenchError(
                f"The meter reads {rough.volts:.4f} V where the divider's {where} should be "
                f"{sign * expected_v:.4f} V. Check that its lead is on the {where}."
            )
        readings.append(meter.dc(expected_v))
    generator.output(False)
    plus, minus = readings
    return within((plus.volts - minus.volts) / 2, plus.limit_v, "meter")


def keep_ratio(path: Path, divider: Divider) -> None:
    """Rewrite the [divider] table, leaving the rest of the file and its comments alone."""
    document = tomlkit.parse(read_text(path, MAX_TOML_BYTES))
    table = document.setdefault("divider", tomlkit.table())
    if (due := table.get("calibration_due")) and (before := table.get("measured")):
        table["calibration_due"] = divider.measured + (due - before)  # the same interval again
    table.pop("override", None)
    table.update(divider.model_dump(exclude_none=True))
    with writing(path):
        write_whole(path.resolve(), tomlkit.dumps(document))
