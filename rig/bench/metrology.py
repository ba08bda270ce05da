"""How well a stimulus is known: the bench's facts, and the budget of what it applies."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from rig.analysis.level import Level
from rig.bench.file import BenchFile
from rig.bench.jig import DIVIDER_OHM, NETWORKS, TAP_OHM
from rig.bench.readings import StimulusReadings
from rig.bench.stimulus import Dc, Stimulus, generator_volts_pp
from rig.errors import BenchError
from rig.instruments.generator import Generator, GeneratorAccuracy
from rig.instruments.meter import Meter, Reading
from rig.results.uncertainty import COVERAGE, Uncertain, normal, value_of, within

#: The tape's label for a bench's facts.
BENCH_LABEL = "bench"
_LEAST_INPUT_OHM = 10e6  # assumed of the unit; its chips alone are far higher
_SOURCE_OHM_TOLERANCE = 0.1
#: A meter that is further than this from the generator's setting points to a loose cable.
_MOST_DISAGREEMENT = 0.06
_MOST_DISAGREEMENT_V = 0.01
#: Across an open contact. A plain `direct` relay lets the generator onto the tap through it.
_LEAST_INSULATION_OHM = 100e6


def meter_label(stimulus: Stimulus) -> str:
    """The tape's label for the meter's reading of a stimulus."""
    return f"meter: {stimulus}"


@dataclass(frozen=True)
class Metrology:
    """The facts about a bench that a budget needs. They are taped, so their names must stay."""

    has_meter: bool = False
    ratio: float | None = None
    ratio_uncertainty: float = 0.0  # k = 2
    resistor_tolerance_pct: float = 0.1
    thermal_emf_uv: float = 2.0
    settle_s: float = 0.04
    wired_by_hand: bool = False
    networks: tuple[str, ...] = ()
    generator: GeneratorAccuracy | None = None
    # A run that was stored without these has none of the terms that they bring.
    measures_after: bool = False  # the meter reads a stimulus after the captures too
    direct_feeds_through: bool = False
    relay_numbers: dict[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, file: BenchFile, generator: Generator | None, meter: Meter | None) -> Self:
        """The facts of a bench whose instruments are open."""
        facts = cls(has_meter=meter is not None, measures_after=True)
        if generator:
            facts = replace(facts, generator=generator.accuracy)
        if divider := file.divider:
            facts = replace(facts, ratio=divider.ratio, ratio_uncertainty=divider.uncertainty)
        if jig := file.jig:
            facts = replace(
                facts,
                resistor_tolerance_pct=jig.resistor_tolerance_pct,
                thermal_emf_uv=jig.thermal_emf_uv,
                settle_s=jig.settle_ms / 1000,
                wired_by_hand=file.jig_by_hand,
            )
        if jig and not file.jig_by_hand:
            fitted = [name for name, relays in NETWORKS.items() if set(relays) <= set(jig.relays)]
            facts = replace(
                facts,
                networks=tuple(fitted),
                direct_feeds_through=not jig.direct_grounded,
                relay_numbers=dict(jig.relays),
            )
        return facts

    def resistor(self, ohm: float, label: str) -> Uncertain:
        """One of the jig's resistors, within its tolerance."""
        return within(ohm, ohm * self.resistor_tolerance_pct / 100, label)

    def thermal_emf_mv(self, contacts: int = 2) -> Uncertain:
        """What so many contacts in a loop may add to it."""
        total_mv: Uncertain = 0
        for _ in range(contacts):
            total_mv = total_mv + within(0, self.thermal_emf_uv / 1000, "thermal EMF")
        return total_mv

    def drop_mv(self, shorted: Level, loaded: Level) -> Uncertain:
        """The voltage across a resistor put in a wire, with three contacts changed."""
        noise_mv = math.hypot(shorted.uncertainty_mv, loaded.uncertainty_mv)
        return normal(loaded.mv - shorted.mv, noise_mv, "fit") + self.thermal_emf_mv(3)

    @cached_property
    def divider(self) -> Uncertain:
        """The divider's ratio with the unit on its tap: as measured, or else from its resistors."""
        if self.ratio:
            ratio = normal(self.ratio, self.ratio_uncertainty / COVERAGE, "divider")
        else:
            bottom = self.resistor(TAP_OHM, "divider")
            ratio = bottom / (bottom + self.resistor(DIVIDER_OHM - TAP_OHM, "divider"))
        if self.direct_feeds_through:
            ratio = ratio * within(1, DIVIDER_OHM / _LEAST_INSULATION_OHM, "relay feed-through")
        return ratio * within(1, TAP_OHM / _LEAST_INPUT_OHM, "source loading")

    def unmeasured_volts(self, stimulus: Stimulus) -> Uncertain:
        """The voltage at the divider's input, from the generator's data sheet alone."""
        spec = self.generator or GeneratorAccuracy()
        if isinstance(stimulus, Dc):
            limit_v = abs(stimulus.volts) * spec.dc_pct / 100 + spec.dc_v
            volts = within(stimulus.volts, limit_v, "generator")
        else:
            volts_pp = generator_volts_pp(stimulus)
            limit_v = volts_pp * spec.amplitude_pct / 100 + spec.amplitude_v
            flatness = within(1, 10 ** (spec.flatness_db / 20) - 1, "generator flatness")
            volts = within(volts_pp, limit_v, "generator") * flatness / math.sqrt(8)
        tolerance_ohm = _SOURCE_OHM_TOLERANCE * spec.source_ohm
        source_ohm = within(spec.source_ohm, tolerance_ohm, "source loading")
        return volts * DIVIDER_OHM / (DIVIDER_OHM + source_ohm)


class Applied:
    """A stimulus as it is really applied. The meter reads it before and after its captures."""

    def __init__(
        self, stimulus: Stimulus, metrology: Metrology, readings: StimulusReadings | None
    ) -> None:
        self.stimulus = stimulus
        self.measured = readings is not None
        self._metrology = metrology
        self._readings = readings
        self._volts: Uncertain | None = None
        self._captured = False  # since `_volts` was worked out

    def before_capture(self) -> None:
        if self._readings and (first := self._readings.wait_for_first()):
            _require_near_setting(first, value_of(self._metrology.unmeasured_volts(self.stimulus)))

    def after_capture(self) -> None:
        if self._readings and self._metrology.measures_after:
            self._readings.capture_ended()
            self._captured = True

    def captures_end_soon(self) -> None:
        """Let the meter begin the reading that follows them. This only saves time."""
        if self._readings:
            self._readings.begin_next()

    def finish(self) -> None:
        """Take the reading that is still owed, before the stimulus is changed."""
        if self._captured:
            self._volts = self._work_out_volts()

    @property
    def volts(self) -> Uncertain:
        """The voltage at the divider's input during the latest captures: DC, or else rms."""
        if self._volts is None or self._captured:
            self._volts = self._work_out_volts()
        return self._volts

    def _work_out_volts(self) -> Uncertain:
        self._captured = False
        expected = self._metrology.unmeasured_volts(self.stimulus)
        if self._readings is None:
            return expected
        readings = self._readings.bracket()
        _require_near_setting(readings[0], value_of(expected))
        _require_steady(readings)
        lowest_v = min(reading.volts for reading in readings)
        highest_v = max(reading.volts for reading in readings)
        volts = within((lowest_v + highest_v) / 2, readings[0].limit_v, "meter")
        if len(readings) == 1:
            return volts
        return volts + within(0, (highest_v - lowest_v) / 2, "generator drift")

    @property
    def peak_mv(self) -> Uncertain:
        """The peak of a sine, at the electrodes."""
        return self.volts * math.sqrt(2) * 1000 * self._metrology.divider


def _require_near_setting(reading: Reading, expected_v: float) -> None:
    allowed_v = _MOST_DISAGREEMENT * abs(expected_v) + _MOST_DISAGREEMENT_V
    if abs(reading.volts - expected_v) > allowed_v:
        raise BenchError(
            f"The generator is set to give {expected_v:.4f} V, but the meter reads "
            f"{reading.volts:.4f} V. Check the cables from the generator and the meter to the jig.",
            headline="Check the cables",
        )


def _require_steady(readings: list[Reading]) -> None:
    """A change within the meter's own limits goes into the budget. A larger one is a fault."""
    before = readings[0]
    for later in readings[1:]:
        if abs(later.volts - before.volts) > 2 * before.limit_v:
            raise BenchError(
                f"The stimulus was {before.volts:.4f} V before the captures and "
                f"{later.volts:.4f} V after them, so what the unit was given is not known. A plug "
                "may be loose, or the generator not yet warm.",
                headline="Check the generator and its plugs",
            )
