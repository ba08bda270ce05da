"""Proving what a person has done at the bench, and asking again if it is wrong."""

from collections.abc import Callable
from dataclasses import dataclass

from rig.bench.hardware import Hardware
from rig.bench.manual.generator import ManualGenerator
from rig.bench.manual.wiring import rewiring_prompt
from rig.bench.proof import ANY_SIZE_THAT_ARRIVES, Prover
from rig.bench.stimulus import MOST_DC_V, Dc, Inputs, Stimulus
from rig.errors import BenchError, PathError
from rig.system.prompts import Prompt

ATTEMPTS = 3
#: How far a sine that was set by hand may be off. With no meter to measure it, a slip of the hand
#: must not be large enough to fail the unit.
_SINE_TOLERANCE = 0.05
_SINE_TOLERANCE_WITHOUT_METER = 0.035
_DC_ERROR_V = 0.04
#: How far a level's error may differ from the first level's: so much, and a share of the step.
_DC_STEP_ERROR_V = 0.004
_DC_STEP_ERROR = 0.01

AskPerson = Callable[[Prompt], None]


@dataclass(frozen=True)
class _Level:
    volts: float
    error_v: float


class ManualSteps:
    """Checks the steps that a person takes. On a bench with none, it does nothing."""

    def __init__(self, hardware: Hardware) -> None:
        self._hardware = hardware
        self._proved: Inputs | None = None
        self._first_level: dict[bool, _Level] = {}  # by whether it is positive

    def prove(self, inputs: Inputs, prover: Prover, ask: AskPerson) -> None:
        """Check in the unit's signal that the wires and the generator are as they should be."""
        generator = self._manual_generator(inputs.stimulus)
        if inputs == self._proved or not (generator or self._hardware.file.jig_by_hand):
            return
        self._proved = None
        tolerance = ANY_SIZE_THAT_ARRIVES
        if generator and self._hardware.meter:
            tolerance = _SINE_TOLERANCE
        elif generator:
            tolerance = _SINE_TOLERANCE_WITHOUT_METER
        for attempt in range(1, ATTEMPTS + 1):
            problem = prover.mismatch(inputs, tolerance)
            if not problem:
                self._proved = inputs
                return
            if attempt < ATTEMPTS:
                ask(self._whole_set_up(inputs, problem))
        raise PathError(
            f"After {ATTEMPTS} attempts, {problem}. The cause is either the wiring and the "
            "generator's setting, or the unit's own input; the rig cannot tell which. A known good "
            "unit will.",
            headline="Check the wiring",
        )

    def prove_level(self, stimulus: Stimulus, ask: AskPerson) -> None:
        """Check with the meter a DC level that was set by hand, before it is let near the unit."""
        generator = self._manual_generator(stimulus)
        if generator is None:
            return
        for attempt in range(1, ATTEMPTS + 1):
            problem = self._wrong_level(stimulus)
            if not problem:
                return
            if attempt < ATTEMPTS:
                ask(Prompt(generator.instruction, f"Not yet right: {problem}."))
        raise BenchError(
            f"After {ATTEMPTS} attempts to set {stimulus}, {problem}.",
            headline="Check the generator",
        )

    def _manual_generator(self, stimulus: Stimulus | None) -> ManualGenerator | None:
        """The generator, if it is in use and a person has set it."""
        generator = self._hardware.generator
        if stimulus and isinstance(generator, ManualGenerator):
            return generator
        return None

    def _whole_set_up(self, inputs: Inputs, problem: str) -> Prompt:
        """A prompt for everything that a person sets, since any of it may be what is wrong."""
        wires = Prompt("")
        if self._hardware.file.jig_by_hand:
            wires = rewiring_prompt(None, inputs.route)
        text = wires.text
        if generator := self._manual_generator(inputs.stimulus):
            text += f" {generator.instruction}"
        return Prompt(text.strip(), f"Not yet right: {problem}.", wires.wiring)

    def _wrong_level(self, stimulus: Stimulus) -> str:
        """What is wrong with a DC level, if anything.

        A sweep takes the generator's error from its first level, so the rest must share it.
        """
        meter = self._hardware.meter
        if meter is None or not isinstance(stimulus, Dc):
            return ""
        read_v = meter.dc(MOST_DC_V, quick=True).volts
        level = _Level(stimulus.volts, read_v - stimulus.volts)
        if abs(level.error_v) < _DC_ERROR_V:
            first = self._first_level.setdefault(level.volts > 0, level)
            allowed_v = _DC_STEP_ERROR_V + _DC_STEP_ERROR * abs(level.volts - first.volts)
            if abs(level.error_v - first.error_v) < allowed_v:
                return ""
        return f"the meter reads {read_v:+.3f} V"
