"""A Rigol DG1032Z generator."""

from enum import StrEnum

import numpy as np

from rig.sim.instruments.output import Output, Shape
from rig.sim.instruments.scpi_generator import ARBITRARY, SOURCE, ScpiGenerator
from rig.sim.links.scpi import ScpiError, parse_block, parse_number
from rig.sim.loop import Loop

_OWN_SHAPE_NAMES = {Shape.ARBITRARY: "USER", Shape.PULSE: "PULSE"}
_CODE_TYPE = "<u2"
_TOP_CODE = 16383
_LEAST_PACKET_POINTS = 8
_MOST_PACKET_POINTS = 8192


class _Timing(StrEnum):
    """Which setting decides how fast an arbitrary waveform plays."""

    FREQUENCY = "FREQ"
    SAMPLE_RATE = "SRATE"


_TIMING_BY_PREFIX = {timing[:4]: timing for timing in _Timing}


class Rigol(ScpiGenerator):
    """A generator that takes one waveform in packets, and clamps values without a word."""

    no_error = '0,"No error"'
    reset_vpp = 10

    def __init__(self, loop: Loop, output: Output, serial: str) -> None:
        super().__init__(loop, output, f"Rigol Technologies,DG1032Z,{serial},00.01.08")
        self._setting("OUTPut#:IMPedance", self._set_load, self._load, 0.01)
        self._setting(f"{ARBITRARY}:MODE", self._set_timing, lambda: self._timing.value, 0.05)
        self.on(f"{SOURCE}APPLy?", lambda _: self._applied())
        self.on(f"{SOURCE}APPLy:DC", lambda text: self._apply(Shape.DC, text), 0.06)
        self.on(f"{SOURCE}APPLy:SINusoid", lambda text: self._apply(Shape.SINE, text), 0.06)
        self.on(f"{SOURCE}APPLy:SQUare", lambda text: self._apply(Shape.SQUARE, text), 0.06)
        self.on(f"{SOURCE}[TRACe:]DATA:DAC16", self._take_packet, 0.3)
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._timing = _Timing.FREQUENCY
        self._packets = b""

    def _format(self, value: float) -> str:
        return f"{value:.6E}"

    def _state(self) -> str:
        return "ON" if self.output.on else "OFF"

    def _report_clamping(self) -> None:
        """This model reports nothing."""

    def _offset(self) -> str:
        """The offset reads as zero in DC, where only APPLy? gives the level."""
        if self.output.function == Shape.DC:
            return self._format(0)
        return super()._offset()

    def _set_function(self, text: str) -> None:
        super()._set_function(text.upper().replace("USER", "ARB"))

    def _function(self) -> str:
        shape = self.output.function
        return _OWN_SHAPE_NAMES.get(shape, shape.value)

    def _set_timing(self, text: str) -> None:
        self._timing = _TIMING_BY_PREFIX[text.strip().upper()[:4]]

    def _retime_table(self) -> None:
        if self._timing == _Timing.FREQUENCY:
            self.output.table_hz = self.output.hz
        else:
            super()._retime_table()

    def _apply(self, shape: Shape, text: str) -> None:
        """Set the shape, frequency, amplitude and offset at once."""
        frequency, amplitude, offset, *_ = text.split(",")
        self._set_function(shape)
        self.output.set_offset(0)  # so that the old offset does not clamp the new amplitude
        if shape != Shape.DC:
            self._set_frequency(frequency)
            self._set_amplitude(amplitude)
        self.output.set_offset(parse_number(offset))
        self.output.apply()

    def _applied(self) -> str:
        offset = self._format(self.output.shown_offset_v)
        if self.output.function == Shape.DC:
            return f'"DC,DEF,DEF,{offset}"'
        phase = self._format(0)
        return f'"{self._function()},{self._frequency()},{self._amplitude()},{offset},{phase}"'

    def _take_packet(self, text: str) -> None:
        """Take one packet of a waveform, and play the whole once the last has come."""
        _memory, flag, data = text.split(",", 2)
        packet = parse_block(data)
        codes = np.frombuffer(packet, _CODE_TYPE)
        if not _LEAST_PACKET_POINTS <= len(codes) <= _MOST_PACKET_POINTS or codes.max() > _TOP_CODE:
            raise ScpiError(-220, "Parameter error")
        self._packets += packet
        if flag.upper() == "END":
            # The levels are those of the whole code range, whatever part the data use.
            self.output.table = np.frombuffer(self._packets, _CODE_TYPE) / _TOP_CODE * 2 - 1
            self.output.function = Shape.ARBITRARY
            self._packets = b""
            self._retime_table()
            self.output.apply()
