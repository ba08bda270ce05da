"""The catalogue of what can be made to go wrong, and the verdict each must get."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from rig.errors import InputError

#: The faults that a bench has, each with its size.
Faults = dict[str, float]


class Verdict(StrEnum):
    """What the rig must conclude from a run with a fault."""

    PASS = "pass"
    FAIL = "fail"
    ERROR = "error"


@dataclass(frozen=True)
class Fault:
    """One thing that can go wrong. At its default `size`, `plan` must end in `verdict`."""

    verdict: Verdict
    effect: str  # with {} for the size, if it has one
    size: float = 1
    low: float = 0  # the least size that may be asked for
    high: float = 1e6  # and the greatest
    plan: str = "production"

    @property
    def has_size(self) -> bool:
        return "{}" in self.effect

    def describe(self) -> str:
        """The effect in words, at the default size."""
        return self.effect.format(f"{self.size:g}")


CATALOGUE = {
    # Faults of the unit.
    "gain-error": Fault(Verdict.FAIL, "LA-RA's gain is {} % high", size=3, low=-90, high=100),
    "offset": Fault(Verdict.FAIL, "LL-RA has {} uV of extra offset", size=900, low=-1e6),
    "noisy-channel": Fault(Verdict.FAIL, "Vx-RL has {} uV rms of extra noise", size=10),
    "swapped-leads": Fault(Verdict.FAIL, "LA and LL are swapped inside the unit"),
    "dead-chip": Fault(
        Verdict.FAIL, "chip {} stops converting, so its last sample repeats", size=2, low=1, high=2
    ),
    "stuck-comparator": Fault(Verdict.FAIL, "LA's lead-off bit is stuck at {}", size=0, high=1),
    "flickering-lead-off": Fault(
        Verdict.FAIL, "LL's lead-off bit flips in {} % of samples", size=5, high=100
    ),
    "pinned-channel": Fault(Verdict.FAIL, "LA-RA is pinned at full scale"),
    "compression": Fault(Verdict.FAIL, "LL-RA compresses by {} % at 1 mV", size=3, high=90),
    "spikes": Fault(
        Verdict.FAIL, "LL-RA has one-sample spikes of {} uV, about three a second", size=60
    ),
    "wrong-reference": Fault(
        Verdict.FAIL, "chip 1's reference is {} % high", size=3, low=-50, high=50
    ),
    "fast-oscillator": Fault(
        Verdict.FAIL, "the chips' oscillator is {} % fast", size=3, low=-20, high=20
    ),
    "ignored-write": Fault(
        Verdict.FAIL, "writes to chip 2's registers are acknowledged and ignored"
    ),
    "wrong-rate": Fault(
        Verdict.FAIL, "chip 1 converts at {} SPS, whatever it is set to", 500, low=125, high=8000
    ),
    "current-error": Fault(
        Verdict.FAIL, "LA's lead-off current is {} % high", size=-45, low=-100, high=150
    ),
    "comparator-error": Fault(
        Verdict.FAIL, "LL's comparator trips {} mV late", size=70, low=-500, high=500
    ),
    "random-spikes": Fault(
        Verdict.FAIL, "LL-RA has spikes of 200 uV at random, {} a second", size=4, high=100
    ),
    "leaky-input": Fault(
        Verdict.FAIL, "LA's input has only {} Mohm", size=2, low=0.01, high=1000, plan="performance"
    ),
    "dead-modulator": Fault(Verdict.FAIL, "the respiration modulator is dead", plan="calibration"),
    "noisy-modulator": Fault(
        Verdict.FAIL, "RESP has {} uV rms of extra noise", size=300, plan="calibration"
    ),
    "stuck-rl-comparator": Fault(
        Verdict.FAIL, "RL's lead-off bit is stuck at {}", size=0, high=1, plan="calibration"
    ),
    # Faults of the bench, or a unit that cannot be tested as it is.
    "generator-silent": Fault(
        Verdict.ERROR, "the generator stops answering after {} replies", size=16
    ),
    "generator-clamps": Fault(
        Verdict.ERROR, "the generator silently clamps at {} Vpp", size=1, low=0.002, high=20
    ),
    "generator-sags": Fault(
        Verdict.ERROR, "the sine sags by {} % once it reaches the unit", size=1.5, low=-50, high=50
    ),
    "loose-plug": Fault(
        Verdict.ERROR, "the sine drops by {} % as it reaches the last lead", 1, low=-50, high=50
    ),
    "generator-distorts": Fault(
        Verdict.ERROR, "the sine has {} % of third harmonic", size=1.5, high=30
    ),
    "meter-error": Fault(Verdict.ERROR, "the meter reads {} % high", size=4, low=-50, high=50),
    "meter-ac-error": Fault(
        Verdict.ERROR, "the meter reads AC {} % high", 0.4, low=-50, high=50, plan="calibration"
    ),
    "divider-drift": Fault(
        Verdict.ERROR, "the divider has risen {} % since it was measured", 3, low=-50, high=50
    ),
    "wrong-load": Fault(
        Verdict.ERROR, "the load resistors are {} % high", size=50, low=-90, high=150
    ),
    "loose-contact": Fault(
        Verdict.ERROR, "the jig's contacts click open {} times a minute", size=400, high=6000
    ),
    "intermittent-input": Fault(
        Verdict.ERROR,  # from outside, it cannot be told from a loose contact
        "LL opens inside the unit for a moment, {} times a second",
        size=4,
        high=100,
    ),
    "meter-overload": Fault(Verdict.ERROR, "the meter reads overload"),
    "link-drop": Fault(Verdict.ERROR, "the radio link drops after {} s of streaming", size=4),
    "no-stream": Fault(Verdict.ERROR, "the start is acknowledged, but no data follow"),
    "late-reply": Fault(
        Verdict.ERROR, "the generator's reply number {} comes one query late", size=6, low=1
    ),
    "unplugged-generator": Fault(Verdict.ERROR, "the generator's cable is unplugged"),
    "heavy-hum": Fault(Verdict.ERROR, "the wires pick up {} uV of mains hum", size=300),
    "relay-stuck": Fault(Verdict.ERROR, "relay {} never closes", size=2, high=31),
    "relay-welded": Fault(Verdict.ERROR, "relay {} never opens", size=3, high=31),
    "no-exg-board": Fault(Verdict.ERROR, "the unit is a Shimmer of another kind"),
    "low-battery": Fault(Verdict.ERROR, "the battery is at {} V", size=3.3, low=2.6, high=4.3),
    "docked": Fault(Verdict.ERROR, "the unit sits in its dock"),
    "docked-later": Fault(Verdict.ERROR, "the unit is docked during its stream number {}", size=3),
    # Nuisances that the rig must ride out.
    "slip": Fault(Verdict.PASS, "on a manual bench, step number {} is done wrongly", size=2, low=1),
    "dropouts": Fault(
        Verdict.PASS, "the radio loses 50 to 200 ms, {} times a minute", size=10, high=600
    ),
    "dropout-at-edge": Fault(
        Verdict.PASS, "the radio loses {} ms around an edge of the square wave", 100, high=1000
    ),
    "clicks": Fault(
        Verdict.PASS, "the jig's contacts click open {} times a minute", size=0.3, high=6000
    ),
    "click": Fault(Verdict.PASS, "LL's contact opens once, for {} ms", size=2, high=50),
    "packet-loss": Fault(Verdict.PASS, "{} % of packets are lost", size=2, high=100),
    "corrupt-byte": Fault(Verdict.PASS, "{} % of packets have a corrupt byte", size=0.5, high=100),
    "missing-byte": Fault(Verdict.PASS, "{} % of packets lack a byte", size=0.5, high=100),
    "zero-timestamp": Fault(Verdict.PASS, "{} % of timestamps are zero", size=0.5, high=100),
    "repeated-timestamp": Fault(
        Verdict.PASS, "{} % of timestamps repeat the one before", size=0.5, high=100
    ),
    "timestamp-wrap": Fault(
        Verdict.PASS, "the timestamp wraps {} s into each stream", size=0.7, high=500
    ),
    "status-push": Fault(Verdict.PASS, "a status push comes just before each reply"),
    "left-logging": Fault(Verdict.PASS, "the unit is already recording to its card"),
    "derived-channels": Fault(Verdict.PASS, "older firmware has left derived channels switched on"),
    "slow-card": Fault(Verdict.PASS, "the card adds {} s to a start on 0.x", size=0.6, high=2),
    "left-streaming": Fault(Verdict.PASS, "the unit is already streaming, with CRC on"),
    "aged": Fault(Verdict.PASS, "the unit is {} years older, and has drifted", size=1, high=50),
    "day": Fault(Verdict.PASS, "the same bench and unit, {} days later", size=1, high=3650),
    "gain-shift": Fault(
        Verdict.PASS,
        "every gain is {} % high, which `rig compare` notices",
        size=0.1,
        low=-50,
        high=50,
    ),
    # The ends of the ranges from which the seed otherwise draws.
    "series-resistor": Fault(Verdict.PASS, "each input has {} kohm in series", 51, low=1, high=100),
    "rl-resistor": Fault(Verdict.PASS, "RL has {} kohm in series", size=330, low=1, high=1000),
    "respiration": Fault(
        Verdict.PASS, "the respiration network puts {} nF on RA and LA", size=4.4, high=10
    ),
    "modulator-resistor": Fault(
        Verdict.PASS, "each modulator pin has {} kohm", 80, low=5, high=500, plan="calibration"
    ),
    "respiration-series": Fault(
        Verdict.PASS,
        "the carrier meets {} kohm in each wire",
        4,
        low=0.001,
        high=50,
        plan="calibration",
    ),
    "demodulator-phase": Fault(
        Verdict.PASS,
        "the demodulator is {} degrees out",
        20,
        low=-180,
        high=180,
        plan="calibration",
    ),
    "chest-hum": Fault(
        Verdict.PASS, "the unit's capacitance to the mains puts {} uV on Vx-RL", size=1000
    ),
    "hum-harmonics": Fault(Verdict.PASS, "each harmonic of the hum is as large as its fundamental"),
    "contact-capacitance": Fault(
        Verdict.PASS, "each open contact has {} pF across it", size=5, high=100
    ),
    "contact-leakage": Fault(
        Verdict.PASS, "each open contact that feeds DRIVEN has {} Mohm across it", 100, low=1
    ),
    "ungrounded-direct": Fault(Verdict.PASS, "the `direct` relay is a plain contact"),
    "common-mode-stray": Fault(
        Verdict.PASS, "COMMON has {} pF to the ground plane", size=500, low=1, high=1e4
    ),
    "unit-to-plane": Fault(
        Verdict.PASS, "the unit has {} pF to the ground plane", size=100, low=0.01, high=1e4
    ),
    # Bugs that released firmware has had, by the version that cured each.
    "fw-frozen": Fault(
        Verdict.FAIL, "before 0.7.9: {} % of conversions are missed", size=2, plan="firmware"
    ),
    "fw-radio-loss": Fault(
        Verdict.ERROR, "before 0.7.10: {} % of packets are lost", size=12, plan="firmware"
    ),
    "fw-no-shared-clock": Fault(
        Verdict.FAIL, "before 0.10.1: chip 2 is never clocked", plan="firmware"
    ),
    "fw-start-timing": Fault(
        Verdict.FAIL, "before 0.10.2: chip 1 misses one start in {}", size=6, plan="firmware"
    ),
    "fw-false-ack": Fault(
        Verdict.FAIL, "before 0.15.4: a question in a stream gets a second ACK", plan="firmware"
    ),
    "fw-battery": Fault(Verdict.FAIL, "before 0.16.13: the battery reads wrongly", plan="firmware"),
    "fw-stuck-streaming": Fault(
        Verdict.FAIL, "before 1.0.1: it stays in its streaming state", plan="firmware"
    ),
    "fw-logging-sends": Fault(
        Verdict.FAIL, "before 1.0.5: packets are sent when only logging", plan="firmware"
    ),
    "fw-extra-status": Fault(
        Verdict.FAIL, "before 1.0.6: a status follows each start and stop", plan="firmware"
    ),
    "fw-throughput": Fault(
        Verdict.ERROR,
        "before 1.0.15: it sends at most {} packets a second",
        size=850,
        plan="firmware",
    ),
    "fw-logging-loss": Fault(
        Verdict.FAIL, "before 1.0.16: logging loses {} % of the stream", size=8, plan="firmware"
    ),
    "fw-timer-lockup": Fault(
        Verdict.FAIL, "3R before 1.0.23: sampling locks up after {} s", size=20, plan="firmware"
    ),
}


def parse_faults(words: Iterable[str]) -> Faults:
    """Turn words of the form NAME or NAME=VALUE into each fault's size."""
    faults = {}
    for word in words:
        name, equals, value = word.partition("=")
        if name not in CATALOGUE:
            raise InputError(f"--fault {name}: no such fault; `rig sim --list-faults` lists them")
        if equals:
            faults[name] = _parse_size(CATALOGUE[name], word, value)
        else:
            faults[name] = CATALOGUE[name].size
    return faults


def _parse_size(fault: Fault, word: str, value: str) -> float:
    if not fault.has_size:
        raise InputError(f"--fault {word}: this fault takes no value")
    try:
        size = float(value)
    except ValueError:
        size = math.nan  # which is in no range
    if not fault.low <= size <= fault.high:
        raise InputError(
            f"--fault {word}: give a number from {fault.low:g} to {fault.high:g}, "
            f'as in "{fault.describe()}"'
        )
    return size
