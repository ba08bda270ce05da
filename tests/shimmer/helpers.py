"""A simulated unit, opened as a run opens it."""

from contextlib import closing, contextmanager

from rig.bench.file import Role, load_bench
from rig.bench.hardware import Hardware
from tests.helpers import wait_until


@contextmanager
def holding(sim, *, jig=True):
    """The bench's Hardware, with nothing opened yet. Without a jig, a unit may be docked."""
    file = load_bench(sim.file)
    if not jig:
        file = file.without(Role.JIG)
    with closing(Hardware(file)) as hardware:
        yield hardware


def in_simulator(sim, action, shimmer):
    """Do something on the simulator's thread, and read the unit's stream until it is done."""
    done = []

    def act():
        sim.loop.chores.remove(act)
        action()
        done.append(True)

    def is_done():
        shimmer.drain()
        return done

    sim.loop.chores.append(act)
    wait_until(is_done)
