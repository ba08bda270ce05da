"""Exercises for the firmware's protocol. Each returns counts, and judges nothing.

Run folders store these counts for replay, so their keys must not change.
"""

import time
from dataclasses import dataclass, replace

import numpy as np

from rig.errors import BenchError, UnitFault
from rig.shimmer import protocol
from rig.shimmer.driver import Shimmer
from rig.shimmer.packets import CONVERTED, Samples
from rig.shimmer.protocol import Status
from rig.shimmer.setups import Setup

_PIECE_S = 2.0  # a long stream is captured in pieces, so that it need not fit in memory
_LISTEN_S = 0.5
_UNEVEN_STEP = 0.25  # in sample periods: a step further than this from a whole number is bad
_PACKET_BYTES = 20  # of both chips at 24 bits, with a full CRC


def round_trips(unit: Shimmer) -> dict[str, float]:
    """Store three unlike setups, and count the parts that their own command reads back wrong."""
    unit.stop()
    setups = (
        Setup.lead_off(threshold_pct=70.0, current_na=6).at(rate_hz=51.2),
        replace(Setup.ecg(pga=12).at(rate_hz=1024, rate_sps=8000), bits=16),
        Setup.square_wave(pga=1),
    )
    wrong = 0
    for setup in setups:
        wanted = unit.settings_for(setup)
        unit.store(wanted)
        divider = int.from_bytes(unit.link.ask(protocol.DIVIDER), "little")
        if divider != wanted.divider:
            wrong += 1
        for chip, registers in enumerate(wanted.registers):
            if unit.link.ask(protocol.get_registers(chip)) != registers:
                wrong += 1
    return {"wrong": wrong}


def start_and_stop(unit: Shimmer, setup: Setup) -> dict[str, float]:
    """Stream for a moment, and see how the unit starts and whether it stops."""
    unit.stop()
    unit.status()  # so that a push from the last stop is not counted here
    pushes_before = len(unit.link.pushes)
    first_packet_s = unit.start(setup)
    samples = unit.capture(seconds=0.1, settle_s=0.1)
    unit.stop()
    status = unit.status()
    chip_converted = (samples.status & CONVERTED).all(axis=0)
    return {
        "first_packet_s": first_packet_s,
        "dead_chips": int(np.count_nonzero(~chip_converted)),
        "still_sensing": Status.SENSING in status or Status.STREAMING in status,
        "pushes": len(unit.link.pushes) - pushes_before,
    }


def logging_alone(unit: Shimmer, setup: Setup) -> dict[str, float]:
    """Count the packets that the unit sends while it only logs. Empty if it cannot log."""
    unit.start(setup)  # so that a packet would be recognized
    unit.stop()
    if not _can_log(unit):
        return {}
    unit.start_logging()
    packets_before = unit.link.packets_heard
    deadline_s = time.monotonic() + _LISTEN_S
    while time.monotonic() < deadline_s:
        unit.link.listen()
    packets = unit.link.packets_heard - packets_before
    logging = Status.LOGGING in unit.status()
    unit.stop()
    return {"packets": packets, "logging": logging}


def stream(
    unit: Shimmer, setup: Setup, seconds: float, crc_bytes: int | None, logging: bool
) -> dict[str, float]:
    """Stream for `seconds`, and measure what is lost, repeated or garbled on the way.

    With no `crc_bytes` the CRC mode stays as it is. The result is empty if the unit cannot
    stream in the way asked for.
    """
    usual_crc_bytes = unit.link.parser.crc_bytes
    needs_own_stream = logging or crc_bytes is not None
    if needs_own_stream:
        unit.stop()
    if crc_bytes and not unit.identity.firmware.has_crc:
        return {}
    if logging and not _can_log(unit):
        return {}
    if crc_bytes is not None:
        unit.set_crc(crc_bytes)
    if unit.setup != setup:
        unit.start(setup, logging=logging)
    found = _measure_stream(unit, setup, seconds)
    if needs_own_stream:
        unit.stop()
        unit.set_crc(usual_crc_bytes)
    return found


@dataclass
class _Tally:
    """Counts of samples, summed over the pieces of a stream."""

    received: int = 0
    lost: int = 0
    bad_stamps: int = 0
    repeats: int = 0

    def add(self, samples: Samples, divider: int, dropped_stamps: int) -> None:
        steps = np.diff(samples.ticks) / divider
        whole_steps = np.rint(steps)
        uneven = abs(steps - whole_steps) > _UNEVEN_STEP
        chip1_counts = samples.counts[:, :2]
        repeated = (np.diff(chip1_counts, axis=0) == 0).all(axis=1)
        self.received += len(samples)
        self.lost += int(np.maximum(whole_steps - 1, 0).sum())
        self.bad_stamps += dropped_stamps + int(np.count_nonzero(uneven))
        self.repeats += int(np.count_nonzero(repeated))


def _measure_stream(unit: Shimmer, setup: Setup, seconds: float) -> dict[str, float]:
    """Capture a running stream a piece at a time. Each capture also asks the unit a question."""
    tally = _Tally()
    skipped_before = unit.link.skipped_bytes
    stray_acks_before = unit.link.stray_acks
    for done_s in np.arange(0, seconds, _PIECE_S):
        try:
            samples = unit.capture(min(_PIECE_S, seconds - done_s), settle_s=0.05)
        except BenchError:
            if unit.link.port.is_open and Status.STREAMING in unit.status():  # so the link is fine
                raise UnitFault(
                    f"The stream stopped after about {done_s:g} s while the unit still answers. "
                    "Likely cause: its firmware's sample timer."
                ) from None
            raise
        tally.add(samples, setup.divider, dropped_stamps=unit.bad_stamps)
    total = max(1, tally.received + tally.lost)
    skipped_bytes = unit.link.skipped_bytes - skipped_before
    return {
        "lost_pct": 100 * tally.lost / total,
        "bad_stamps_pct": 100 * tally.bad_stamps / total,
        "repeats_pct": 100 * tally.repeats / total,
        "stray_acks": unit.link.stray_acks - stray_acks_before,
        "garbled_pct": 100 * skipped_bytes / (_PACKET_BYTES * total),
    }


def _can_log(unit: Shimmer) -> bool:
    """Whether the unit has an SD card to itself. In the dock, the computer has the card."""
    status = unit.status()
    return Status.SD_CARD in status and Status.DOCKED not in status
