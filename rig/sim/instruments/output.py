"""A generator's output stage: what its settings really put on the cable."""

import numpy as np
from numpy.random import Generator as Rng

from rig.sim.faults import Faults
from rig.sim.jig.circuit import Circuit, Source
from rig.sim.loop import Loop
from rig.sim.waves import Floats, Table, Tone, Wave

HIGH_Z = float("inf")
_WINDOW_V = 10.0


class Output:
    """Levels are kept open-circuit; `shown` scales them as the load setting makes the panel do."""

    def __init__(
        self, loop: Loop, circuit: Circuit, rng: Rng, faults: Faults, flatness_db: float = 0.1
    ) -> None:
        self._loop, self._circuit = loop, circuit
        self._ac_gain = 1 + rng.uniform(-0.01, 0.01)
        self._ac_gain *= 10 ** (rng.uniform(-flatness_db, flatness_db) / 20)
        self._dc_gain = 1 + rng.uniform(-0.01, 0.01)
        self._dc_error_v = rng.uniform(-0.002, 0.002)
        self._clock = 1 + rng.uniform(-2e-6, 2e-6)
        self._ohm = 50 * (1 + rng.uniform(-0.01, 0.01))
        self._most_vpp = faults.get("generator-clamps", 2 * _WINDOW_V)
        self.clamps_silently = "generator-clamps" in faults
        self.table: Floats = np.sin(np.arange(64) * np.pi / 32)  # from -1 to 1 at full scale
        self.table_hz = 1.0
        self.reset(volts_pp=0.2, load_ohm=50)

    def reset(self, volts_pp: float, load_ohm: float) -> None:
        self.on, self.inverted = False, False
        self.function, self.hz, self.duty = "SIN", 1000.0, 0.5
        self.volts_pp, self.offset_v, self.load_ohm = volts_pp, 0.0, load_ohm
        self.apply()

    @property
    def shown(self) -> float:
        return 1 / (1 + 50 / self.load_ohm)

    def set_amplitude(self, shown_vpp: float) -> bool:
        """False if the value had to be clamped."""
        room_v = 2 * (_WINDOW_V - abs(self.offset_v))
        wanted = shown_vpp / self.shown
        self.volts_pp = max(0.002, min(wanted, room_v, self._most_vpp))
        return self.volts_pp == wanted

    def set_offset(self, shown_v: float) -> bool:
        room_v = _WINDOW_V - (0 if self.function == "DC" else self.volts_pp / 2)
        wanted = shown_v / self.shown
        self.offset_v = max(-room_v, min(wanted, room_v))
        return self.offset_v == wanted

    def apply(self) -> None:
        sign = -1 if self.inverted else 1
        peak_v = sign * self._ac_gain * self.volts_pp / 2
        dc_v = self.offset_v * self._dc_gain + self._dc_error_v
        wave: Wave | None = None
        if self.function == "SIN":
            wave = Tone(self.hz * self._clock, peak_v)
        elif self.function != "DC":
            phase = np.arange(4096) / 4096
            shape, hz = {
                "ARB": (self.table, self.table_hz),
                "RAMP": (2 * phase - 1, self.hz),
            }.get(self.function, (np.where(phase < self.duty, 1.0, -1.0), self.hz))
            wave = Table(peak_v * shape, hz * self._clock, self._loop.now_s)
            dc_v += peak_v * float(shape.mean())
        self._circuit.set_source(Source(dc_v, wave, self._ohm) if self.on else None)
