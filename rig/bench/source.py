"""The generator and the meter, worked together."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial

from rig.bench.jig import NOMINAL_RATIO
from rig.bench.stimulus import (
    MOST_DC_V,
    Dc,
    DividedDc,
    Stimulus,
    Waveform,
    generator_volts,
    generator_volts_pp,
)
from rig.instruments.generator import Generator
from rig.instruments.meter import READ_TIMEOUT_S, Meter, Reading
from rig.system.threads import in_background, outcome

_WINDOW_V = 9.99  # how far from zero a generator's output can go
_READING_DEADLINE_S = READ_TIMEOUT_S + 10

StartReading = Callable[[], Future[Reading]]


class Source:
    """Plays stimuli and measures them. The meter finishes reading before the generator changes."""

    def __init__(
        self, generator: Generator, meter: Meter | None, meanwhile: Callable[[], None]
    ) -> None:
        """`meanwhile` is called again and again during a wait for the meter."""
        self._generator = generator
        self._meter = meter
        self._meanwhile = meanwhile
        self._reading: Future[Reading] | None = None
        self._on = False
        self._at_large_level = False

    def play(self, stimulus: Stimulus, *, measured: bool) -> StartReading | None:
        """Set the generator. If the stimulus is `measured`, return how to start a reading of it."""
        self._let_meter_finish()
        is_level = isinstance(stimulus, Dc | DividedDc)
        if self._at_large_level and not is_level:
            self._generator.dc(0)  # or no wave would fit on top of it
        self._at_large_level = isinstance(stimulus, DividedDc)
        if isinstance(stimulus, Dc | DividedDc):
            self._generator.dc(generator_volts(stimulus))
        elif isinstance(stimulus, Waveform):
            self._play_waveform(stimulus)
        else:
            self._generator.sine(stimulus.hz, generator_volts_pp(stimulus))
        if not self._on:
            self._generator.output(True)
            self._on = True
        if not measured or self._meter is None or isinstance(stimulus, Waveform):
            return None

        if isinstance(stimulus, Dc):
            measure = partial(self._meter.dc, MOST_DC_V, quick=True)
        elif isinstance(stimulus, DividedDc):
            measure = partial(self._meter.dc, generator_volts(stimulus), quick=True)
        else:
            rms_v = generator_volts_pp(stimulus) / math.sqrt(8)
            measure = partial(self._meter.ac_rms, rms_v, stimulus.hz)
        return partial(self._start_reading, measure)

    def wait_for(self, reading: Future[Reading]) -> Reading:
        return outcome(reading, _READING_DEADLINE_S, "meter: no reading", self._meanwhile)

    def off(self) -> None:
        """Switch the output off."""
        self._let_meter_finish()
        if self._on:
            self._generator.output(False)
            self._on = False

    def _play_waveform(self, wave: Waveform) -> None:
        volts_pp = generator_volts_pp(wave)
        middle_mv = float(wave.mv.max() + wave.mv.min()) / 2
        # The tallest beats fit the generator's window only with their baseline moved.
        room_v = _WINDOW_V - volts_pp / 2
        offset_v = round(max(-room_v, min(middle_mv / 1000 / NOMINAL_RATIO, room_v)), 3)
        shape = 2 * (wave.mv - middle_mv) / wave.mv_pp
        self._generator.arbitrary(shape, wave.period_s, volts_pp, offset_v)

    def _start_reading(self, measure: Callable[[], Reading]) -> Future[Reading]:
        self._reading = in_background(measure)
        return self._reading

    def _let_meter_finish(self) -> None:
        reading = self._reading
        self._reading = None
        if reading:
            self.wait_for(reading)
