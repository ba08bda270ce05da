"""rig sim"""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Option

from rig.cli.common import Faults, Models
from rig.errors import InputError
from rig.system.interrupts import Interrupts


def sim(
    folder: Annotated[
        Path | None, Option("--dir", metavar="DIR", help="Where bench.toml and truth.json go.")
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="Which bench and unit to draw.")] = 0,
    fault: Faults = None,
    model: Models = None,
    speed: Annotated[float, Option(metavar="X", help="1 is real time; inf is unpaced.")] = 1.0,
    list_faults: Annotated[bool, Option("--list-faults", help="List the faults.")] = False,
    list_models: Annotated[bool, Option("--list-models", help="List the models.")] = False,
) -> None:
    """Serve a simulated bench until stopped."""
    if list_faults:
        _list_faults()
        return
    from rig.sim.options import MODELS, SimOptions

    if list_models:
        print("\n".join(f"{kind:<11}{', '.join(names)}" for kind, names in MODELS.items()))
        return
    if folder is None:
        raise InputError("Give --dir DIR, or --list-faults.")

    from rig.sim.bench import SimulatedBench

    bench = SimulatedBench(folder, SimOptions(seed, tuple(fault or ()), speed, tuple(model or ())))
    interrupts = Interrupts()
    with interrupts.shielded(), suppress(KeyboardInterrupt), bench, interrupts.allowed():
        print("ready", flush=True)
        bench.loop.run()


def _list_faults() -> None:
    from rig.sim.faults import CATALOGUE

    names = {n: f"{n}={f.size:g}" if f.has_size else n for n, f in CATALOGUE.items()}
    width = max(map(len, names.values())) + 2
    print(f"{'NAME[=DEFAULT]':<{width}}{'VERDICT':<9}{'PLAN':<12}EFFECT")
    for name, fault in CATALOGUE.items():
        print(f"{names[name]:<{width}}{fault.verdict:<9}{fault.plan:<12}{fault.describe()}")
