"""A Siglent SDG1032X or SDG2042X generator. It reports no error, whatever it is sent."""

from collections.abc import Callable

import numpy as np

from rig.sim.instruments.output import HIGH_Z, Output
from rig.sim.links.scpi import Instrument, number
from rig.sim.loop import Loop
from rig.sim.waves import Floats

_TYPES = {"SINE": "SIN", "SQUARE": "SQU", "RAMP": "RAMP", "DC": "DC", "ARB": "ARB"}
_DDS_POINTS = 16384


class Siglent(Instrument):
    def __init__(self, loop: Loop, output: Output, serial: str, model: str) -> None:
        super().__init__(loop, f"Siglent Technologies,{model},{serial},2.01.01.23R7")
        self.out = output
        self._waves: dict[str, Floats] = {}  # they outlive a reset
        self.on("SYSTem:ERRor?", lambda _: "+0, No error")
        self._setting("C1:OUTPut", self._set_output, self._output, 0.1)
        self._setting("C1:BSWV", lambda text: self._pairs(text, self._set_wave), self._wave, 0.03)
        self._setting("C1:ARWV", self._choose, lambda: f"NAME,{self._chosen}.bin", 0.2)
        if model.startswith("SDG2"):
            self._setting(
                "C1:SRATE", lambda text: self._pairs(text, self._set_rate), self._rate, 0.05
            )
        self.on("C1:WVDT", self._upload, 0.3)
        self.reset()

    def reset(self) -> None:
        self._true_arb, self._chosen = False, "StairUp"
        self._samples: Floats = np.linspace(-1, 1, 64)
        self._other_offset_v = 0.0  # DC has one of its own
        self.out.reset(volts_pp=4, load_ohm=HIGH_Z)

    def commands_in(self, message: str) -> list[str]:
        return [message] if "WAVEDATA," in message else super().commands_in(message)

    def _setting(
        self, header: str, write: Callable[[str], None], read: Callable[[], str], seconds: float
    ) -> None:
        def change(text: str) -> None:
            write(text)
            places = np.arange(_DDS_POINTS) * len(self._samples) // _DDS_POINTS
            self.out.table = self._samples if self._true_arb else self._samples[places]
            self.out.table_hz = self.out.hz
            self.out.apply()

        self.on(header, change, seconds)
        self.on(f"{header}?", lambda _: f"{header.removesuffix('ut')} {read()}")

    def _pairs(self, text: str, act: Callable[[str, str], None]) -> None:
        fields = [field.strip().upper() for field in text.split(",")]
        for key, value in zip(fields[::2], fields[1::2], strict=False):
            act(key, value)

    def _set_output(self, text: str) -> None:
        key, _, value = text.strip().upper().partition(",")
        if key in ("ON", "OFF"):
            self.out.on = key == "ON"
        elif key == "LOAD":
            self.out.load_ohm = HIGH_Z if value == "HZ" else number(value)
        elif key == "PLRT":
            self.out.inverted = value == "INVT"

    def _output(self) -> str:
        load = "HZ" if self.out.load_ohm == HIGH_Z else f"{self.out.load_ohm:g}"
        polarity = "INVT" if self.out.inverted else "NOR"
        return f"{'ON' if self.out.on else 'OFF'},LOAD,{load},PLRT,{polarity}"

    def _set_wave(self, key: str, value: str) -> None:
        out = self.out
        if key == "WVTP":
            if (value == "DC") != (out.function == "DC"):
                out.offset_v, self._other_offset_v = self._other_offset_v, out.offset_v
            out.function = _TYPES[value]
        elif key == "OFST":
            out.set_offset(number(value))
        elif key == "AMP" and out.function != "DC":
            out.set_amplitude(number(value))
        elif key == "FRQ" and out.function != "DC":
            out.hz = min(number(value), 30e6)

    def _wave(self) -> str:
        out = self.out
        kind = next(name for name, function in _TYPES.items() if function == out.function)
        amp, offset = out.volts_pp * out.shown, out.offset_v * out.shown
        if kind == "DC":
            return f"WVTP,DC,OFST,{offset:g}V"
        rms = f"AMPVRMS,{amp / 8**0.5:.4g}Vrms," * (kind == "SINE")
        return (
            f"WVTP,{kind},FRQ,{out.hz:.10g}HZ,PERI,{1 / (out.hz or 1):g}S,AMP,{amp:g}V,{rms}"
            f"OFST,{offset:g}V,HLEV,{offset + amp / 2:g}V,LLEV,{offset - amp / 2:g}V,PHSE,0"
        )

    def _upload(self, text: str) -> None:
        head, _, data = text.partition("WAVEDATA,")
        raw = data.encode("latin-1")
        codes = np.frombuffer(raw + b"\n" * (len(raw) % 2), "<i2")
        self._waves[head.split(",")[1]] = codes / 32767

    def _choose(self, text: str) -> None:
        if (name := text.partition(",")[2].strip()) in self._waves:
            self._chosen, self._samples = name, self._waves[name]
            self._set_wave("WVTP", "ARB")

    def _set_rate(self, key: str, value: str) -> None:
        if key == "MODE":
            self._true_arb = value == "TARB"
            if self._true_arb:
                self._set_wave("WVTP", "ARB")
        elif key == "VALUE" and self._true_arb:
            self.out.hz = min(number(value), 75e6) / len(self._samples)

    def _rate(self) -> str:
        rate = f"MODE,TARB,VALUE,{self.out.hz * len(self._samples):.10g}Sa/s"
        return rate if self._true_arb else "MODE,DDS"
