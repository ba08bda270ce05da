"""The `bench` that procedures use: connect wires, apply a stimulus."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from rig.bench.jig import SHORTED, Feed, Route
from rig.bench.metrology import Applied, Metrology
from rig.bench.readings import StimulusReadings
from rig.bench.stimulus import Dc, DividedDc, Inputs, Sine, Stimulus, Waveform
from rig.instruments.meter import LOWEST_AC_HZ
from rig.results.uncertainty import Uncertain

_TWIN_HZ = 10


class Bench(ABC):
    """The generator, the meter and the jig, whether live or replayed."""

    def __init__(self, metrology: Metrology) -> None:
        self.metrology = metrology
        #: How often the wiring has changed, so that a capture can tell whether to let it settle.
        self.switchings = 0
        self._wiring: Route | None = None  # as the jig is now; None until it is first set
        self._asked_for: Route | None = None  # by the `with` block that is running
        self._playing: Applied | None = None
        self._size_matters = False  # to the captures of the last `apply`
        self._kept: Stimulus | None = None

    @contextmanager
    def connect(self, route: Route) -> Iterator[None]:
        """Route the wires for the length of the block.

        They then stay until the next route or the end of the test, which spares the relays, and
        a person on a manual bench, a move to and fro.
        """
        if self._playing:
            _require_divided(self._playing.stimulus, route)
        self._switch(route)
        self._asked_for = route
        try:
            yield
        finally:
            self._asked_for = None

    @contextmanager
    def apply(
        self, stimulus: Stimulus, to: str | Sequence[str] | Route, *, measured: bool = True
    ) -> Iterator[Applied]:
        """Drive the electrodes `to` against all others. `measured=False` saves the meter's time."""
        route = _route_for(stimulus, to)
        _require_divided(stimulus, route)
        applied = self._play(stimulus, measured)
        self._size_matters = measured
        with self.connect(route):
            yield applied

    def true_scale(self, stimulus: Sine | Waveform) -> Uncertain:
        """The size that `stimulus` will really have, over the size asked for.

        The meter cannot read an ECG or a slow sine, so it reads a 10 Hz sine of the same height,
        for which the generator uses the same range.
        """
        twin = self._play_aside(Sine(_TWIN_HZ, stimulus.mv_pp))
        return 2 * twin.peak_mv / stimulus.mv_pp

    def keep_playing(self, stimulus: Stimulus | None) -> None:
        """Start a stimulus early and leave it on between tests, so that the meter settles once.

        It reaches the unit only inside `apply`.
        """
        self._kept = stimulus
        if stimulus:
            self._play_aside(stimulus)

    def rest(self) -> None:
        """Take the unit off the driven node, and end any stimulus that is not being kept."""
        if self._playing and self._playing.stimulus != self._kept:
            self._playing.finish()
            self._playing = None
            self._switch_output_off()
        self._short_by_relay()

    def before_capture(self) -> None:
        """Wait until the meter has read the stimulus that the unit is about to be sampled with."""
        if applied := self._relied_on():
            applied.before_capture()

    def after_capture(self) -> None:
        """Note that the stimulus must be read again."""
        if applied := self._relied_on():
            applied.after_capture()

    def _relied_on(self) -> Applied | None:
        if self._size_matters and self._asked_for and self._asked_for.carries_stimulus:
            return self._playing
        return None

    @property
    def inputs(self) -> Inputs | None:
        """What the unit is connected to, or None outside `connect` and `apply`."""
        route = self._asked_for
        if route is None:
            return None
        if self._playing and route.carries_stimulus:
            return Inputs(route, self._playing.stimulus)
        return Inputs(route)

    def _play(self, stimulus: Stimulus, measured: bool) -> Applied:
        measured = measured and self.metrology.has_meter and _meter_can_read(stimulus)
        playing = self._playing
        if playing and playing.stimulus == stimulus and (playing.measured or not measured):
            return playing
        if playing:
            playing.finish()
        if not isinstance(stimulus, Dc) and self._may_bypass_divider():
            self._switch(SHORTED)
        if measured and self._wiring and self._wiring.common_mode:
            self._switch(SHORTED)  # that relay takes the generator away from the meter
        self._playing = Applied(stimulus, self.metrology, self._start(stimulus, measured))
        return self._playing

    def _play_aside(self, stimulus: Stimulus) -> Applied:
        """Play and measure a stimulus, keeping the route of any block that is running."""
        if self._asked_for:
            _require_divided(stimulus, self._asked_for)
        applied = self._play(stimulus, measured=True)
        if self._asked_for:
            self._switch(self._asked_for)
        return applied

    def _may_bypass_divider(self) -> bool:
        if self._wiring is None:
            return self.metrology.wired_by_hand  # the last user may have left a wire anywhere
        return self._wiring.bypasses_divider

    def _short_by_relay(self) -> None:
        """Join the inputs, if a route has been set and that takes nobody's time."""
        if self._wiring and not self.metrology.wired_by_hand:
            self._switch(SHORTED)

    def _switch(self, route: Route) -> None:
        if route != self._wiring:
            self._rewire(self._wiring, route)
            self._wiring = route
            self.switchings += 1

    @abstractmethod
    def _rewire(self, before: Route | None, after: Route) -> None:
        """Change the jig from one route to another."""

    @abstractmethod
    def _start(self, stimulus: Stimulus, measured: bool) -> StimulusReadings | None:
        """Set the generator. If the stimulus is `measured`, return where its readings come from."""

    @abstractmethod
    def _switch_output_off(self) -> None:
        """Switch the generator's output off."""


def _route_for(stimulus: Stimulus, to: str | Sequence[str] | Route) -> Route:
    if isinstance(to, Route):
        return to
    if isinstance(to, str):
        to = [to]
    if isinstance(stimulus, Dc):
        return Route(tuple(to), Feed.DIRECT)
    return Route(tuple(to), Feed.DIVIDED)


def _require_divided(stimulus: Stimulus, route: Route) -> None:
    """Every stimulus but `Dc` leaves the generator at up to 20 Vpp, which would harm the unit."""
    if route.bypasses_divider and not isinstance(stimulus, Dc):
        raise ValueError("only a DC level may go round the divider")


def _meter_can_read(stimulus: Stimulus) -> bool:
    if isinstance(stimulus, Sine):
        return stimulus.hz >= LOWEST_AC_HZ
    return isinstance(stimulus, Dc | DividedDc)
