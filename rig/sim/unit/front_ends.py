"""Other ECG front ends, each from its circuit. Noise, offsets and input figures are guesses."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator as Rng

from rig.sim.faults import Faults
from rig.sim.jig.circuit import ELECTRODES, Circuit, Loading
from rig.sim.unit.chip import Ints
from rig.sim.waves import Complexes, Floats

#: A stage's kind, frequency and Q. A Q of 0 is a single RC pole.
Stage = tuple[str, float, float]
_BUTTERWORTH = 0.5**0.5


@dataclass(frozen=True)
class Design:
    lead: str
    gain: float
    stages: tuple[Stage, ...]
    rate_hz: float
    volts: tuple[float, float]  # the converter's range
    counts: tuple[int, int]
    swing_v: float  # the amplifiers', either side of the middle
    noise_uv: float
    loading: Loading


_EPIC = Design(
    lead="LA-RA",
    gain=10 * 30.7,
    stages=(("high", 0.2, 0), ("high", 0.05, _BUTTERWORTH), ("low", 212, _BUTTERWORTH)),
    rate_hz=1000,
    volts=(-5, 5),
    counts=(-32768, 32767),
    swing_v=4.0,
    noise_uv=3.0,
    loading=Loading(10, 100, (20e9,) * 4, 15e-12, rl_driven=True),  # RL is only its ground
)
DESIGNS = {
    "epic": _EPIC,
    "epic-on-meter": _EPIC,
    "wireless": Design(
        lead="LL-RA",
        gain=1000,
        stages=(("low", 150, 0), ("low", 150, 0), ("notch", 60, 6)),
        rate_hz=400,
        volts=(0, 9),
        counts=(0, 4095),
        swing_v=7.5,
        noise_uv=1.5,
        loading=Loading(18, 100, (1e9,) * 4, 100e-12, (1e-9,) * 4, True, ("RA", "LL")),
    ),
    "serial-lines": Design(
        lead="LL-RA",
        gain=100,
        stages=(("high", 0.5, 0), ("low", 100, _BUTTERWORTH)),
        rate_hz=500,
        volts=(0, 3.3),
        counts=(0, 4095),
        swing_v=1.6,
        noise_uv=6.0,
        loading=Loading(3.3, 10e3, (100e6,) * 4, 100e-12, rl_driven=True),
    ),
}


class FrontEnd:
    """High-pass stages are followed in time, since they take long to settle; the rest is steady."""

    def __init__(self, design: Design, circuit: Circuit, rng: Rng, faults: Faults) -> None:
        self.design, self._circuit, self._rng = design, circuit, rng
        self.gain = (
            design.gain * (1 + rng.uniform(-0.02, 0.02)) * (1 + faults.get("gain-error", 0) / 100)
        )
        self.rate_hz = design.rate_hz * (1 + rng.uniform(-50e-6, 50e-6))
        self._stages = [
            (kind, hz * (1 + rng.uniform(-0.005, 0.005)), q * (1 + rng.uniform(-0.005, 0.005)))
            for kind, hz, q in design.stages
        ]
        self._offset_v = design.gain * (rng.uniform(-50e-6, 50e-6) + faults.get("offset", 0) * 1e-6)
        self._sections = np.array(
            [self._digital(stage) for stage in self._stages if stage[0] == "high"]
        )
        self._state = np.zeros((len(self._sections), 2))
        circuit.set_loading(design.loading)

    def output_v(self, t_s: Floats) -> Floats:
        """At the converter. Each call must follow on from the last."""
        design = self.design
        pins = self._circuit.volts(t_s, design.lead, lambda hz: self.response(hz, ("low", "notch")))
        plus, minus = (pins[ELECTRODES.index(wire)] for wire in design.lead.split("-"))
        volts = plus - minus + (plus + minus) / 2 * 10 ** (-110 / 20)
        if len(self._sections):
            from scipy.signal import sosfilt

            volts, self._state = sosfilt(self._sections, volts, zi=self._state)
        volts = (
            self.gain * (volts + self._rng.normal(0, design.noise_uv * 1e-6, len(t_s)))
            + self._offset_v
        )
        return np.asarray(np.clip(volts, -design.swing_v, design.swing_v) + sum(design.volts) / 2)

    def counts(self, t_s: Floats) -> Ints:
        return np.asarray(
            np.clip(np.rint(self._as_counts(self.output_v(t_s))), *self.design.counts), np.int64
        )

    def _as_counts(self, volts: Floats) -> Floats:
        (low_v, high_v), (low, high) = self.design.volts, self.design.counts
        return np.asarray(low + (volts - low_v) / (high_v - low_v) * (high - low + 1))

    def response(self, hz: Floats, kinds: tuple[str, ...] = ("high", "low", "notch")) -> Complexes:
        gain = np.ones(len(hz), complex)
        for stage in (stage for stage in self._stages if stage[0] in kinds):
            above, below = _polynomials(stage)
            gain *= np.polyval(above, 2j * np.pi * hz) / np.polyval(below, 2j * np.pi * hz)
        return gain

    def _digital(self, stage: Stage) -> Floats:
        from scipy.signal import bilinear, tf2sos

        return np.asarray(tf2sos(*bilinear(*_polynomials(stage), self.rate_hz))[0])

    def truth(self) -> list[dict[str, object]]:
        hz = np.geomspace(0.01, 1000, 20_000)
        passed = hz[np.abs(self.response(hz)) >= 0.5**0.5]
        notch = next((stage for stage in self._stages if stage[0] == "notch"), None)
        offset = self._as_counts(np.array(self._offset_v + sum(self.design.volts) / 2))
        row: dict[str, object] = {
            "name": self.design.lead,
            "pga": 1,
            "offset_counts": float(offset),
            "gain": self.gain,
            "high_corner": passed[-1],
        }
        row |= {"low_corner": passed[0]} if len(self._sections) else {}
        return [row | ({"notch_frequency": notch[1], "notch_q": notch[2]} if notch else {})]


def _polynomials(stage: Stage) -> tuple[list[float], list[float]]:
    kind, hz, q = stage
    w = 2 * np.pi * hz
    if not q:
        return [1, 0] if kind == "high" else [w], [1, w]
    return {"high": [1.0, 0, 0], "low": [w**2], "notch": [1, 0, w**2]}[kind], [1, w / q, w**2]
