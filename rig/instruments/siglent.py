"""Siglent SDG1000X and SDG2000X generators. They clamp in silence, so only read-back tells."""

import re

import numpy as np

from rig.analysis.trace import Floats
from rig.errors import InputError
from rig.instruments.addresses import is_raw_socket
from rig.instruments.generator import (
    LEVEL_RESOLUTION_V,
    WAVEFORM_TIMEOUT_S,
    Generator,
    GeneratorAccuracy,
    as_signed_16_bit,
    on_or_off,
)
from rig.instruments.scpi import RESET_TIMEOUT_S

_TABLE_POINTS = 16384  # the one length of waveform that an SDG1000X plays
_LOWEST_RATE_SPS = 500  # a waveform is not thinned below this to fit that table
_WAVE_NAME = "rig"  # always the same, since a stored wave cannot be deleted
_STARTING_VPP = 0.01  # a waveform plays at this height until its own levels are set
_LEVEL_KEYS = ("AMP", "OFST")
_LEADING_NUMBER = re.compile(r"[-+]?\d+\.?\d*(E[-+]?\d+)?")  # a unit follows it


class SiglentSDG2000X(Generator):
    """Drives channel 1 of an SDG2000X."""

    accuracy = GeneratorAccuracy(flatness_db=0.3, dc_v=0.003)

    def prepare(self) -> None:
        for command in ("C1:OUTP OFF", "*RST", "C1:OUTP LOAD,HZ"):
            self.scpi.write(command)
        self.scpi.query("*OPC?", timeout_s=RESET_TIMEOUT_S)
        self._expect("C1:OUTP?", OUTP="OFF", LOAD="HZ", PLRT="NOR")

    def sine(self, hz: float, volts_pp: float) -> None:
        self._set("WVTP", "SINE")
        self._set("FRQ", hz)
        self._set_levels(volts_pp, offset_v=0.0)
        self._expect("C1:BSWV?", WVTP="SINE", FRQ=hz)

    def dc(self, volts: float) -> None:
        self._set("WVTP", "DC")  # first, since DC keeps an offset of its own
        self._set("OFST", volts)
        self._expect("C1:BSWV?", WVTP="DC", OFST=volts)

    def arbitrary(self, shape: Floats, period_s: float, volts_pp: float, offset_v: float) -> None:
        self._load(shape, period_s)
        self.scpi.write("C1:SRATE MODE,TARB")
        rate_sps = len(shape) / period_s
        self.scpi.write(f"C1:SRATE VALUE,{rate_sps:.10g}")
        self._expect("C1:SRATE?", MODE="TARB", VALUE=rate_sps)
        self._set_levels(volts_pp, offset_v)
        self._expect("C1:BSWV?", WVTP="ARB", FRQ=1 / period_s)

    def output(self, on: bool) -> None:
        state = on_or_off(on)
        self.scpi.write(f"C1:OUTP {state}")
        self._expect("C1:OUTP?", OUTP=state)

    def _load(self, shape: Floats, period_s: float) -> None:
        """Upload a waveform and select it."""
        if is_raw_socket(self.scpi.address):
            raise InputError(
                "generator: over a raw socket a Siglent takes a byte of the waveform for the end "
                "of the command. Use an address such as TCPIP0::host::inst0::INSTR."
            )
        # The guide calls these four optional, but without them one on USB is reported to hang.
        settings = f"FREQ,{1 / period_s:.10g},AMPL,{_STARTING_VPP:g},OFST,0,PHASE,0"
        header = f"C1:WVDT WVNM,{_WAVE_NAME},{settings},WAVEDATA,"
        self.scpi.upload(header, as_signed_16_bit(shape))
        self.scpi.query("*OPC?", timeout_s=WAVEFORM_TIMEOUT_S)
        self.scpi.write(f"C1:ARWV NAME,{_WAVE_NAME}")
        reply = self.scpi.query("C1:ARWV?", timeout_s=WAVEFORM_TIMEOUT_S)
        if not re.search(rf"NAME,.*\b{_WAVE_NAME}\b", reply):
            raise self.scpi.error(f"it did not select the waveform: {reply[:80]}")

    def _set_levels(self, volts_pp: float, offset_v: float) -> None:
        self._set("OFST", 0)
        self._set("AMP", volts_pp)
        self._set("OFST", offset_v)
        self._expect("C1:BSWV?", AMP=volts_pp, OFST=offset_v)

    def _set(self, key: str, value: str | float) -> None:
        """Set one parameter of the basic wave."""
        if not isinstance(value, str):
            value = f"{value:.10g}"
        self.scpi.write(f"C1:BSWV {key},{value}")

    def _expect(self, query: str, **wanted: str | float) -> None:
        """Read settings back, and raise unless each key in the reply has its wanted value."""
        reply = self.scpi.query(query)
        found = _settings_in(reply, query)
        for key, value in wanted.items():
            number = _LEADING_NUMBER.match(found.get(key, ""))
            if number and not isinstance(value, str):
                within = LEVEL_RESOLUTION_V if key in _LEVEL_KEYS else 0.0
                self.scpi.compare(f"{query} {key}", value, float(number[0]), within)
            elif found.get(key) != value:
                raise self.scpi.error(f"set {key} {value}, but {query} reads {reply[:120]}")


class SiglentSDG1000X(SiglentSDG2000X):
    """Drives an SDG1000X, with or without "Plus".

    Not all have a sample-rate mode, so each waveform is stretched to one table.
    """

    def arbitrary(self, shape: Floats, period_s: float, volts_pp: float, offset_v: float) -> None:
        longest_s = _TABLE_POINTS / _LOWEST_RATE_SPS
        if len(shape) > _TABLE_POINTS and period_s > longest_s:
            raise InputError(f"generator: this model plays at most {int(longest_s)} s")
        places = np.arange(_TABLE_POINTS) * len(shape) / _TABLE_POINTS
        self._load(np.interp(places, np.arange(len(shape)), shape, period=len(shape)), period_s)
        self._set("FRQ", 1 / period_s)
        self._set_levels(volts_pp, offset_v)
        self._expect("C1:BSWV?", WVTP="ARB", FRQ=1 / period_s)


def _settings_in(reply: str, query: str) -> dict[str, str]:
    """The keys and values in a reply such as "C1:BSWV WVTP,SINE,FRQ,10HZ"."""
    without_header = reply.split(" ", 1)[-1]
    fields = [field.strip().upper() for field in without_header.split(",")]
    if query == "C1:OUTP?":
        fields.insert(0, "OUTP")  # its first field has no key
    return dict(zip(fields[::2], fields[1::2], strict=False))
