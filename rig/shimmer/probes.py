"""Exercises for the firmware's protocol. Each returns counts, and judges nothing.

Run folders store these counts for replay, so their keys must not change.
"""

import time
from dataclasses import dataclass, field, replace

import numpy as np

from rig.errors import BenchError, UnitFault
from rig.shimmer import protocol
from rig.shimmer.driver import RELOAD_FIRMWARE, Shimmer
from rig.shimmer.link import ADVICE, MOVE_CLOSER
from rig.shimmer.packets import CONVERTED, Samples
from rig.shimmer.protocol import Status
from rig.shimmer.receiver import StreamStopped
from rig.shimmer.setups import TICKS_PER_S, Setup

_PIECE_S = 2.0  # a long stream is captured in pieces, so that it need not fit in memory
_LISTEN_S = 0.5
_UNEVEN_STEP = 0.25  # in sample periods: a step further than this from a whole number is bad
_PACKET_BYTES = 20  # of both chips at 24 bits, with a full CRC
_BRIEF_CAPTURE_TRIES = 3

# A radio loses runs of 50 to 200 ms now and then, whatever the firmware.
_SHORTEST_DROPOUT_S = 0.04
_LONGEST_DROPOUT_S = 0.25
# So many are put down to the radio: a few in any stream, and one more for each period of it.
_DROPOUTS_IN_ANY_STREAM = 2
_DROPOUT_PERIOD_S = 5.0


def round_trips(unit: Shimmer) -> dict[str, float]:
    """Store three unlike setups, and count the parts that their own command reads back wrong."""
    unit.stop()
    setups = (
        Setup.lead_off(threshold_pct=70.0, current_na=6).at(rate_hz=51.2),
        replace(Setup.ecg(pga=12).at(rate_hz=1024, rate_sps=8000), bits=16),
        Setup.shorted(pga=1),  # the plan streams with this next, which saves writing again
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
    samples = _capture_briefly(unit)
    unit.stop()
    status = unit.status()
    chip_converted = (samples.status & CONVERTED).all(axis=0)
    return {
        "first_packet_s": first_packet_s,
        "dead_chips": int(np.count_nonzero(~chip_converted)),
        "still_sensing": Status.SENSING in status or Status.STREAMING in status,
        "pushes": len(unit.link.pushes) - pushes_before,
    }


def _capture_briefly(unit: Shimmer) -> Samples:
    """A few samples. One drop-out can take a whole capture, which would show no dead chip."""
    for _ in range(_BRIEF_CAPTURE_TRIES):
        samples = unit.capture(seconds=0.1, settle_s=0.1)
        if len(samples):
            return samples
    raise BenchError(
        f"unit: the link lost {_BRIEF_CAPTURE_TRIES} whole captures in a row. {ADVICE}",
        headline=MOVE_CLOSER,
    )


def logging_alone(unit: Shimmer, setup: Setup) -> dict[str, float]:
    """Count the packets that the unit sends while it only logs. Empty if it cannot log."""
    unit.start(setup)  # so that a packet would be recognized
    unit.stop()
    if not _can_log(unit):
        return {}
    was_docked = unit.was_docked
    unit.start_logging()
    packets_before = unit.link.packets_heard
    deadline_s = time.monotonic() + _LISTEN_S
    while time.monotonic() < deadline_s:
        unit.link.listen()
    packets = unit.link.packets_heard - packets_before
    status = unit.status()
    unit.stop()
    if unit.was_docked and not was_docked:  # which ends a recording
        return {}
    return {"packets": packets, "logging": Status.LOGGING in status}


def stream(
    unit: Shimmer, setup: Setup, seconds: float, crc_bytes: int | None, logging: bool
) -> dict[str, float]:
    """Stream for `seconds`, and measure what is lost, repeated or garbled on the way.

    With no `crc_bytes` the CRC mode stays as it is. The result is empty if the unit cannot
    stream in the way asked for. A few drop-outs of the radio are left out of `lost_pct`:
    `dropouts` counts them, and `dropout_s` is their length in all.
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

    step_ticks: int
    received: int = 0
    lost: int = 0
    bad_stamps: int = 0
    neighbours: int = 0  # pairs of samples with none lost between them
    repeats: int = 0  # among those pairs
    long_gaps: list[int] = field(default_factory=list)  # the samples lost in each likely drop-out

    @property
    def step_s(self) -> float:
        return self.step_ticks / TICKS_PER_S

    def add(self, samples: Samples, dropped_stamps: int) -> None:
        steps = np.diff(samples.ticks) / self.step_ticks
        whole_steps = np.rint(steps).astype(int)
        uneven = abs(steps - whole_steps) > _UNEVEN_STEP
        gaps = np.maximum(whole_steps - 1, 0)
        gaps_s = gaps * self.step_s
        like_dropout = (gaps_s >= _SHORTEST_DROPOUT_S) & (gaps_s <= _LONGEST_DROPOUT_S)
        chip1_counts = samples.counts[:, :2]
        repeated = (np.diff(chip1_counts, axis=0) == 0).all(axis=1)
        self.received += len(samples)
        self.lost += int(gaps.sum())
        self.bad_stamps += dropped_stamps + int(np.count_nonzero(uneven))
        self.neighbours += int(np.count_nonzero(gaps == 0))
        self.repeats += int(np.count_nonzero(repeated[gaps == 0]))
        self.long_gaps += gaps[like_dropout].tolist()

    def dropouts(self, seconds: float) -> list[int]:
        """The longest gaps, as many as a radio may be blamed for in a stream of this length."""
        most = _DROPOUTS_IN_ANY_STREAM + int(seconds / _DROPOUT_PERIOD_S)
        return sorted(self.long_gaps, reverse=True)[:most]


def _measure_stream(unit: Shimmer, setup: Setup, seconds: float) -> dict[str, float]:
    """Capture a running stream a piece at a time. Each capture also asks the unit a question."""
    tally = _Tally(unit.identity.firmware.step_ticks(setup.divider))
    skipped_before = unit.link.skipped_bytes
    stray_acks_before = unit.link.stray_acks
    for done_s in np.arange(0, seconds, _PIECE_S):
        try:
            samples = unit.capture(min(_PIECE_S, seconds - done_s), settle_s=0.05)
        except StreamStopped:
            if Status.STREAMING in unit.status():  # so the link is fine
                raise UnitFault(
                    f"The stream stopped after about {done_s:g} s while the unit still answers. "
                    "Likely cause: its firmware's sample timer.",
                    headline=RELOAD_FIRMWARE,
                ) from None
            raise
        tally.add(samples, dropped_stamps=unit.bad_stamps)
    if not tally.neighbours:
        raise BenchError(f"unit: the link lost a whole stream. {ADVICE}", headline=MOVE_CLOSER)
    dropouts = tally.dropouts(seconds)
    lost = tally.lost - sum(dropouts)
    total = tally.received + lost
    skipped_bytes = unit.link.skipped_bytes - skipped_before
    return {
        "lost_pct": 100 * lost / total,
        "bad_stamps_pct": 100 * tally.bad_stamps / total,
        "repeats_pct": 100 * tally.repeats / tally.neighbours,
        "stray_acks": unit.link.stray_acks - stray_acks_before,
        "garbled_pct": 100 * skipped_bytes / (_PACKET_BYTES * total),
        "dropouts": len(dropouts),
        "dropout_s": sum(dropouts) * tally.step_s,
    }


def _can_log(unit: Shimmer) -> bool:
    """Whether the unit has an SD card to itself. In the dock, the computer has the card."""
    status = unit.status()
    return Status.SD_CARD in status and Status.DOCKED not in status
