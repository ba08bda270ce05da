"""What a person has changed at the bench is proved, and asked for again if it is wrong."""

from collections.abc import Callable
from dataclasses import replace

from rig.bench.hardware import Hardware
from rig.bench.jig import Route
from rig.bench.manual.wiring import ManualGenerator, rewire
from rig.bench.proof import Prover
from rig.bench.stimulus import Dc, Stimulus
from rig.errors import BenchError, PathError
from rig.system.prompts import Prompt

ATTEMPTS = 3
_DC_ERROR_V, _DC_STEP_ERROR_V = 0.04, 0.004


class Hands:
    def __init__(self, hardware: Hardware) -> None:
        self._hardware = hardware
        self._proved: tuple[Route, Stimulus | None] | None = None
        self._first_level: dict[bool, tuple[float, float]] = {}  # by sign: volts, and error

    def prove(
        self, route: Route, stimulus: Stimulus | None, prover: Prover, ask: Callable[[Prompt], None]
    ) -> None:
        hardware, generator = self._hardware, self._hardware.generator
        by_hand = generator if stimulus and isinstance(generator, ManualGenerator) else None
        if (route, stimulus) == self._proved or not (by_hand or hardware.file.by_hand("jig")):
            return
        self._proved = None
        # With no meter, a slip of the hand must not be large enough to fail the unit.
        within = (0.05 if hardware.meter else 0.035) if by_hand else 0.5
        for attempt in range(1, ATTEMPTS + 1):
            if not (problem := prover.mismatch(route, stimulus, within)):
                self._proved = route, stimulus
                return
            if attempt < ATTEMPTS:
                wires = rewire(None, route) if hardware.file.by_hand("jig") else Prompt("")
                text = f"{wires.text} {by_hand.instruction if by_hand else ''}".strip()
                ask(replace(wires, text=text, problem=f"Not yet right: {problem}."))
        raise PathError(
            f"After {ATTEMPTS} attempts, {problem}. The cause is either the wiring and the "
            "generator's "
            "setting, or the unit's own input; the rig cannot tell which. A known good unit will."
        )

    def prove_level(self, stimulus: Stimulus, ask: Callable[[Prompt], None]) -> None:
        """By the meter, before a DC level that was set by hand is let near the unit."""
        generator, attempt = self._hardware.generator, 1
        while isinstance(generator, ManualGenerator) and (problem := self._wrong_level(stimulus)):
            if (attempt := attempt + 1) > ATTEMPTS:
                raise BenchError(f"After {ATTEMPTS} attempts to set {stimulus}, {problem}.")
            ask(Prompt(generator.instruction, f"Not yet right: {problem}."))

    def _wrong_level(self, stimulus: Stimulus | None) -> str:
        """A sweep takes the generator's error from its first level, so the rest must share it."""
        if not (isinstance(stimulus, Dc) and self._hardware.meter):
            return ""
        error_v = self._hardware.meter.dc(1.5, quick=True).volts - stimulus.volts
        if abs(error_v) < _DC_ERROR_V:
            at_v, usual_v = self._first_level.setdefault(
                stimulus.volts > 0, (stimulus.volts, error_v)
            )
            if abs(error_v - usual_v) < _DC_STEP_ERROR_V + 0.01 * abs(stimulus.volts - at_v):
                return ""
        return f"the meter reads {stimulus.volts + error_v:+.3f} V"
