"""An ECG front end other than a Shimmer: amplifier, filters and converter."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator as Rng

from rig.sim.faults import Faults
from rig.sim.jig.circuit import Circuit
from rig.sim.unit.designs import Design, Filter, Stage
from rig.sim.waves import Complexes, Floats, Ints

_GAIN_TOLERANCE = 0.02
_CLOCK_TOLERANCE = 50e-6
_FILTER_TOLERANCE = 0.005  # of each stage's frequency and Q
_INPUT_OFFSET_V = 50e-6
_COMMON_MODE_GAIN = 10 ** (-110 / 20)
_CORNER_GAIN = 0.5**0.5  # 3 dB down


class FrontEnd:
    """One unit built to a Design, with errors that the seed draws.

    High-pass stages take long to settle, so they are followed in time. The other stages are taken
    to be in their steady state.
    """

    def __init__(self, design: Design, circuit: Circuit, rng: Rng, faults: Faults) -> None:
        self.design = design
        self._circuit = circuit
        self._rng = rng
        self.gain = self._within(_GAIN_TOLERANCE, design.gain)
        self.gain *= 1 + faults.get("gain-error", 0) / 100
        self.rate_hz = self._within(_CLOCK_TOLERANCE, design.rate_hz)
        self._stages = [self._as_built(stage) for stage in design.stages]
        input_offset_v = rng.uniform(-_INPUT_OFFSET_V, _INPUT_OFFSET_V)
        self._offset_v = design.gain * (input_offset_v + faults.get("offset", 0) * 1e-6)

        high_passes = [stage for stage in self._stages if stage.kind == Filter.HIGH_PASS]
        self._steady_stages = [stage for stage in self._stages if stage.kind != Filter.HIGH_PASS]
        self._high_pass_sections = np.array([self._digital_section(each) for each in high_passes])
        self._high_pass_state = np.zeros((len(high_passes), 2))
        circuit.set_loading(design.loading)

    def output_v(self, t_s: Floats) -> Floats:
        """The voltage at the converter. Each call's times must follow on from the last call's."""
        design = self.design
        pins_v = self._circuit.volts(t_s, design.lead, lambda hz: _gain(self._steady_stages, hz))
        plus_v = pins_v[design.plus]
        minus_v = pins_v[design.minus]
        signal_v = self._high_pass(plus_v - minus_v + (plus_v + minus_v) / 2 * _COMMON_MODE_GAIN)
        noise_v = self._rng.normal(0, design.noise_uv * 1e-6, len(t_s))
        amplified_v = self.gain * (signal_v + noise_v) + self._offset_v
        return np.asarray(np.clip(amplified_v, -design.swing_v, design.swing_v) + design.middle_v)

    def counts(self, t_s: Floats) -> Ints:
        """The converter's codes. Each call's times must follow on from the last call's."""
        codes = np.rint(self._as_counts(self.output_v(t_s)))
        return np.asarray(np.clip(codes, *self.design.range_counts), np.int64)

    def truth(self) -> list[dict[str, object]]:
        """What a perfect bench would find, for the one channel."""
        hz = np.geomspace(0.01, 1000, 20_000)
        passband_hz = hz[np.abs(_gain(self._stages, hz)) >= _CORNER_GAIN]
        offset_counts = self._as_counts(np.array(self._offset_v + self.design.middle_v))
        row: dict[str, object] = {
            "name": self.design.lead,
            "pga": 1,
            "offset_counts": float(offset_counts),
            "gain": self.gain,
            "high_corner": passband_hz[-1],
        }
        if len(self._high_pass_sections):
            row["low_corner"] = passband_hz[0]
        for stage in self._stages:
            if stage.kind == Filter.NOTCH:
                row["notch_frequency"] = stage.hz
                row["notch_q"] = stage.q
        return [row]

    def _within(self, tolerance: float, nominal: float) -> float:
        """Draw a true value."""
        return nominal * (1 + self._rng.uniform(-tolerance, tolerance))

    def _as_built(self, stage: Stage) -> Stage:
        hz = self._within(_FILTER_TOLERANCE, stage.hz)
        q = self._within(_FILTER_TOLERANCE, stage.q)
        return Stage(stage.kind, hz, q)

    def _as_counts(self, volts: Floats) -> Floats:
        low_v, high_v = self.design.range_v
        low, high = self.design.range_counts
        return np.asarray(low + (volts - low_v) / (high_v - low_v) * (high - low + 1))

    def _digital_section(self, stage: Stage) -> Floats:
        from scipy.signal import bilinear, tf2sos  # slow to load, and a Shimmer does not need it

        numerator, denominator = bilinear(*stage.polynomials(), self.rate_hz)
        return np.asarray(tf2sos(numerator, denominator)[0])

    def _high_pass(self, volts: Floats) -> Floats:
        if len(self._high_pass_sections):
            from scipy.signal import sosfilt

            volts, self._high_pass_state = sosfilt(
                self._high_pass_sections, volts, zi=self._high_pass_state
            )
        return volts


def _gain(stages: Sequence[Stage], hz: Floats) -> Complexes:
    """The complex gain of some stages in a row."""
    s = 2j * np.pi * hz
    gain = np.ones(len(hz), complex)
    for stage in stages:
        numerator, denominator = stage.polynomials()
        gain *= np.polyval(numerator, s) / np.polyval(denominator, s)
    return gain
