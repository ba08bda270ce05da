"""The `rig` command. Each command imports what it needs when it runs, so that --help is quick."""

import gc
import os
import sys
from typing import Annotated

import typer

from rig import __version__
from rig.cli import (
    allure,
    bench,
    compare,
    evidence,
    history,
    ports,
    recordings,
    run,
    sim,
    station,
    waveform,
)
from rig.errors import BenchError, RigError
from rig.system.streams import print_any_text

_TYPER_CTRL_C_CODE = 130
_OBJECTS_PER_COLLECTION = 50_000  # at the usual 700, collecting takes a fifth of the imports' time

app = typer.Typer(
    name="rig",
    help="Test and calibrate Shimmer3 ECG Units. Never connect a person to the rig.",
    epilog="Exit codes: 0 pass; 1 the unit failed; 2 wrong usage or a bad file; "
    "3 bench error or aborted.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
app.command()(run.run)
app.command()(station.station)
app.command()(ports.ports)
app.command()(sim.sim)
app.command()(evidence.report)
app.command()(evidence.verify)
app.command()(evidence.replay)
app.command()(compare.compare)
app.command()(recordings.apply)
app.command()(recordings.analyze)
app.command()(recordings.by_hand)
app.command()(waveform.waveform)
app.command()(evidence.schema)
app.add_typer(bench.app)
app.add_typer(history.app)
app.add_typer(allure.app)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"ecg-rig {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command, and end with one of the rig's own exit codes whatever happens."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the fits are small; threads slow them
    sys.setswitchinterval(0.0005)  # or imports in the background hold up each reply by 5 ms
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    print_any_text()
    try:
        app()
    except SystemExit as ending:
        if ending.code == _TYPER_CTRL_C_CODE:
            sys.exit(BenchError.exit_code)
        raise
    except RigError as error:
        from rig.reporting.terminal import show_error

        show_error(error)
        sys.exit(error.exit_code)
    except Exception:
        import traceback

        traceback.print_exc()
        sys.exit(BenchError.exit_code)  # Python's own 1 would read as a failed unit
