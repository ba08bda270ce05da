"""A Rigol DG1032Z generator."""

import numpy as np

from rig.sim.instruments.keysight import SOURCE, Keysight
from rig.sim.links.scpi import ScpiError, block, number

_NAMES = {"ARB": "USER", "PULS": "PULSE"}


class Rigol(Keysight):
    no_error = '0,"No error"'

    def identity(self, serial: str) -> str:
        return f"Rigol Technologies,DG1032Z,{serial},00.01.08"

    def _own_commands(self) -> None:
        arb = f"{SOURCE}FUNCtion:ARBitrary"
        self._setting("OUTPut#:IMPedance", self._set_load, self._load, 0.01)
        self._setting(f"{SOURCE}FUNCtion", self._choose_function, self._function, 0.06)
        self._setting(f"{arb}:MODE", self._set_mode, lambda: self._mode, 0.05)
        self._setting(f"{arb}:SRATe", self._set_rate, lambda: self.text(self._rate_sps), 0.01)
        self.on(f"{SOURCE}APPLy?", lambda _: self._applied())
        self.on(f"{SOURCE}APPLy:DC", lambda text: self._apply("DC", text), 0.06)
        self.on(f"{SOURCE}APPLy:SINusoid", lambda text: self._apply("SIN", text), 0.06)
        self.on(f"{SOURCE}APPLy:SQUare", lambda text: self._apply("SQU", text), 0.06)
        self.on(f"{SOURCE}[TRACe:]DATA:DAC16", self._take_packet, 0.3)

    def reset(self) -> None:
        super().reset()
        self.out.reset(volts_pp=10, load_ohm=50)
        self._mode, self._packets = "FREQ", b""

    def text(self, value: float) -> str:
        return f"{value:.6E}"

    def flag(self, on: bool) -> str:
        return "ON" if on else "OFF"

    def clamped(self) -> None:
        """It says nothing."""

    def _offset(self) -> str:
        return self.text(0) if self.out.function == "DC" else super()._offset()

    def _function(self) -> str:
        return _NAMES.get(self.out.function, self.out.function)

    def _choose_function(self, text: str) -> None:
        self._set_function(text.upper().replace("USER", "ARB"))

    def _set_mode(self, text: str) -> None:
        self._mode = {"FREQ": "FREQ", "SRAT": "SRATE"}[text.strip().upper()[:4]]

    def _set_rate(self, text: str) -> None:
        super()._set_rate(text)
        if self._mode == "FREQ":
            self.out.table_hz = self.out.hz

    def _apply(self, function: str, text: str) -> None:
        hz, volts_pp, offset_v, *_ = text.split(",")
        self._set_function(function)
        self.out.set_offset(0)
        if function != "DC":
            self._set_hz(hz)
            self._set_vpp(volts_pp)
        self.out.set_offset(number(offset_v))
        self.out.apply()

    def _applied(self) -> str:
        offset = super()._offset()
        if self.out.function == "DC":
            return f'"DC,DEF,DEF,{offset}"'
        numbers = [self.text(self.out.hz), self._level(self.out.volts_pp), offset, self.text(0)]
        return f'"{self._function()},{",".join(numbers)}"'

    def _take_packet(self, text: str) -> None:
        _, flag, data = text.split(",", 2)
        codes = np.frombuffer(packet := block(data), "<u2")
        if not 8 <= len(codes) <= 8192 or codes.max() > 16383:
            raise ScpiError(-220, "Parameter error")
        self._packets += packet
        if flag.upper() == "END":
            # The levels are those of the whole code range, whatever part the data use.
            self.out.table = np.frombuffer(self._packets, "<u2") / 16383 * 2 - 1
            self.out.function, self._packets = "ARB", b""
            self._set_rate(str(self._rate_sps))
            self.out.apply()
