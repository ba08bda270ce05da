"""The `unit` that procedures use: choose a setup, capture samples."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from rig.analysis.trace import Capture
from rig.bench.bench import Bench
from rig.bench.jig import Route
from rig.bench.needs import Need
from rig.errors import BenchError, UnitFault
from rig.results.tape import EXTRA
from rig.shimmer.packets import CONVERTED
from rig.shimmer.setups import CHANNELS, Setup
from rig.unit.conformance import Conformance
from rig.unit.traits import Traits

_MOST_LOST = 0.25
#: A capture may have this many samples more or fewer, wherever its ends fall between them.
EDGE_SAMPLES = 3


class Unit(ABC):
    """The unit under test, whether live or replayed."""

    def __init__(self, traits: Traits, bench: Bench) -> None:
        self.traits = traits
        #: Each lead, and the electrode that is driven to test it.
        self.leads = {lead: plus for lead, (plus, _) in traits.wires.items()}
        self._bench = bench
        self._setup = Setup.ecg()

    def can(self, ability: Need | str) -> bool:
        """Whether the unit meets this need."""
        return ability in self.traits.abilities

    def configure(self, setup: Setup) -> None:
        """Use `setup` from the next capture on. Other front ends than a Shimmer ignore it.

        A Shimmer restarts for 1.3 s, and whatever is asked of the bench next is done meanwhile.
        """
        if self.traits.is_shimmer:
            self._setup = setup

    def capture(self, seconds: float, settle_s: float = 0.0, *, whole: bool = False) -> Capture:
        """Samples taken after the bench last changed and settled, and `settle_s` more.

        A capture that a drop-out or a click has spoiled is taken again. With `whole`, any drop-out
        spoils it. A unit that converts in blocks gives at most one block.
        """
        seconds = min(seconds, self.traits.longest_s)
        capture = self._observe(self._label(), seconds, settle_s, whole)
        self._bench.after_capture()
        if self.traits.is_shimmer:
            require_conversions(capture)
        return capture

    def extra_capture(
        self, seconds: float, settle_s: float = 0.0, *, whole: bool = False
    ) -> Capture | None:
        """A capture that confirms or refines others. None if a replayed run did not take it."""
        seconds = min(seconds, self.traits.longest_s)
        return self._observe_extra(EXTRA + self._label(), seconds, settle_s, whole)

    def capture_switching(
        self, route: Route, until: Callable[[Capture], bool], most_s: float
    ) -> Capture | None:
        """Samples from just before the jig switches to `route`, until the latest satisfy `until`.

        None if that cannot be watched: on a manual jig, or in a replayed run that did not.
        """
        if self._bench.metrology.wired_by_hand:
            return None
        label = f"{EXTRA}{self._setup.name}; switching to {route}"
        return self._observe_switching(label, route, until, most_s)

    @property
    def conformance(self) -> Conformance:
        """Direct questions to a Shimmer's firmware."""
        raise BenchError("Only a Shimmer's firmware can be tested; the procedure needs 'shimmer'.")

    def _label(self) -> str:
        """What a capture is of. Stored captures are found by these words, so they must stay."""
        setup = self._setup.name if self.traits.is_shimmer else "unit"
        return f"{setup}; {self._bench.inputs or 'inputs unused'}"

    @abstractmethod
    def _observe(self, label: str, seconds: float, settle_s: float, whole: bool) -> Capture:
        """Get the capture that `label` describes."""

    @abstractmethod
    def _observe_extra(
        self, label: str, seconds: float, settle_s: float, whole: bool
    ) -> Capture | None:
        """Get that capture, if there can be one."""

    @abstractmethod
    def _observe_switching(
        self, label: str, route: Route, until: Callable[[Capture], bool], most_s: float
    ) -> Capture | None:
        """Get the capture across a change of route, if there can be one."""


def lost_too_much(capture: Capture, seconds: float) -> bool:
    """Whether a capture holds too few of the samples of so many seconds to be used."""
    return len(capture) < seconds * capture.rate_hz * (1 - _MOST_LOST) - EDGE_SAMPLES


def require_conversions(capture: Capture) -> None:
    """Fail a Shimmer if either chip has delivered nothing for any sample of a capture."""
    for chip in (0, 1):
        if not (capture.status[:, chip] & CONVERTED).all():
            channels = " and ".join(CHANNELS[2 * chip : 2 * chip + 2])
            raise UnitFault(
                f"Chip {chip + 1} ({channels}) delivers no conversions. Likely cause: its supply, "
                "its clock or its SPI lines.",
                headline=f"Chip {chip + 1} is dead",
            )
