"""A person in place of the relay board, or of the generator's remote control."""

from collections.abc import Callable

from rig.bench.jig import ELECTRODES, Route
from rig.instruments.generator import Generator, GeneratorAccuracy
from rig.instruments.scpi import Idn
from rig.system.prompts import Prompt

#: The sockets of the manual jig in docs/jig.md.
SOCKETS = {"divided": "TAP", "direct": "DIRECT", "load_10k": "10K", "load_1m": "1M", None: ""}


def wiring_of(route: Route) -> dict[str, str]:
    """Each wire's socket; empty if it hangs free."""
    wiring = dict.fromkeys((*ELECTRODES, "RL"), "COMMON")
    return wiring | dict.fromkeys(route.driven, SOCKETS[route.feed]) | dict.fromkeys(route.open, "")


def rewire(before: Route | None, after: Route, problem: str = "") -> Prompt:
    """Names only the wires that move."""
    old, new = wiring_of(before) if before else {}, wiring_of(after)
    steps = []
    for socket in sorted(set(new.values()), key=lambda name: name != "COMMON"):
        if wires := [wire for wire in new if new[wire] == socket != old.get(wire)]:
            listed = " and ".join(filter(None, [", ".join(wires[:-1]), wires[-1]]))
            steps.append(f"Connect {listed} to {socket}." if socket else f"Disconnect {listed}.")
    return Prompt(" ".join(steps), problem, new)


class ManualGenerator(Generator):
    accuracy = GeneratorAccuracy(amplitude_pct=2.0, dc_v=0.01)  # a guess at an unknown model

    def __init__(self, ask: Callable[[Prompt], None]) -> None:
        self.idn, self._ask = Idn("", "set by hand"), ask
        self.instruction = ""

    def prepare(self) -> None:
        pass

    def sine(self, hz: float, volts_pp: float) -> None:
        self._have_set(f"a sine of {hz:g} Hz and {volts_pp:g} Vpp, with no offset")

    def dc(self, volts: float) -> None:
        self._have_set(f"{volts:+.3f} V DC")

    def output(self, on: bool) -> None:
        """It stays on, to save steps: the jig keeps it from the unit."""

    def _have_set(self, signal: str) -> None:
        self.instruction = f"Set the generator to {signal}; load High-Z, output on."
        self._ask(Prompt(self.instruction))
