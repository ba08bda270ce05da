"""A Siglent SDG1032X, SDG1022X Plus or SDG2042X generator."""

from collections.abc import Callable

import numpy as np

from rig.sim.instruments.output import HIGH_Z, SINE_VPP_PER_VRMS, Output, Shape
from rig.sim.links.scpi import Instrument, parse_number
from rig.sim.loop import Loop
from rig.sim.waves import Floats

_SHAPE_BY_NAME = {
    "SINE": Shape.SINE,
    "SQUARE": Shape.SQUARE,
    "RAMP": Shape.RAMP,
    "DC": Shape.DC,
    "ARB": Shape.ARBITRARY,
}
_NAME_BY_SHAPE = {shape: name for name, shape in _SHAPE_BY_NAME.items()}
_DDS_POINTS = 16384  # outside TrueArb mode, every waveform is resampled to this length
_TOP_CODE = 32767
_MOST_HZ = 30e6
_MOST_SPS = 75e6
_DATA_KEY = "WAVEDATA,"  # raw bytes follow it, with no length
_STORED_KEYS = {"FREQ": "FRQ", "AMPL": "AMP", "OFST": "OFST"}  # an upload's, as a wave's are named


class Siglent(Instrument):
    """A generator set by lists of keys and values. It reports no error, whatever it is sent."""

    def __init__(self, loop: Loop, output: Output, serial: str, model: str) -> None:
        super().__init__(loop, f"Siglent Technologies,{model},{serial},2.01.01.23R7")
        self.output = output
        self._waveforms: dict[str, Floats] = {}  # they outlive a reset
        self._stored_settings: dict[str, str] = {}  # by name: what selecting a waveform sets
        self._is_plus = model.endswith("Plus")
        self.on("SYSTem:ERRor?", lambda _: "+0, No error")
        self._setting("C1:OUTPut", self._set_output, self._output_state, 0.1)
        self._setting("C1:BSWV", self._set_basic_wave, self._basic_wave, 0.03)
        self._setting("C1:ARWV", self._select, lambda: f"NAME,{self._selected}.bin", 0.2)
        if model.startswith("SDG2"):
            self._setting("C1:SRATE", self._set_sample_rate, self._sample_rate, 0.05)
        self.on("C1:WVDT", self._upload, 0.3)
        self.reset()

    def reset(self) -> None:
        self._true_arb = False
        self._selected = "StairUp"
        self._samples: Floats = np.linspace(-1, 1, 64)
        self._other_offset_v = 0.0  # DC and the waves each have an offset; this one is not in use
        self.output.reset(volts_pp=4, load_ohm=HIGH_Z)

    def commands_in(self, message: str) -> list[str]:
        if _DATA_KEY in message:
            return [message]
        return super().commands_in(message)

    def _setting(
        self, header: str, write: Callable[[str], None], read: Callable[[], str], seconds: float
    ) -> None:
        """Add a command that changes the output after `seconds`, and its query."""

        def change(text: str) -> None:
            write(text)
            self.output.table = self._played_samples()
            self.output.table_hz = self.output.hz
            self.output.apply()

        short_header = header.replace("OUTPut", "OUTP")  # each answer starts with it
        self.on(header, change, seconds)
        self.on(f"{header}?", lambda _: f"{short_header} {read()}")

    def _played_samples(self) -> Floats:
        if self._true_arb:
            return self._samples
        places = np.arange(_DDS_POINTS) * len(self._samples) // _DDS_POINTS
        return self._samples[places]

    def _set_output(self, text: str) -> None:
        key, _, value = text.strip().upper().partition(",")
        if key in ("ON", "OFF"):
            self.output.on = key == "ON"
        elif key == "LOAD" and value == "HZ":
            self.output.load_ohm = HIGH_Z
        elif key == "LOAD":
            self.output.load_ohm = parse_number(value)
        elif key == "PLRT":
            self.output.inverted = value == "INVT"

    def _output_state(self) -> str:
        output = self.output
        state = "ON" if output.on else "OFF"
        load = "HZ" if output.load_ohm == HIGH_Z else f"{output.load_ohm:g}"
        polarity = "INVT" if output.inverted else "NOR"
        if self._is_plus:
            load += ",POWERON_STATE,OFF"
        return f"{state},LOAD,{load},PLRT,{polarity}"

    def _set_basic_wave(self, text: str) -> None:
        output = self.output
        for key, value in _pairs(text):
            if key == "WVTP":
                self._set_shape(value)
            elif key == "OFST":
                output.set_offset(parse_number(value))
            elif key == "AMP" and output.function != Shape.DC:
                output.set_amplitude(parse_number(value))
            elif key == "FRQ" and output.function != Shape.DC:
                output.hz = min(parse_number(value), _MOST_HZ)

    def _set_shape(self, name: str) -> None:
        output = self.output
        was_dc = output.function == Shape.DC
        will_be_dc = name == "DC"
        if was_dc != will_be_dc:
            output.offset_v, self._other_offset_v = self._other_offset_v, output.offset_v
        output.function = _SHAPE_BY_NAME[name]

    def _basic_wave(self) -> str:
        output = self.output
        volts_pp = output.shown_vpp
        offset_v = output.shown_offset_v
        if output.function == Shape.DC:
            return f"WVTP,DC,OFST,{offset_v:g}V"
        period_s = 1 / (output.hz or 1)  # it accepts 0 Hz
        fields = [
            f"WVTP,{_NAME_BY_SHAPE[output.function]}",
            f"FRQ,{output.hz:.10g}HZ",
            f"PERI,{period_s:g}S",
            f"AMP,{volts_pp:g}V",
        ]
        if output.function == Shape.SINE:
            fields.append(f"AMPVRMS,{volts_pp / SINE_VPP_PER_VRMS:.4g}Vrms")
        fields += [
            f"OFST,{offset_v:g}V",
            f"HLEV,{offset_v + volts_pp / 2:g}V",
            f"LLEV,{offset_v - volts_pp / 2:g}V",
            "PHSE,0",
        ]
        return ",".join(fields)

    def _upload(self, text: str) -> None:
        head, _, data = text.partition(_DATA_KEY)
        raw = data.encode("latin-1")
        if len(raw) % 2:  # the last byte was a line feed, and was taken for the message's end
            raw += b"\n"
        name = head.split(",")[1]
        self._waveforms[name] = np.frombuffer(raw, "<i2") / _TOP_CODE
        stored = [(_STORED_KEYS.get(key), value) for key, value in _pairs(head)]
        self._stored_settings[name] = ",".join(f"{key},{value}" for key, value in stored if key)

    def _select(self, text: str) -> None:
        name = text.partition(",")[2].strip()
        if name in self._waveforms:
            self._selected = name
            self._samples = self._waveforms[name]
            self._set_shape("ARB")
            self._set_basic_wave(self._stored_settings[name])

    def _set_sample_rate(self, text: str) -> None:
        for key, value in _pairs(text):
            if key == "MODE":
                self._true_arb = value == "TARB"
                if self._true_arb:
                    self._set_shape("ARB")
            elif key == "VALUE" and self._true_arb:
                self.output.hz = min(parse_number(value), _MOST_SPS) / len(self._samples)

    def _sample_rate(self) -> str:
        if self._true_arb:
            return f"MODE,TARB,VALUE,{self.output.hz * len(self._samples):.10g}Sa/s"
        return "MODE,DDS"


def _pairs(text: str) -> list[tuple[str, str]]:
    """The keys and values of a list such as "FRQ,10,AMP,2". A key with no value is dropped."""
    fields = [field.strip().upper() for field in text.split(",")]
    return list(zip(fields[::2], fields[1::2], strict=False))
