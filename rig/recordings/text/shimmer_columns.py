"""The ExG columns of Consensys, ShimmerCapture, the C# API, the MATLAB driver and iMotions."""

import re
from dataclasses import dataclass, replace

import numpy as np

from rig.analysis.trace import Floats
from rig.recordings.choice import in_counts
from rig.recordings.lead_names import LEAD_I, LEAD_II, LEAD_III
from rig.recordings.recording import Channel, Hints
from rig.recordings.text.columns import Column
from rig.recordings.units import COUNTS, MV_PER_UNIT, NO_UNIT, plain_unit
from rig.shimmer.registers import GAINS, MV_PER_STEP, VREF_MV
from rig.shimmer.setups import CHANNELS

_SIGNALS = (
    "LL.RA|(?:EMG|ExG1|CHIP1)_CH1",
    "LA.RA|(?:EMG|ExG1|CHIP1)_CH2",
    "RESP|(?:ExG2|CHIP2)_CH1",
    "Vx.RL|(?:ExG2|CHIP2)_CH2",
    "LL.LA",
)
#: Only Consensys puts the unit's name first, and it always gives the bits. So a heart rate that is
#: named after its lead does not match.
_TITLE = (
    r"(?i)(?:(?P<unit>.*?)_?(?=(?:ECG_|Test_)?(?:{signal})_\d\dBIT))?(?:ECG_|Test_)?(?:{signal})"
    r"(?=_)(?:_(?P<bits>24|16)_?BIT)?(?:_(?P<format>CAL|UNCAL|RAW))?"
)
_TIME_TITLE = re.compile(r"(?i).*time.?stamp.*[ _](?:CAL|UNCAL|RAW)")
_UNNAMED_DEVICE = "Shimmer"

# Working out the gain from calibrated values.
#: The vendor's software scales 16-bit codes by 32767 at twice the gain, which is 30 ppm more.
_VENDOR_MV_PER_STEP = {24: MV_PER_STEP[24], 16: VREF_MV / (2 * 32767)}
_TOO_FEW_LEVELS = 20  # so few different values could be whole counts by chance
_WHOLE_WITHIN_COUNTS = 0.05


@dataclass(frozen=True)
class ExgColumn:
    """A column of ExG samples, and what its title says."""

    at: int
    lead: str
    unit_name: str
    bits: int | None
    in_mv: bool  # or in another voltage; if not, in counts
    unit: str


def find_exg_columns(columns: list[Column]) -> list[ExgColumn]:
    """Find every column that is titled as one of a Shimmer's ExG channels."""
    found = []
    for column in columns:
        for lead, signal in zip((*CHANNELS, LEAD_III), _SIGNALS, strict=True):
            title = re.fullmatch(_TITLE.format(signal=signal), column.name.replace(" ", "_"))
            if not title:
                continue
            unit_name = title["unit"] or ""
            if not unit_name and column.device != _UNNAMED_DEVICE:
                unit_name = column.device
            bits = int(title["bits"]) if title["bits"] else None
            unit = plain_unit(column.unit)
            in_mv = unit not in (NO_UNIT, COUNTS)
            if title["format"]:
                in_mv = title["format"].upper() == "CAL"
            found.append(ExgColumn(column.at, lead, unit_name, bits, in_mv, unit))
    return found


def is_shimmer_time(column: Column) -> bool:
    return bool(_TIME_TITLE.fullmatch(column.name))


def one_for_each_lead(found: list[ExgColumn]) -> list[ExgColumn]:
    """Of one unit's columns, take each lead's first in millivolts, or failing that in counts."""
    chosen = {}
    for lead in (*CHANNELS, LEAD_III):
        same = [column for column in found if column.lead == lead]
        if same:
            chosen[lead] = max(same, key=lambda column: column.in_mv)
    if LEAD_I in chosen and LEAD_II in chosen:
        chosen.pop(LEAD_III, None)  # it is worked out from those two
    return list(chosen.values())


def exg_channel(column: ExgColumn, values: Floats, hints: Hints) -> Channel:
    """Describe a column, given the first of its values."""
    channel = Channel(column.lead, pga=hints.pga, number=column.at + 1)
    if not column.in_mv:
        return in_counts(channel, MV_PER_STEP[column.bits or 24], hints)
    mv_per_value = MV_PER_UNIT.get(plain_unit(hints.unit or ""), MV_PER_UNIT.get(column.unit, 1.0))
    steps_mv = list(_VENDOR_MV_PER_STEP.values())
    if column.bits:
        steps_mv = [_VENDOR_MV_PER_STEP[column.bits], MV_PER_STEP[column.bits]]
    gains = (_gain_from_steps(values * mv_per_value / step_mv) for step_mv in steps_mv)
    shown = next(filter(None, gains), None)
    channel = replace(channel, mv_per_value=mv_per_value, pga=hints.pga or shown)
    if shown and hints.pga and hints.pga % shown:
        assumed = f"--pga {hints.pga} is used, but the steps in the values show gain {shown}."
        return replace(channel, assumed=assumed)
    return channel


def _gain_from_steps(counts_at_gain_1: Floats) -> int | None:
    """Find the lowest gain at which the values are whole counts, as they were when converted."""
    levels = np.unique(counts_at_gain_1)
    if len(levels) <= _TOO_FEW_LEVELS:
        return None
    for pga in sorted(GAINS):
        counts = levels * pga
        if np.abs(counts - np.rint(counts)).max() < _WHOLE_WITHIN_COUNTS:
            return pga
    return None
