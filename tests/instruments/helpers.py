"""Ways to put a driver in front of a script, or of a simulated instrument."""

from contextlib import closing

from rig.bench.file import load_bench
from rig.bench.hardware import Hardware
from rig.instruments.scpi import Scpi
from rig.system.wirelog import WireLog


class Scripted(Scpi):
    """An instrument that follows a script, in which each line is a command or "query -> reply"."""

    def __init__(self, script):
        super().__init__("device", "nowhere", WireLog())
        self.left = [line.strip() for line in script.strip().splitlines()]

    def _exchange(self, command, data, timeout_s, *, answered=False):
        line = self.left.pop(0)
        expected, arrow, reply = line.partition(" -> ")
        assert command == expected, f"sent {command!r} in place of {line!r}"
        assert answered == bool(arrow), f"a write and a query were mixed up at {line!r}"
        return reply


def opened(sim):
    """The simulated bench's instruments, open for the length of a `with` block."""
    hardware = Hardware(load_bench(sim.file))
    try:
        hardware.open_instruments()
    except BaseException:
        hardware.close()
        raise
    return closing(hardware)
