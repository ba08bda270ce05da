"""Rigol DG1000Z generators."""

import math

from rig.analysis.trace import Floats
from rig.instruments.generator import (
    LEVEL_RESOLUTION_V,
    WAVEFORM_TIMEOUT_S,
    Generator,
    GeneratorAccuracy,
    on_or_off,
)
from rig.instruments.scpi import INFINITY, RESET_TIMEOUT_S, TIMEOUT_S, as_block

_TOP_CODE = 2**14 - 1  # of its converter
_PACKET_POINTS = 8192  # the manual allows twice as many, which is reported to fail


class RigolDG1000Z(Generator):
    """Drives channel 1 of a DG1000Z."""

    accuracy = GeneratorAccuracy(dc_v=0.005)

    def prepare(self) -> None:
        self._send(":OUTP1 OFF")
        self._send("*RST", timeout_s=RESET_TIMEOUT_S)
        self._send("*CLS", ":OUTP1:LOAD INF", ":SOUR1:VOLT:UNIT VPP")
        self.scpi.expect(":OUTP1?", "OFF")
        self.scpi.expect_number(":OUTP1:LOAD?", INFINITY)
        self.scpi.expect(":SOUR1:VOLT:UNIT?", "VPP")

    def sine(self, hz: float, volts_pp: float) -> None:
        self._send(":SOUR1:FUNC SIN", f":SOUR1:FREQ {hz:.10g}")
        self.scpi.expect(":SOUR1:FUNC?", "SIN")
        self.scpi.expect_number(":SOUR1:FREQ?", hz)
        self._set_levels(volts_pp, offset_v=0.0)

    def dc(self, volts: float) -> None:
        self._send(f":SOUR1:APPL:DC 1,1,{volts:.6g}")
        # In this mode VOLT:OFFS? reads 0, so the level is taken from here.
        reply = self.scpi.query(":SOUR1:APPL?")
        found_v = _dc_level(reply)
        if found_v is None:
            raise self.scpi.error(f"set DC, but :SOUR1:APPL? reads {reply[:80]}")
        self.scpi.compare(":SOUR1:APPL?", volts, found_v, LEVEL_RESOLUTION_V)

    def arbitrary(self, shape: Floats, period_s: float, volts_pp: float, offset_v: float) -> None:
        self._send(":SOUR1:FUNC USER", ":SOUR1:FUNC:ARB:MODE SRAT")
        self._upload(shape)
        rate_sps = len(shape) / period_s
        self._send(f":SOUR1:FUNC:ARB:SRAT {rate_sps:.10g}")
        self.scpi.expect(":SOUR1:FUNC?", "USER", "ARB")
        self.scpi.expect_number(":SOUR1:FUNC:ARB:SRAT?", rate_sps)
        self._set_levels(volts_pp, offset_v)

    def output(self, on: bool) -> None:
        state = on_or_off(on)
        self._send(f":OUTP1 {state}")
        self.scpi.expect(":OUTP1?", state)

    def _upload(self, shape: Floats) -> None:
        """Send a waveform in packets of one size, so that the last is not too short."""
        codes = ((shape + 1) / 2 * _TOP_CODE).round().astype("<u2")
        packets = math.ceil(len(codes) / _PACKET_POINTS)
        for number in range(packets):
            start = number * len(codes) // packets
            end = (number + 1) * len(codes) // packets
            flag = "END" if end == len(codes) else "CON"
            block = as_block(codes[start:end].tobytes())
            self.scpi.upload(f":SOUR1:DATA:DAC16 VOLATILE,{flag},", block)
            self.scpi.query("*OPC?", timeout_s=WAVEFORM_TIMEOUT_S)

    def _set_levels(self, volts_pp: float, offset_v: float) -> None:
        self._send(
            ":SOUR1:VOLT:OFFS 0", f":SOUR1:VOLT {volts_pp:.6g}", f":SOUR1:VOLT:OFFS {offset_v:.6g}"
        )
        self.scpi.expect_number(":SOUR1:VOLT?", volts_pp, LEVEL_RESOLUTION_V)
        self.scpi.expect_number(":SOUR1:VOLT:OFFS?", offset_v, LEVEL_RESOLUTION_V)
        self.scpi.expect_no_error()

    def _send(self, *commands: str, timeout_s: float = TIMEOUT_S) -> None:
        """Send each command and wait for it, since one that comes while it is busy is lost."""
        for command in commands:
            self.scpi.write(command)
            self.scpi.query("*OPC?", timeout_s)


def _dc_level(reply: str) -> float | None:
    """The volts in a reply to APPL?, or None if it does not describe a DC output."""
    try:
        function, _hz, _amplitude, offset, *_ = reply.strip('"').split(",")
        if function.upper() == "DC":
            return float(offset)
    except ValueError:
        pass
    return None
