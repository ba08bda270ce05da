"""The coils and contacts of the jig's relays, whichever board drives them."""

from rig.sim.faults import Faults
from rig.sim.jig.circuit import Circuit
from rig.sim.jig.parts import RELAYS
from rig.sim.loop import Loop

# Contacts open sooner than they close, so every change is break before make.
_RELEASE_S = 0.005
_OPERATE_S = 0.012


class Coils:
    """Turns a mask of driven coils, bit 0 for relay 0, into closed contacts a little later.

    A board reports `commanded` at once, whatever the contacts do.
    """

    def __init__(self, loop: Loop, circuit: Circuit, faults: Faults) -> None:
        self._loop = loop
        self._circuit = circuit
        self._stuck_open = _faulty_relay_mask(faults, "relay-stuck")
        self._welded = _faulty_relay_mask(faults, "relay-welded")
        self.commanded = 0
        self._move_contacts(0)

    def command(self, mask: int) -> None:
        """Drive the coils in `mask`, and release the others."""
        staying_closed = mask & self.commanded
        self.commanded = mask
        self._loop.after(_RELEASE_S, lambda: self._move_contacts(staying_closed & self.commanded))
        self._loop.after(_OPERATE_S, lambda: self._move_contacts(self.commanded))

    def switch(self, mask: int, *, on: bool) -> None:
        """Drive or release the coils in `mask`, and leave the others as they are."""
        if on:
            self.command(self.commanded | mask)
        else:
            self.command(self.commanded & ~mask)

    def is_driven(self, number: int) -> bool:
        return bool(self.commanded & (1 << number))

    def _move_contacts(self, mask: int) -> None:
        mask = (mask & ~self._stuck_open) | self._welded
        closed = [relay.name for number, relay in enumerate(RELAYS) if mask & (1 << number)]
        self._circuit.set_contacts(frozenset(closed))


def _faulty_relay_mask(faults: Faults, fault: str) -> int:
    if fault not in faults:
        return 0
    return 1 << int(faults[fault])
