"""Keysight 33500 and 33600 generators."""

from rig.analysis.trace import Floats
from rig.instruments.generator import (
    LEVEL_RESOLUTION_V,
    WAVEFORM_TIMEOUT_S,
    Generator,
    as_signed_16_bit,
    on_or_off,
)
from rig.instruments.scpi import INFINITY, RESET_TIMEOUT_S, as_block


class Keysight33500(Generator):
    """Drives channel 1 of a 33500B, a 33521A, a 33522A or a 33600A."""

    _function = ""  # the one last selected, which need not be sent again

    def prepare(self) -> None:
        self.scpi.write("OUTP1 OFF")
        # A reset also ends any burst, sweep, modulation or inversion left by the last user.
        for command in ("*RST", "*CLS", "OUTP1:LOAD INF", "SOUR1:VOLT:UNIT VPP"):
            self.scpi.write(command)
        self.scpi.query("*OPC?", timeout_s=RESET_TIMEOUT_S)
        self._function = ""
        self.scpi.expect("OUTP1?", "0")
        self.scpi.expect_number("OUTP1:LOAD?", INFINITY)
        self.scpi.expect("SOUR1:VOLT:UNIT?", "VPP")

    def sine(self, hz: float, volts_pp: float) -> None:
        self._select("SIN")
        self.scpi.write(f"SOUR1:FREQ {hz:.10g}")
        self.scpi.expect_number("SOUR1:FREQ?", hz)
        self._set_levels(volts_pp, offset_v=0.0)

    def dc(self, volts: float) -> None:
        self._select("DC")
        self._set_offset(volts)

    def arbitrary(self, shape: Floats, period_s: float, volts_pp: float, offset_v: float) -> None:
        self.dc(0)  # a waveform that is playing cannot be cleared
        self.scpi.write("SOUR1:DATA:VOL:CLE")
        self.scpi.write("FORM:BORD SWAP")  # little-endian
        self.scpi.upload("SOUR1:DATA:ARB:DAC RIG,", as_block(as_signed_16_bit(shape)))
        self.scpi.query("*OPC?", timeout_s=WAVEFORM_TIMEOUT_S)
        self.scpi.expect_no_error()
        self.scpi.write("SOUR1:FUNC:ARB RIG")
        self.scpi.expect("SOUR1:FUNC:ARB?", "RIG")
        self.scpi.expect_number("SOUR1:FUNC:ARB:POIN?", len(shape))
        self.scpi.write("SOUR1:VOLT 0.01")  # or it would start at the last sine's height
        self._select("ARB")
        self.scpi.write("SOUR1:FUNC:ARB:FILT NORM")
        rate_sps = len(shape) / period_s
        self.scpi.write(f"SOUR1:FUNC:ARB:SRAT {rate_sps:.10g}")
        self.scpi.expect_number("SOUR1:FUNC:ARB:SRAT?", rate_sps)
        self._set_levels(volts_pp, offset_v)

    def output(self, on: bool) -> None:
        self.scpi.write(f"OUTP1 {on_or_off(on)}")
        self.scpi.expect("OUTP1?", str(int(on)))
        self.scpi.query("*OPC?")

    def _select(self, function: str) -> None:
        if function != self._function:
            self.scpi.write(f"SOUR1:FUNC {function}")
            self.scpi.expect("SOUR1:FUNC?", function)
            self._function = function

    def _set_levels(self, volts_pp: float, offset_v: float) -> None:
        self.scpi.write("SOUR1:VOLT:OFFS 0")  # or the old offset could clamp the new amplitude
        self.scpi.write(f"SOUR1:VOLT {volts_pp:.6g}")
        self._set_offset(offset_v)
        self.scpi.expect_number("SOUR1:VOLT?", volts_pp, LEVEL_RESOLUTION_V)
        self.scpi.expect_no_error()

    def _set_offset(self, volts: float) -> None:
        self.scpi.write(f"SOUR1:VOLT:OFFS {volts:.6g}")
        self.scpi.expect_number("SOUR1:VOLT:OFFS?", volts, LEVEL_RESOLUTION_V)
        self.scpi.query("*OPC?")
