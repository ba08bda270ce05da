"""Who is told how a run is going."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from rig.system.prompts import Prompt, nobody

if TYPE_CHECKING:
    from rig.analysis.trace import Capture
    from rig.results.record import Test, UnitIdentity


class Progress:
    """Tells nobody. Subclasses show it."""

    def connecting(self, tests: int) -> None:
        pass

    def identified(self, unit: "UnitIdentity", ask: Callable[[Prompt], None]) -> None:
        """Before any test. Raise BenchError if it is the wrong unit."""

    def test_started(self, test: "Test") -> None:
        pass

    def test_ended(self, test: "Test") -> None:
        pass

    def ask(self, prompt: Prompt, meanwhile: Callable[[], None]) -> None:
        nobody(prompt, meanwhile)

    def watcher(self) -> "Callable[[Capture], None] | None":
        """What to call with samples as they arrive, if anything."""
        return None
