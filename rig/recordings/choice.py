"""Which of a file's signals are read, and telling the user of the others."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from rig.errors import InputError
from rig.recordings.lead_names import (
    LEAD_I,
    LEAD_II,
    LEAD_III,
    find_lead,
    is_ecg,
    is_no_ecg,
    is_no_voltage,
    named_ecg,
)
from rig.recordings.recording import MILLIVOLTS, Channel, Hints, Recording
from rig.recordings.units import COUNTS, MV_PER_UNIT, NO_UNIT, plain_unit
from rig.shimmer.registers import MV_PER_COUNT

UNIT_ASSUMED = "The file does not give its unit: mV is assumed (see --unit)."
_DEFAULT_PGA = 4
_MOST_NAMES_LISTED = 16


def channel_of(name: str, number: int, unit: str, hints: Hints) -> Channel:
    """Describe a signal by its name, its place in the file and its unit as the file spells it."""
    channel = Channel(name, pga=hints.pga, number=number)
    spelled = plain_unit(unit)
    is_unstated = spelled in ("", NO_UNIT)
    is_voltage = spelled in (*MV_PER_UNIT, COUNTS) or (is_unstated and not is_no_voltage(name))
    is_wanted = bool(hints.lead and find_channel([channel], hints.lead))
    if hints.unit and (is_voltage or is_wanted or is_ecg(name)):
        spelled = plain_unit(hints.unit)
    if spelled == COUNTS:
        return in_counts(channel, MV_PER_COUNT, hints)
    if spelled in MV_PER_UNIT:
        return replace(channel, mv_per_value=MV_PER_UNIT[spelled])
    if is_voltage:
        return replace(channel, assumed=UNIT_ASSUMED)
    if is_unstated:
        return replace(channel, unit="")
    return replace(channel, unit=unit.strip())


def in_counts(channel: Channel, step_mv: float, hints: Hints) -> Channel:
    """Return the channel as one of a converter's counts, each `step_mv` at gain 1."""
    channel = replace(channel, mv_per_value=step_mv / (hints.pga or _DEFAULT_PGA), in_counts=True)
    if hints.pga:
        return channel
    assumed = f"The file does not give its gain: {_DEFAULT_PGA} is assumed (see --pga)."
    return replace(channel, assumed=assumed)


def with_distinct_names(channels: list[Channel], suffix: Callable[[Channel], str]) -> list[Channel]:
    """Add a suffix to each name that an earlier channel has already."""
    distinct: dict[str, Channel] = {}
    for channel in channels:
        name = channel.name
        if name in distinct:
            name = f"{name} {suffix(channel)}"
        distinct[name] = replace(channel, name=name)
    return list(distinct.values())


def find_channel(channels: list[Channel], wanted: str) -> Channel | None:
    """Find a channel by any of its names, or by its place, as in "column 6" or "6"."""
    names = [channel.name for channel in channels]
    if name := find_lead(names, wanted):
        return channels[names.index(name)]
    for channel in channels:
        if channel.title and find_lead([channel.title], wanted):
            return channel
    if place := re.fullmatch(r"(?i)(?:column ?)?([0-9]{1,6})", wanted.strip()):
        return next((channel for channel in channels if channel.number == int(place[1])), None)
    return None


def candidates(path: Path, channels: list[Channel], wanted: str | None) -> list[Channel]:
    """Return the channel that is wanted, or the one named as ECG, or else all that could be one."""
    if wanted:
        return [_wanted_channel(path, channels, wanted)]
    names = [channel.name for channel in channels]
    if name := named_ecg([channel.name for channel in channels if not channel.is_flat]):
        return [channels[names.index(name)]]
    if name := named_ecg(names):
        return [channels[names.index(name)]]
    voltages = [channel for channel in channels if channel.unit == MILLIVOLTS]
    if not voltages:
        raise InputError(
            f"{path}: it has no ECG: none of its signals is a voltage. To read one as it is "
            f"stored, name it with --lead: {listed(names)}"
        )
    possible = [channel for channel in voltages if not is_no_ecg(channel.name)] or voltages
    return [channel for channel in possible if not channel.is_flat] or possible


def the_only(path: Path, possible: list[Channel]) -> Channel:
    """Return the one channel that could be the ECG, or ask the user which it is."""
    if len(possible) > 1:
        raise which_lead(path, possible)
    return possible[0]


def which_lead(path: Path, possible: list[Channel]) -> InputError:
    names = listed([channel.name for channel in possible])
    return InputError(f"{path}: no signal is named as an ECG; choose with --lead from {names}")


def _wanted_channel(path: Path, channels: list[Channel], wanted: str) -> Channel:
    if channel := find_channel(channels, wanted):
        return channel
    two = find_channel(channels, LEAD_II)
    if two and find_channel(channels, LEAD_I) and find_lead([LEAD_III], wanted):
        return two  # Lead III is worked out from it
    names = listed([channel.name for channel in channels])
    raise InputError(f"{path}: no lead '{wanted}'; it has {names}")


def take_channels(
    recording: Recording, channels: list[Channel], lead: Channel, other_rate: list[Channel]
) -> None:
    """Give the recording `lead` and the voltages that share its rate, and note the rest."""
    other_units = []
    for channel in channels:
        if channel in other_rate:
            continue
        if channel == lead or channel.unit in (MILLIVOLTS, "") or is_ecg(channel.name):
            recording.channels.append(channel)
        else:
            other_units.append(f"{channel.name} ({channel.unit})")
    for channel in recording.channels:
        if channel.assumed:
            recording.note(channel.assumed)
    if lead.unit != MILLIVOLTS:
        recording.note(f"{lead.name} is no voltage, so its values are as stored (see --unit).")
    note_left_out(recording, other_units, "no voltage")
    note_left_out(recording, [channel.name for channel in other_rate], "at another rate")


def take_by_rate(recording: Recording, rates_hz: dict[Channel, float], hints: Hints) -> None:
    """Choose among signals whose rates the file states, and set the recording's rate."""
    channels = list(rates_hz)
    possible = candidates(recording.path, channels, hints.lead)
    lead = possible[0]
    other_rate = [channel for channel in channels if rates_hz[channel] != rates_hz[lead]]
    if any(channel in other_rate for channel in possible):
        raise which_lead(recording.path, possible)
    take_channels(recording, channels, lead, other_rate)
    keep_stated_rate(recording, rates_hz[lead], hints)


def keep_stated_rate(recording: Recording, rate_hz: float, hints: Hints) -> None:
    """Give the recording the rate in its header, and say so if the user gave another."""
    recording.rate_hz = rate_hz
    if hints.rate_hz and hints.rate_hz != rate_hz:
        recording.note(f"--rate is for text files: this one's header gives {rate_hz:g} Hz.")


def note_left_out(recording: Recording, names: list[str], reason: str) -> None:
    if names:
        recording.note(f"Left out, as {reason}: {listed(names)}. --lead reads any one of them.")


def listed(names: list[str]) -> str:
    """Join names with commas, and cut a long list short."""
    text = ", ".join(names[:_MOST_NAMES_LISTED])
    if len(names) > _MOST_NAMES_LISTED:
        text += f" and {len(names) - _MOST_NAMES_LISTED} more"
    return text
