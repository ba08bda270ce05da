"""A stimulus as really applied: set on the generator, measured by the meter, with its budget."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from rig.analysis.level import Level
from rig.bench.file import NOMINAL_RATIO
from rig.bench.hardware import Hardware
from rig.bench.jig import NETWORKS
from rig.bench.stimulus import CommonMode, Dc, Sine, Stimulus, Waveform
from rig.errors import BenchError
from rig.instruments.generator import GeneratorAccuracy
from rig.instruments.meter import LOWEST_AC_HZ, READ_TIMEOUT_S, Reading
from rig.results.uncertainty import Uncertain, normal, value_of, within
from rig.system.threads import in_background, outcome

_DIVIDER_OHM = 100_100.0
_TAP_OHM = 100.0
_LEAST_INPUT_OHM = 10e6  # assumed of the unit; its chips alone are far higher
_MOST_DISAGREEMENT = 0.06
_WINDOW_V = 9.99


@dataclass(frozen=True)
class Metrology:
    """The facts about a bench that a budget needs. A replay takes them from the run."""

    has_meter: bool = False
    ratio: float | None = None
    ratio_uncertainty: float = 0.0  # k = 2
    resistor_tolerance_pct: float = 0.1
    thermal_emf_uv: float = 2.0
    settle_s: float = 0.04
    wired_by_hand: bool = False
    networks: tuple[str, ...] = ()
    generator: dict[str, float] | None = None

    @classmethod
    def facts(cls, hardware: Hardware) -> dict[str, Any]:
        facts: dict[str, Any] = {"has_meter": hardware.meter is not None}
        if hardware.generator:
            facts["generator"] = asdict(hardware.generator.accuracy)
        if divider := hardware.file.divider:
            facts |= {"ratio": divider.ratio, "ratio_uncertainty": divider.uncertainty}
        if jig := hardware.file.jig:
            facts |= jig.model_dump(include={"resistor_tolerance_pct", "thermal_emf_uv"})
            facts["settle_s"] = jig.settle_ms / 1000
            facts["wired_by_hand"] = hardware.file.by_hand("jig")
            fitted = set() if facts["wired_by_hand"] else set(jig.relays)
            facts["networks"] = [name for name, relays in NETWORKS.items() if fitted >= set(relays)]
        return facts

    def resistor(self, ohm: float, label: str) -> Uncertain:
        return within(ohm, ohm * self.resistor_tolerance_pct / 100, label)

    def thermal_emf_mv(self, contacts: int = 2) -> Uncertain:
        return sum(within(0, self.thermal_emf_uv / 1000, "thermal EMF") for _ in range(contacts))

    def drop_mv(self, shorted: Level, loaded: Level) -> Uncertain:
        """Across a resistor that has been put in a wire, with three contacts changed."""
        noise_mv = math.hypot(shorted.uncertainty_mv, loaded.uncertainty_mv)
        return normal(loaded.mv - shorted.mv, noise_mv, "fit") + self.thermal_emf_mv(3)

    @cached_property
    def divider(self) -> Uncertain:
        if self.ratio:
            ratio = normal(self.ratio, self.ratio_uncertainty / 2, "divider")
        else:
            bottom = self.resistor(_TAP_OHM, "divider")
            ratio = bottom / (bottom + self.resistor(_DIVIDER_OHM - _TAP_OHM, "divider"))
        return ratio * within(1, _TAP_OHM / _LEAST_INPUT_OHM, "source loading")

    def unmeasured_volts(self, stimulus: Stimulus) -> Uncertain:
        """At the divider's input, from the generator's data sheet alone."""
        spec = GeneratorAccuracy(**self.generator or {})
        if isinstance(stimulus, Dc):
            limit_v = abs(stimulus.volts) * spec.dc_pct / 100 + spec.dc_v
            volts = within(stimulus.volts, limit_v, "generator")
        else:
            volts_pp = generator_volts_pp(stimulus)
            limit_v = volts_pp * spec.amplitude_pct / 100 + spec.amplitude_v
            flatness = within(1, 10 ** (spec.flatness_db / 20) - 1, "generator flatness")
            volts = within(volts_pp, limit_v, "generator") * flatness / math.sqrt(8)
        source_ohm = within(spec.source_ohm, 0.1 * spec.source_ohm, "source loading")
        return volts * _DIVIDER_OHM / (_DIVIDER_OHM + source_ohm)


def generator_volts_pp(stimulus: Sine | Waveform | CommonMode) -> float:
    if isinstance(stimulus, CommonMode):
        return stimulus.volts_pp
    return round(stimulus.mv_pp / 1000 / NOMINAL_RATIO, 3)


class Applied:
    """One spell of a stimulus. The meter reads it in the background, while the unit is sampled."""

    def __init__(
        self, stimulus: Stimulus, metrology: Metrology, read: Callable[[], list[float]] | None
    ) -> None:
        self.stimulus, self._metrology, self._read = stimulus, metrology, read
        self.measured = read is not None

    @cached_property
    def volts(self) -> Uncertain:
        """At the divider's input: the level if DC, else the rms."""
        expected = self._metrology.unmeasured_volts(self.stimulus)
        if not self._read:
            return expected
        volts, limit_v = self._read()
        if abs(volts - value_of(expected)) > _MOST_DISAGREEMENT * abs(value_of(expected)) + 0.01:
            raise BenchError(
                f"The generator is set to give {value_of(expected):.4f} V, but the meter reads "
                f"{volts:.4f} V. Check the cables from the generator and the meter to the jig."
            )
        return within(volts, limit_v, "meter")

    @property
    def peak_mv(self) -> Uncertain:
        """Of a sine, at the electrodes."""
        return self.volts * math.sqrt(2) * 1000 * self._metrology.divider


class Source:
    """The generator and the meter, which must finish reading before the generator changes."""

    def __init__(self, hardware: Hardware) -> None:
        assert hardware.generator
        self._generator, self._meter = hardware.generator, hardware.meter
        self._meanwhile, self._by_hand = hardware.drain, hardware.file.by_hand("generator")
        self._reading: Future[Reading] | None = None
        self._on = False

    def play(self, stimulus: Stimulus, *, measured: bool) -> Callable[[], Reading]:
        """Returns what to call for the meter's reading, if it is `measured`."""
        self._let_meter_finish()
        if isinstance(stimulus, Dc):
            self._generator.dc(stimulus.volts)
        elif isinstance(stimulus, Waveform):
            self._play_waveform(stimulus)
        else:
            self._generator.sine(stimulus.hz, generator_volts_pp(stimulus))
        if not self._on:
            self._generator.output(True)
            self._on = True
        if measured and not self._by_hand:
            self._reading = in_background(lambda: self._measure(stimulus))
        early = self._reading
        # What a person has set is read last, once it has been proved and maybe put right.
        return lambda: self._wait_for(early or in_background(lambda: self._measure(stimulus)))

    def _play_waveform(self, wave: Waveform) -> None:
        volts_pp, middle_mv = generator_volts_pp(wave), float(wave.mv.max() + wave.mv.min()) / 2
        # The tallest beats fit the generator's window only with their baseline moved.
        room_v = _WINDOW_V - volts_pp / 2
        offset_v = round(max(-room_v, min(middle_mv / 1000 / NOMINAL_RATIO, room_v)), 3)
        shape = 2 * (wave.mv - middle_mv) / wave.mv_pp
        self._generator.arbitrary(shape, wave.period_s, volts_pp, offset_v)

    def off(self) -> None:
        self._let_meter_finish()
        if self._on:
            self._generator.output(False)
            self._on = False

    def _wait_for(self, reading: Future[Reading]) -> Reading:
        return outcome(reading, READ_TIMEOUT_S + 10, "meter: no reading", self._meanwhile)

    def _measure(self, stimulus: Stimulus) -> Reading:
        assert self._meter
        if isinstance(stimulus, Dc):
            return self._meter.dc(1.5, quick=True)
        assert isinstance(stimulus, Sine)
        return self._meter.ac_rms(generator_volts_pp(stimulus) / math.sqrt(8), stimulus.hz)

    def _let_meter_finish(self) -> None:
        reading, self._reading = self._reading, None
        if reading:
            self._wait_for(reading)


def can_measure(stimulus: Stimulus) -> bool:
    return stimulus.hz >= LOWEST_AC_HZ if isinstance(stimulus, Sine) else isinstance(stimulus, Dc)
