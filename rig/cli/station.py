"""rig station"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rig.cli.common import Faults, HistoryUrl, Models
from rig.errors import InputError


def station(
    benches: Annotated[
        list[Path] | None, Argument(metavar="BENCH", help="A bench file for each slot.")
    ] = None,
    sim: Annotated[bool, Option("--sim", help="Simulated slots instead.")] = False,
    plan: Annotated[
        str, Option("--plan", metavar="PLAN", help="A built-in plan or a TOML file.")
    ] = "production",
    out: Annotated[Path, Option(metavar="DIR", help="Where run folders go.")] = Path("reports"),
    host: Annotated[
        str, Option(metavar="ADDRESS", help="Any but loopback needs a token.")
    ] = "127.0.0.1",
    port: Annotated[int, Option(metavar="N", min=0, max=65535, help="0 takes a free one.")] = 8470,
    token: Annotated[
        str | None, Option(metavar="TEXT", envvar="RIG_TOKEN", help="What clients must send.")
    ] = None,
    history: HistoryUrl = None,
    no_report: Annotated[
        bool, Option("--no-report", help="Build no pages or certificates.")
    ] = False,
    slots: Annotated[int, Option(metavar="N", min=1, max=16, help="With --sim: how many.")] = 1,
    fault: Faults = None,
    model: Models = None,
    speed: Annotated[float, Option(metavar="X", help="With --sim: 1 is real time.")] = 1.0,
) -> None:
    """Serve the operator's page until stopped."""
    import re
    import socket
    from contextlib import closing

    import uvicorn

    from rig.sim.launch import SimOptions
    from rig.station.app import LOOPBACK, create_app
    from rig.station.station import Station, StationOptions
    from rig.system.interrupts import Interrupts

    if sim == bool(benches) or (benches and (fault or model or slots > 1 or speed != 1)):
        raise InputError(
            "Give bench files, or else --sim with its --slots, --fault, --model and --speed."
        )
    if (token is not None or host not in LOOPBACK) and not re.fullmatch(
        r"[\w.~-]{16,}", token or "", re.ASCII
    ):
        raise InputError(
            f"On {host}, give a --token or RIG_TOKEN of at least 16 letters and digits."
        )
    simulator = SimOptions(0, tuple(fault or ()), speed, tuple(model or ())) if sim else None
    paths = tuple(path.resolve() for path in benches or ())
    options = StationOptions(paths, plan, out, history, not no_report, slots * sim, simulator)
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        raise InputError(f"Cannot listen on {host}, port {port}: {error.strerror}") from None
    # Uvicorn takes the first signal, and passes it on when it has finished; that one is absorbed.
    Interrupts().shield_for_good()
    with listener, closing(Station(options)) as running:
        name = f"[{host}]" if ":" in host else host
        print(
            f"http://{name}:{listener.getsockname()[1]}/" + "?token=..." * bool(token), flush=True
        )
        settings = uvicorn.Config(
            create_app(running, token), log_level="warning", timeout_graceful_shutdown=1
        )
        uvicorn.Server(settings).run([listener])
