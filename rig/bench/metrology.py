"""How well a stimulus is known: the bench's facts, and the budget of what it applies."""

import math
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Self

from rig.analysis.level import Level
from rig.bench.file import BenchFile, Room
from rig.bench.jig import DIVIDER_OHM, NETWORKS, TAP_OHM
from rig.bench.readings import StimulusReadings
from rig.bench.stimulus import Dc, DividedDc, Stimulus, generator_volts, generator_volts_pp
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
#: A change between two readings that is smaller than this share is never taken for a fault.
_STEADY_WITHIN = 0.001
_YEAR = timedelta(days=365.25)
#: The meters' limits hold from 18 to 28 °C. Each degree beyond adds up to this share of them; the
#: share is the project's own, above the data sheets' coefficients as we recall them.
_METER_RANGE_C = (18, 28)
_METER_LIMIT_PER_C = 0.15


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
    # Half-widths, each as a share of what it is an error of.
    generator_stability: float = 0.0
    divider_drift: float = 0.0
    divider_temperature: float = 0.0  # of each resistor
    relay_leakage: float = 0.0
    meter_temperature: float = 0.0  # of the meter's limit

    @classmethod
    def of(cls, file: BenchFile, generator: Generator | None, meter: Meter | None) -> Self:
        """The facts of a bench whose instruments are open."""
        facts = cls(has_meter=meter is not None, measures_after=True)
        if generator:
            facts = replace(facts, generator=generator.accuracy)
        if file.generator:
            facts = replace(facts, generator_stability=file.generator.stability_pct / 100)
        if meter:
            facts = replace(facts, meter_temperature=_meter_temperature(file.room))
        if divider := file.divider:
            years = max(0, (datetime.now(UTC).date() - divider.measured) / _YEAR)
            facts = replace(
                facts,
                ratio=divider.ratio,
                ratio_uncertainty=divider.uncertainty,
                divider_drift=1e-6 * divider.drift_ppm_per_year * years,
            )
        if jig := file.jig:
            facts = replace(
                facts,
                resistor_tolerance_pct=jig.resistor_tolerance_pct,
                thermal_emf_uv=jig.thermal_emf_uv,
                settle_s=jig.settle_ms / 1000,
                wired_by_hand=file.jig_by_hand,
                divider_temperature=1e-6 * jig.resistor_ppm_per_c * _span_c(file.room),
            )
        if jig and not file.jig_by_hand:
            fitted = [name for name, relays in NETWORKS.items() if set(relays) <= set(jig.relays)]
            facts = replace(
                facts,
                networks=tuple(fitted),
                direct_feeds_through=not jig.direct_grounded,
                relay_numbers=dict(jig.relays),
                relay_leakage=len(jig.relays) * TAP_OHM / _LEAST_INSULATION_OHM,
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
        """The divider's ratio with the unit on its tap, and with whatever may feed through."""
        if self.direct_feeds_through:
            most = DIVIDER_OHM / _LEAST_INSULATION_OHM
            return self.divider_alone * within(1, most, "relay feed-through")
        return self.divider_alone

    @cached_property
    def divider_alone(self) -> Uncertain:
        """The same if nothing comes across `direct`: as measured, or else from its resistors."""
        if self.ratio:
            ratio = normal(self.ratio, self.ratio_uncertainty / COVERAGE, "divider")
        else:
            bottom = self.resistor(TAP_OHM, "divider")
            ratio = bottom / (bottom + self.resistor(DIVIDER_OHM - TAP_OHM, "divider"))
        ratio = ratio * _factor(self.divider_drift, "divider drift")
        for _resistor in ("top", "bottom"):
            # Its coefficient is spread evenly, and the change between two days as a triangle.
            ratio = ratio * _factor(self.divider_temperature / math.sqrt(6), "divider temperature")
        ratio = ratio * _factor(self.relay_leakage, "relay leakage")
        return ratio * within(1, TAP_OHM / _LEAST_INPUT_OHM, "source loading")

    def meter_error(self) -> Uncertain:
        """The error of a reading, as a share of the meter's limit for it."""
        return within(0, 1, "meter") + _factor(self.meter_temperature, "meter temperature") - 1

    @cached_property
    def dc_meter_error(self) -> Uncertain:
        """The same for all divided levels together, since no number of readings averages it out."""
        return self.meter_error()

    def unmeasured_volts(self, stimulus: Stimulus) -> Uncertain:
        """The voltage at the divider's input, from the generator's data sheet alone."""
        spec = self.generator or GeneratorAccuracy()
        if isinstance(stimulus, Dc | DividedDc):
            set_v = generator_volts(stimulus)
            volts = within(set_v, abs(set_v) * spec.dc_pct / 100 + spec.dc_v, "generator")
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
        middle_v = (lowest_v + highest_v) / 2
        metrology = self._metrology
        error = metrology.meter_error()
        if isinstance(self.stimulus, DividedDc):
            error = metrology.dc_meter_error
        volts = middle_v + error * math.copysign(readings[0].limit_v, middle_v)
        volts = volts * _factor(metrology.generator_stability, "generator stability")
        if len(readings) == 1:
            return volts
        return volts + within(0, (highest_v - lowest_v) / 2, "generator drift")

    @property
    def peak_mv(self) -> Uncertain:
        """The peak of a sine, at the electrodes."""
        return self.volts * math.sqrt(2) * 1000 * self._metrology.divider


def _factor(half_width: float, label: str) -> Uncertain:
    """1, within this half-width. With none, it stays out of the budget."""
    if half_width:
        return within(1, half_width, label)
    return 1.0


def _span_c(room: Room) -> float:
    return room.highest_c - room.lowest_c


def _meter_temperature(room: Room) -> float:
    lowest_c, highest_c = _METER_RANGE_C
    return _METER_LIMIT_PER_C * max(0, lowest_c - room.lowest_c, room.highest_c - highest_c)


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
        allowed_v = max(2 * before.limit_v, _STEADY_WITHIN * abs(before.volts))
        if abs(later.volts - before.volts) > allowed_v:
            raise BenchError(
                f"The stimulus was {before.volts:.4f} V before the captures and "
                f"{later.volts:.4f} V after them, so what the unit was given is not known. A plug "
                "may be loose, or the generator not yet warm.",
                headline="Check the generator and its plugs",
            )
