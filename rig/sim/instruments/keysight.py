"""A Keysight 33511B generator."""

from collections.abc import Callable

import numpy as np

from rig.sim.instruments.output import HIGH_Z, Output
from rig.sim.links.scpi import Instrument, ScpiError, block, number, switch
from rig.sim.loop import Loop
from rig.sim.waves import Floats

SOURCE = "[SOURce#:]"
_ORDERS = {"SWAP": "<", "NORM": ">"}
_FUNCTIONS = {"SIN": "SIN", "SQU": "SQU", "PUL": "PULS", "RAM": "RAMP", "DC": "DC", "ARB": "ARB"}


class Keysight(Instrument):
    def __init__(self, loop: Loop, output: Output, serial: str) -> None:
        super().__init__(loop, self.identity(serial))
        self.out = out = output
        self._setting("OUTPut#[:STATe]", self._set_on, lambda: self.flag(out.on), 0.05)
        self._setting("OUTPut#:LOAD", self._set_load, self._load, 0.01)
        self._setting(f"{SOURCE}FUNCtion", self._set_function, lambda: out.function, 0.06)
        self._setting(f"{SOURCE}FREQuency", self._set_hz, lambda: self.text(out.hz), 0.01)
        self._setting(f"{SOURCE}VOLTage", self._set_vpp, lambda: self._level(out.volts_pp), 0.02)
        self._setting(f"{SOURCE}VOLTage:OFFSet", self._set_offset, self._offset, 0.02)
        self._setting(f"{SOURCE}VOLTage:UNIT", self._set_unit, lambda: self._unit, 0.005)
        self._setting(
            f"{SOURCE}FUNCtion:SQUare:DCYCle",
            lambda text: setattr(out, "duty", number(text) / 100),
            lambda: self.text(out.duty * 100),
            0.01,
        )
        self._own_commands()
        self.reset()

    def _own_commands(self) -> None:
        arb = f"{SOURCE}FUNCtion:ARBitrary"
        self.on(f"{SOURCE}DATA:VOLatile:CLEar", lambda _: self._clear(), 0.1)
        self.on("FORMat:BORDer", lambda text: setattr(self, "_order", _ORDERS[text.upper()[:4]]))
        self.on(f"{SOURCE}DATA:ARBitrary:DAC", self._upload, 0.3)
        self.on(f"{arb}:POINts?", lambda _: f"{len(self.out.table):+d}")
        self.on(f"{arb}:FILTer", lambda _: None)
        self._setting(arb, self._choose, lambda: f'"{self._chosen}"', 0.1)
        self._setting(f"{arb}:SRATe", self._set_rate, lambda: self.text(self._rate_sps), 0.01)

    def _clear(self) -> None:
        if self.out.function == "ARB":
            raise ScpiError(787, "Not able to delete the currently selected active arb waveform")
        self._waves: dict[str, Floats] = {}

    def _upload(self, text: str) -> None:
        name, _, data = text.partition(",")
        if name.upper() in self._waves:
            raise ScpiError(786, "Specified arb waveform already exists")
        if data.lstrip().startswith("#"):
            codes = np.frombuffer(block(data.lstrip()), f"{self._order}i2").astype(float)
        else:
            codes = np.array(data.split(","), float)
        if not (8 <= len(codes) <= 1_000_000 and len(name) <= 12):
            raise ScpiError(-222, "Data out of range")
        self._waves[name.upper()] = codes

    def _choose(self, name: str) -> None:
        codes = self._waves[name.strip('"').upper()]
        self._chosen = name.strip('"').upper()
        # The amplitude is the span of the data, whatever part of the code range that is.
        self.out.table = 2 * (codes - codes.min()) / (np.ptp(codes) or 1) - 1
        self._set_rate(str(self._rate_sps))

    def _set_rate(self, text: str) -> None:
        self._rate_sps = number(text)
        self.out.table_hz = self._rate_sps / len(self.out.table)

    def identity(self, serial: str) -> str:
        return f"Agilent Technologies,33511B,{serial},3.03-1.19-2.00-52-00"

    def reset(self) -> None:
        self._unit = "VPP"
        self.out.reset(volts_pp=0.2, load_ohm=50)
        self._order, self._chosen, self._rate_sps = ">", "EXP_RISE", 40e3
        self._clear()

    def text(self, value: float) -> str:
        return f"{value:+.16E}"

    def flag(self, on: bool) -> str:
        return str(int(on))

    def clamped(self) -> None:
        if not self.out.clamps_silently:
            self.complain(-222, "Data out of range; value clipped to upper limit")

    def _setting(
        self, header: str, write: Callable[[str], None], read: Callable[[], str], seconds: float
    ) -> None:
        def change(text: str) -> None:
            write(text)
            self.out.apply()

        self.on(header, change, seconds)
        self.on(f"{header}?", lambda _: read())

    def _set_on(self, text: str) -> None:
        self.out.on = switch(text)

    def _set_load(self, text: str) -> None:
        ohm = number(text, INF=HIGH_Z, MIN=1, MAX=10e3, DEF=50)
        self.out.load_ohm = HIGH_Z if ohm > 1e30 else min(max(ohm, 1), 10e3)

    def _load(self) -> str:
        return self.text(min(self.out.load_ohm, 9.9e37))

    def _set_function(self, text: str) -> None:
        self.out.function = _FUNCTIONS[text.strip().upper()[:3]]
        self.out.set_offset(self.out.offset_v * self.out.shown)

    def _set_hz(self, text: str) -> None:
        self.out.hz = min(max(number(text), 1e-6), 20e6)
        if self.out.hz != number(text):
            self.clamped()

    def _set_unit(self, text: str) -> None:
        self._unit = {"VPP": "VPP", "VRMS": "VRMS"}[text.strip().upper()]

    def _set_vpp(self, text: str) -> None:
        if not self.out.set_amplitude(number(text) * self._vpp_per_unit()):
            self.clamped()

    def _vpp_per_unit(self) -> float:
        return 8**0.5 if self._unit == "VRMS" else 1

    def _level(self, volts_pp: float) -> str:
        return self.text(volts_pp * self.out.shown / self._vpp_per_unit())

    def _set_offset(self, text: str) -> None:
        if not self.out.set_offset(number(text)):
            self.clamped()

    def _offset(self) -> str:
        return self.text(self.out.offset_v * self.out.shown)
