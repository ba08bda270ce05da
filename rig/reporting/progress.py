"""Who is told how a run is going."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from rig.system.prompts import Prompt, nobody

if TYPE_CHECKING:
    from rig.analysis.trace import Capture
    from rig.results.identities import UnitIdentity
    from rig.results.record import Test


class Progress:
    """Is told how a run is going, and ignores it. Subclasses show it to someone."""

    def connecting(self, tests: int) -> None:
        """The bench is being opened for so many tests."""

    def identified(
        self,
        unit: "UnitIdentity",
        ask: Callable[[Prompt], None],
        doubt_about_label: Callable[[], str | None],
    ) -> None:
        """The unit has answered, before any test. Raise BenchError if it is the wrong one.

        `doubt_about_label` says if it last had another serial number, which may take a second.
        """

    def test_started(self, test: "Test") -> None:
        """A test is about to run."""

    def test_ended(self, test: "Test") -> None:
        """A test has its outcome."""

    def ask(self, prompt: Prompt, meanwhile: Callable[[], None]) -> str | None:
        """Put a prompt to a person and return any answer. Keep calling `meanwhile` until then."""
        return nobody(prompt, meanwhile)

    def watcher(self) -> "Callable[[Capture], None] | None":
        """What to call with samples as they arrive, if anything."""
        return None
