"""The bench with its devices connected."""

import time
from concurrent.futures import Future
from dataclasses import asdict

from rig.bench.bench import Bench
from rig.bench.hardware import Hardware
from rig.bench.jig import SHORTED, Node, Route
from rig.bench.manual.steps import ManualSteps
from rig.bench.manual.wiring import rewiring_prompt
from rig.bench.metrology import BENCH_LABEL, Metrology, meter_label
from rig.bench.proof import Prover
from rig.bench.readings import LiveReadings, StimulusReadings
from rig.bench.source import Source
from rig.bench.stimulus import Dc, Stimulus, Waveform
from rig.bench.stopwatch import Activity, Stopwatch
from rig.errors import BenchError
from rig.instruments.meter import Reading
from rig.results.tape import Tape
from rig.system.prompts import Prompt


class LiveBench(Bench):
    """Works the relays and the instruments, or asks a person to, and tapes what the meter reads."""

    def __init__(self, hardware: Hardware, tape: Tape, stopwatch: Stopwatch) -> None:
        super().__init__(Metrology.of(hardware.file, hardware.generator, hardware.meter))
        tape.add_reading(BENCH_LABEL, asdict(self.metrology))
        self._hardware = hardware
        self._tape = tape
        self._stopwatch = stopwatch
        self._manual_steps = ManualSteps(hardware)
        self.by_hand = hardware.file.jig_by_hand or hardware.file.generator_by_hand
        #: How often the jig or the generator has been changed.
        self.changes = 0
        self._kept_is_due = False  # the kept stimulus has yet to be started
        self._output_off_is_due = False
        self._is_level = False  # what the generator was last set to
        self._source: Source | None = None
        if hardware.generator:
            self._source = Source(hardware.generator, hardware.meter, hardware.drain)

    def ask(self, prompt: Prompt) -> None:
        """Ask the person at the bench to do something, and wait until it is done."""
        self.answer_to(prompt)

    def answer_to(self, prompt: Prompt) -> str | None:
        """As `ask`, for a prompt that may want an answer."""
        self.changes += 1
        with self._stopwatch.on(Activity.PERSON):
            return self._hardware.ask(prompt)

    def keep_playing_later(self, stimulus: Stimulus | None) -> None:
        """As `keep_playing`, but leave setting the generator until `use_idle_time`."""
        self._kept = stimulus
        self._kept_is_due = True

    def use_idle_time(self) -> None:
        """Do what was put off, since the unit is starting and cannot be sampled anyway."""
        self._switch_off_if_due()
        if self._kept_is_due and not (self._playing or self._asked_for):
            self.keep_playing(self._kept)
        self._kept_is_due = False

    def join_inputs(self) -> None:
        """Short the unit's inputs if no route has been set yet, so that they do not float."""
        if self._wiring is None:
            self._switch(SHORTED)

    @property
    def settled_for_s(self) -> float:
        """How long the relays are known to have been still."""
        board = self._hardware.board
        if board is None or board.switched_s is None:
            return 0.0
        return time.monotonic() - board.switched_s

    def prove_manual_steps(self, prover: Prover) -> None:
        """Check in the unit's signal whatever a person has set up since the last capture."""
        if self.inputs:
            self._manual_steps.prove(self.inputs, prover, self._ask_again)

    def _ask_again(self, prompt: Prompt) -> None:
        self._shield_from_knobs()
        self.ask(prompt)
        if self._playing:
            self._manual_steps.prove_level(self._playing.stimulus, self.ask)
        if self._asked_for:
            self._switch(self._asked_for)

    def _shield_from_knobs(self) -> None:
        """Keep the generator from the unit while someone sets it by hand."""
        if self._hardware.file.generator_by_hand:
            self._short_by_relay()

    def _rewire(self, before: Route | None, after: Route) -> None:
        self.changes += 1
        if self.metrology.wired_by_hand:
            self.ask(rewiring_prompt(before, after))
            return
        if after.carries_stimulus:
            self._switch_off_if_due()
        # Read first, so that a source which sags under the unit shows as a change.
        if self._playing and self._size_matters and after.fed_from == Node.TAP and not self.by_hand:
            self._playing.before_capture()
        with self._stopwatch.on(Activity.INSTRUMENTS):
            self._hardware.close_relays(after.relays())

    def _start(self, stimulus: Stimulus, measured: bool) -> StimulusReadings | None:
        if self._source is None:
            raise BenchError(f"No generator is open to play {stimulus}.")
        if isinstance(stimulus, Waveform):
            self._tape.add_waveform(stimulus.name, stimulus.fingerprint())
        self._shield_from_knobs()
        source = self._source
        self.changes += 1
        self._output_off_is_due = False
        self._is_level = isinstance(stimulus, Dc)
        with self._stopwatch.on(Activity.INSTRUMENTS):
            start_reading = source.play(stimulus, measured=measured)
        self._manual_steps.prove_level(stimulus, self.ask)
        if start_reading is None:
            return None

        def wait(reading: Future[Reading]) -> Reading:
            with self._stopwatch.on(Activity.METER):
                return source.wait_for(reading)

        def keep(bracket: list[Reading]) -> None:
            first, *later = bracket
            numbers = [first.volts, first.limit_v, *(reading.volts for reading in later)]
            self._tape.add_reading(meter_label(stimulus), numbers)

        readings = LiveReadings(start_reading, wait, keep)
        # What a person has set is read later, once it has been proved and maybe put right.
        if not self._hardware.file.generator_by_hand:
            readings.begin_next()
        return readings

    def before_capture(self) -> None:
        # A level cannot get past the changeover, so it may stay on until a start or a route to it.
        if not self._is_level or self.metrology.direct_feeds_through:
            self._switch_off_if_due()
        super().before_capture()

    def _switch_output_off(self) -> None:
        """Put that off until it matters, as the relays take the unit off the generator at once."""
        self._output_off_is_due = True
        if self.by_hand:
            self._switch_off_if_due()

    def _switch_off_if_due(self) -> None:
        if self._source and self._output_off_is_due:
            self._output_off_is_due = False
            self.changes += 1
            with self._stopwatch.on(Activity.INSTRUMENTS):
                self._source.off()
