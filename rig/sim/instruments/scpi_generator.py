"""The commands that Keysight and Rigol generators have in common."""

from collections.abc import Callable

from rig.sim.instruments.output import HIGH_Z, SINE_VPP_PER_VRMS, Output, Shape
from rig.sim.links.scpi import INFINITY, Instrument, parse_number, parse_switch
from rig.sim.loop import Loop

SOURCE = "[SOURce#:]"
ARBITRARY = f"{SOURCE}FUNCtion:ARBitrary"

_SHAPE_BY_PREFIX = {shape[:3]: shape for shape in Shape}
_LEAST_HZ = 1e-6
_MOST_HZ = 20e6
_LEAST_LOAD_OHM = 1
_MOST_LOAD_OHM = 10e3
_HIGH_Z_ABOVE_OHM = 1e30  # so that SCPI's infinity counts, however it was rounded
_DEFAULT_RATE_SPS = 40e3


class ScpiGenerator(Instrument):
    """A one-channel generator. Each model adds its waveform commands and its way of answering."""

    reset_vpp: float  # open-circuit

    def __init__(self, loop: Loop, output: Output, idn: str) -> None:
        super().__init__(loop, idn)
        self.output = output
        self._setting("OUTPut#[:STATe]", self._set_state, self._state, 0.05)
        self._setting("OUTPut#:LOAD", self._set_load, self._load, 0.01)
        self._setting(f"{SOURCE}FUNCtion", self._set_function, self._function, 0.06)
        self._setting(f"{SOURCE}FREQuency", self._set_frequency, self._frequency, 0.01)
        self._setting(f"{SOURCE}VOLTage", self._set_amplitude, self._amplitude, 0.02)
        self._setting(f"{SOURCE}VOLTage:OFFSet", self._set_offset, self._offset, 0.02)
        self._setting(f"{SOURCE}VOLTage:UNIT", self._set_unit, lambda: self._unit, 0.005)
        self._setting(f"{SOURCE}FUNCtion:SQUare:DCYCle", self._set_duty, self._duty, 0.01)
        self._setting(f"{ARBITRARY}:SRATe", self._set_sample_rate, self._sample_rate, 0.01)

    def reset(self) -> None:
        self._unit = "VPP"
        self._rate_sps = _DEFAULT_RATE_SPS
        self.output.reset(volts_pp=self.reset_vpp, load_ohm=50)

    def _format(self, value: float) -> str:
        """A number as this model writes it."""
        raise NotImplementedError

    def _state(self) -> str:
        """Whether the output is on, as this model writes it."""
        raise NotImplementedError

    def _report_clamping(self) -> None:
        """Do whatever this model does when it has had to limit a value."""
        raise NotImplementedError

    def _setting(
        self, header: str, write: Callable[[str], None], read: Callable[[], str], seconds: float
    ) -> None:
        """Add a command that changes the output after `seconds`, and its query."""

        def change(text: str) -> None:
            write(text)
            self.output.apply()

        self.on(header, change, seconds)
        self.on(f"{header}?", lambda _: read())

    def _set_state(self, text: str) -> None:
        self.output.on = parse_switch(text)

    def _set_load(self, text: str) -> None:
        ohm = parse_number(text, INF=HIGH_Z, MIN=_LEAST_LOAD_OHM, MAX=_MOST_LOAD_OHM, DEF=50)
        if ohm > _HIGH_Z_ABOVE_OHM:
            self.output.load_ohm = HIGH_Z
        else:
            self.output.load_ohm = min(max(ohm, _LEAST_LOAD_OHM), _MOST_LOAD_OHM)

    def _load(self) -> str:
        return self._format(min(self.output.load_ohm, INFINITY))

    def _set_function(self, text: str) -> None:
        self.output.function = _SHAPE_BY_PREFIX[text.strip().upper()[:3]]
        # A level that fitted as DC may leave no room for a wave.
        self.output.set_offset(self.output.shown_offset_v)

    def _function(self) -> str:
        return self.output.function.value

    def _set_frequency(self, text: str) -> None:
        wanted_hz = parse_number(text)
        self.output.hz = min(max(wanted_hz, _LEAST_HZ), _MOST_HZ)
        if self.output.hz != wanted_hz:
            self._report_clamping()

    def _frequency(self) -> str:
        return self._format(self.output.hz)

    def _set_unit(self, text: str) -> None:
        unit = text.strip().upper()
        if unit not in ("VPP", "VRMS"):
            raise ValueError(text)
        self._unit = unit

    def _vpp_per_unit(self) -> float:
        if self._unit == "VRMS":
            return SINE_VPP_PER_VRMS
        return 1

    def _set_amplitude(self, text: str) -> None:
        if not self.output.set_amplitude(parse_number(text) * self._vpp_per_unit()):
            self._report_clamping()

    def _amplitude(self) -> str:
        return self._format(self.output.shown_vpp / self._vpp_per_unit())

    def _set_offset(self, text: str) -> None:
        if not self.output.set_offset(parse_number(text)):
            self._report_clamping()

    def _offset(self) -> str:
        return self._format(self.output.shown_offset_v)

    def _set_duty(self, text: str) -> None:
        self.output.duty = parse_number(text) / 100

    def _duty(self) -> str:
        return self._format(self.output.duty * 100)

    def _set_sample_rate(self, text: str) -> None:
        self._rate_sps = parse_number(text)
        self._retime_table()

    def _sample_rate(self) -> str:
        return self._format(self._rate_sps)

    def _retime_table(self) -> None:
        """Work out how often the arbitrary waveform repeats, after its rate or length changed."""
        self.output.table_hz = self._rate_sps / len(self.output.table)
