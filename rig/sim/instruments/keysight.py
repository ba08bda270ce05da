"""A Keysight 33511B or 33522A generator."""

import numpy as np

from rig.sim.instruments.output import Output, Shape
from rig.sim.instruments.scpi_generator import ARBITRARY, SOURCE, ScpiGenerator
from rig.sim.links.scpi import ScpiError, ignore, parse_block
from rig.sim.loop import Loop
from rig.sim.waves import Floats

_CODE_TYPE_BY_BYTE_ORDER = {"NORM": ">i2", "SWAP": "<i2"}
_LEAST_POINTS = 8
_MOST_POINTS = 1_000_000
_LONGEST_NAME = 12


class Keysight(ScpiGenerator):
    """A generator that keeps waveforms by name, and queues an error when it clamps a value."""

    reset_vpp = 0.2

    def __init__(self, loop: Loop, output: Output, serial: str, model: str) -> None:
        super().__init__(
            loop, output, f"Agilent Technologies,{model},{serial},3.03-1.19-2.00-52-00"
        )
        self._waveforms: dict[str, Floats] = {}
        self.on(f"{SOURCE}DATA:VOLatile:CLEar", lambda _: self._clear_waveforms(), 0.1)
        self.on("FORMat:BORDer", self._set_byte_order)
        self.on(f"{SOURCE}DATA:ARBitrary:DAC", self._upload, 0.3)
        self.on(f"{ARBITRARY}:POINts?", lambda _: f"{len(output.table):+d}")
        self.on(f"{ARBITRARY}:FILTer", ignore)
        self._setting(ARBITRARY, self._select, lambda: f'"{self._selected}"', 0.1)
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._code_type = _CODE_TYPE_BY_BYTE_ORDER["NORM"]
        self._selected = "EXP_RISE"
        self._waveforms.clear()

    def _format(self, value: float) -> str:
        return f"{value:+.16E}"

    def _state(self) -> str:
        return str(int(self.output.on))

    def _report_clamping(self) -> None:
        if not self.output.clamps_silently:
            self.queue_error(-222, "Data out of range; value clipped to upper limit")

    def _set_byte_order(self, text: str) -> None:
        self._code_type = _CODE_TYPE_BY_BYTE_ORDER[text.upper()[:4]]

    def _clear_waveforms(self) -> None:
        if self.output.function == Shape.ARBITRARY:
            raise ScpiError(787, "Not able to delete the currently selected active arb waveform")
        self._waveforms.clear()

    def _upload(self, text: str) -> None:
        """Store a waveform: its name, then its codes as a block or as a list of numbers."""
        name, _, data = text.partition(",")
        if name.upper() in self._waveforms:
            raise ScpiError(786, "Specified arb waveform already exists")
        if data.lstrip().startswith("#"):
            codes = np.frombuffer(parse_block(data.lstrip()), self._code_type).astype(float)
        else:
            codes = np.array(data.split(","), float)
        if not _LEAST_POINTS <= len(codes) <= _MOST_POINTS or len(name) > _LONGEST_NAME:
            raise ScpiError(-222, "Data out of range")
        self._waveforms[name.upper()] = codes

    def _select(self, text: str) -> None:
        name = text.strip('"').upper()
        codes = self._waveforms[name]
        self._selected = name
        # The amplitude is the span of the data, whatever part of the code range that is.
        span = np.ptp(codes) or 1  # a flat waveform has none
        self.output.table = 2 * (codes - codes.min()) / span - 1
        self._retime_table()
