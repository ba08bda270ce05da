"""The process behind `rig run --sim`, which launch.py starts with a folder and JSON options."""

import json
import signal
import sys
import threading
from io import FileIO
from pathlib import Path

from rig.sim.bench import SimulatedBench
from rig.sim.loop import Loop
from rig.sim.options import SimOptions
from rig.system.streams import take_stdin


def main() -> None:
    """Serve a bench until standard input closes."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # whoever stops the run must leave it its bench
    folder = Path(sys.argv[1])
    options = SimOptions(**json.loads(sys.argv[2]))
    bench = SimulatedBench(folder, options)
    threading.Thread(target=_stop_with_parent, args=(take_stdin(), bench.loop), daemon=True).start()
    with bench:
        print("ready", flush=True)
        bench.loop.run()


def _stop_with_parent(stdin: FileIO, loop: Loop) -> None:
    stdin.read()
    loop.stopped = True


if __name__ == "__main__":
    main()
