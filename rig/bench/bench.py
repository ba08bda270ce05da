"""The `bench` that procedures use: connect wires, apply a stimulus."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from rig.bench.hardware import Hardware
from rig.bench.jig import SHORTED, Route
from rig.bench.manual.steps import Hands
from rig.bench.manual.wiring import rewire
from rig.bench.proof import Prover
from rig.bench.source import Applied, Metrology, Source, can_measure
from rig.bench.stimulus import Dc, Sine, Stimulus, Waveform
from rig.bench.stopwatch import Stopwatch
from rig.results.tape import Tape
from rig.results.uncertainty import Uncertain
from rig.system.prompts import Prompt

_SOURCE_SETTLE_S = 0.015  # the generator's step, and three conversions of the chip's filter


class Bench:
    """With no hardware, in a replay, it only tracks what would be connected."""

    def __init__(self, hardware: Hardware | None, tape: Tape, stopwatch: Stopwatch) -> None:
        self._hardware, self._tape, self._stopwatch = hardware, tape, stopwatch
        facts = tape.observe("bench", lambda: Metrology.facts(hardware) if hardware else {})
        self.metrology = Metrology(**facts)
        self._source = Source(hardware) if hardware and hardware.generator else None
        self._hands = Hands(hardware) if hardware else None
        self._route: Route | None = None  # as the relays are
        self._wanted = SHORTED
        self._playing: Applied | None = None
        self._kept: Stimulus | None = None
        self._used = self._just_switched = False

    @contextmanager
    def connect(self, route: Route) -> Iterator[None]:
        """Route the wires for the length of the block."""
        self._wanted, self._used = route, True
        try:
            yield
        finally:
            self._wanted, self._used = SHORTED, False

    @contextmanager
    def apply(
        self, stimulus: Stimulus, to: str | Sequence[str] | Route, *, measured: bool = True
    ) -> Iterator[Applied]:
        """Drive the electrodes `to` against all others. `measured=False` saves the meter's time."""
        if isinstance(to, Route):
            route = to
        else:
            driven = (to,) if isinstance(to, str) else tuple(to)
            route = Route(driven, "direct" if isinstance(stimulus, Dc) else "divided")
        if route.feed == "direct" and not isinstance(stimulus, Dc):
            raise ValueError("only a DC level may go round the divider")
        applied = self._play(stimulus, measured)
        with self.connect(route):
            yield applied

    def true_scale(self, stimulus: Sine | Waveform) -> Uncertain:
        """The size that `stimulus` will really have, over the size asked for.

        The meter cannot read an ECG or a slow sine, so it reads a 10 Hz sine of the same height,
        for which the generator uses the same range.
        """
        twin = self._play(Sine(10, stimulus.mv_pp), measured=True)
        return 2 * twin.peak_mv / stimulus.mv_pp

    def keep_playing(self, stimulus: Stimulus | None) -> None:
        """Start a stimulus early and leave it on between tests, so that the meter settles once.

        It reaches the unit only inside `apply`.
        """
        self._kept = stimulus
        if stimulus:
            self._play(stimulus, measured=True)

    def realize(self) -> tuple[str, float]:
        """Set the relays as asked, for a capture. Returns a description and the time to settle."""
        if not self._used:
            return "inputs unused", _SOURCE_SETTLE_S
        self._switch(self._wanted)
        settle_s = self.metrology.settle_s if self._just_switched else _SOURCE_SETTLE_S
        self._just_switched = False
        if self._playing and self._wanted.carries_stimulus:
            return f"{self._wanted}, {self._playing.stimulus}", settle_s
        return str(self._wanted), settle_s

    def rest(self) -> None:
        """After each test: the unit off the driven node, and no output that is not being kept."""
        if self._playing and self._playing.stimulus != self._kept:
            self._playing = None
            if self._source:
                with self._stopwatch.on("instruments"):
                    self._source.off()
        if self._route and not self.metrology.wired_by_hand:
            self._switch(SHORTED)

    def prove(self, prover: Prover) -> None:
        """Before a capture: whatever a person has set up must show in the signal."""
        if self._hands and self.inputs:
            self._hands.prove(*self.inputs, prover, self._ask_again)

    @property
    def inputs(self) -> tuple[Route, Stimulus | None] | None:
        """What the unit is to be connected to, if the procedure has said."""
        fed = self._playing if self._wanted.carries_stimulus else None
        return (self._wanted, fed.stimulus if fed else None) if self._used else None

    def _ask_again(self, prompt: Prompt) -> None:
        self._keep_hands_off()
        self.ask(prompt)
        if self._hands and self._playing:
            self._hands.prove_level(self._playing.stimulus, self.ask)
        self._switch(self._wanted)

    def _keep_hands_off(self) -> None:
        """While someone turns the generator's knobs, relays keep it from the unit."""
        by_hand = self._hardware and self._hardware.file.by_hand("generator")
        if by_hand and self._route and not self.metrology.wired_by_hand:
            self._switch(SHORTED)

    def ask(self, prompt: Prompt) -> None:
        assert self._hardware
        with self._stopwatch.on("waiting for a person"):
            self._hardware.ask(prompt)

    def _switch(self, route: Route) -> None:
        hardware = self._hardware
        if route != self._route and hardware and hardware.board and hardware.file.jig:
            numbers = hardware.file.jig.relays
            with self._stopwatch.on("instruments"):
                hardware.board.set_closed(frozenset(numbers[name] for name in route.relays()))
        elif route != self._route and hardware and self.metrology.wired_by_hand:
            self.ask(rewire(self._route, route))
        self._just_switched |= route != self._route
        self._route = route

    def _play(self, stimulus: Stimulus, measured: bool) -> Applied:
        measured = measured and self.metrology.has_meter and can_measure(stimulus)
        if (
            self._playing
            and self._playing.stimulus == stimulus
            and self._playing.measured >= measured
        ):
            return self._playing
        # Volts meant for the divider must never go round it, wherever wires were left.
        unknown = self._route is None and self.metrology.wired_by_hand
        if not isinstance(stimulus, Dc) and (
            self._route.feed == "direct" if self._route else unknown
        ):
            self._switch(SHORTED)
        if self._route and self._route.common_mode and measured:  # it takes the meter's signal away
            self._switch(SHORTED)
        self._keep_hands_off()
        source = self._source
        with self._stopwatch.on("instruments"):
            pending = source.play(stimulus, measured=measured) if source else None
        if self._hands:
            self._hands.prove_level(stimulus, self.ask)

        def wait_for_meter() -> list[float]:
            assert pending
            with self._stopwatch.on("waiting for the meter"):
                reading = pending()
            return [reading.volts, reading.limit_v]

        def read() -> list[float]:
            return self._tape.observe(f"meter: {stimulus}", wait_for_meter)

        self._playing = Applied(stimulus, self.metrology, read if measured else None)
        return self._playing
