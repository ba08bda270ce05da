"""rig bench ..."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli.common import AllowOverdue, BenchPath
from rig.errors import BenchError, InputError
from rig.reporting.wording import simulated_mark
from rig.system.files import refuse_overwrite
from rig.system.interrupts import Interrupts
from rig.system.prompts import Prompt

if TYPE_CHECKING:
    from rig.bench.file import BenchFile
    from rig.bench.hardware import Hardware

app = typer.Typer(name="bench", help="Set up and look after a bench.", no_args_is_help=True)


@contextmanager
def held(file: "BenchFile", path: Path | None) -> "Iterator[Hardware]":
    """Lock the bench for the length of the block, and leave it safe however that ends."""
    from rig.bench.hardware import Hardware
    from rig.reporting import terminal
    from rig.sim.launch import tell_simulated_person

    def ask(prompt: Prompt, meanwhile: Callable[[], None]) -> None:
        terminal.ask(prompt, meanwhile)
        if file.simulated and path:
            tell_simulated_person(path, prompt.text)

    hardware = Hardware(file, ask)
    interrupts = Interrupts()
    with interrupts.shielded():
        try:
            with interrupts.allowed():
                hardware.lock()
                yield hardware
        except KeyboardInterrupt:
            raise BenchError(interrupts.reason or "Stopped.") from None
        finally:
            unsafe = hardware.make_safe()
            hardware.close()
            for problem in (*unsafe, *hardware.left_to_do()):
                typer.echo(problem, err=True)
    if unsafe:
        raise typer.Exit(BenchError.exit_code)


@app.command()
def init(
    path: Annotated[Path, typer.Argument(metavar="[FILE]", help="The file to write.")] = Path(
        "bench.toml"
    ),
) -> None:
    """Write a bench file from a few questions."""
    import socket
    import tomllib

    from rig.bench.commissioning.template import bench_text
    from rig.bench.file import DAQ, MANUAL, BenchFile
    from rig.system.config import validate
    from rig.system.files import write_whole, writing

    if path.exists():
        raise InputError(f"{path}: it exists already; edit it, or give another name")
    answers = dict.fromkeys(("name", "port", "generator", "meter", "jig", "jig_at"), "")

    def ask(key: str, question: str, default: str = "") -> None:
        while True:
            try:
                answers[key] = typer.prompt(question, default, show_default=bool(default)).strip()
            except typer.Abort:
                raise InputError("Stopped; nothing was written.") from None
            trial = dict(answers)
            if key == "jig":
                trial["jig_at"] = "ASRL1::INSTR"  # its place is asked next, so for now any will do
            try:
                validate(BenchFile, tomllib.loads(bench_text(**trial)), "That will not do")
            except InputError as error:
                typer.echo(error, err=True)
            else:
                return

    typer.echo("Leave an answer empty for what you do not have.")
    ask("name", "A name for this station", socket.gethostname())
    ask("port", "The unit's Bluetooth port, such as COM5 or /dev/rfcomm0")
    ask("generator", "The generator's VISA address, such as TCPIP0::192.0.2.10::INSTR, or 'manual'")
    ask("meter", "The meter's VISA address, or its serial port")
    ask("jig", "The jig: numato, waveshare, daq or manual", "manual")
    if answers["jig"] == DAQ:
        ask("jig_at", "Its VISA address, or its serial port")
    elif answers["jig"] != MANUAL:
        ask("jig_at", "Its serial port")
    with writing(path):
        write_whole(path, bench_text(**answers))
    typer.echo(f'Wrote {path}. Next: rig bench check "{path}"')


@app.command()
def check(
    bench: BenchPath = Path("bench.toml"),
    port: Annotated[
        str | None, typer.Option("--port", metavar="PORT", help="The unit's port.")
    ] = None,
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="FILE", help="The findings and the wire log.")
    ] = Path("bench-check.txt"),
) -> None:
    """Try a bench out, and say what to fix. Use a unit known to be good."""
    from rig.bench.commissioning.check import check_bench, report_text
    from rig.bench.commissioning.findings import CheckFindings, Mark
    from rig.bench.file import load_bench
    from rig.reporting.terminal import console
    from rig.system.files import write_whole, writing

    styles = {Mark.OK: "green", Mark.FIX: "bold red"}

    def show(mark: Mark, text: str) -> None:
        console().print(f"{mark:<6}", style=styles.get(mark), end="")
        console().print(text)

    file = load_bench(bench).with_port(port)
    refuse_overwrite(out, bench)
    findings = CheckFindings(show)
    hardware = None
    try:
        with held(file, bench) as hardware:
            check_bench(hardware, findings)
    finally:
        if hardware:
            with writing(out):
                write_whole(out, report_text(hardware, findings))
            console().print(f"Findings and wire log{simulated_mark(file.simulated).upper()}: {out}")
    if not findings.passed:
        raise typer.Exit(BenchError.exit_code)


@app.command()
def calibrate(bench: BenchPath, allow_overdue: AllowOverdue = False) -> None:
    """Measure the divider's ratio and keep it in the bench file.

    Applies 10 V DC in both polarities, with the unit switched out.
    """
    from rig.bench.commissioning.divider import keep_ratio, measure_ratio
    from rig.bench.file import Role, load_bench

    file = load_bench(bench)
    if missing := file.lacks(Role.GENERATOR, Role.METER, Role.JIG):
        raise InputError(f"{bench}: measuring the divider needs a {' and a '.join(missing)}")
    with held(file.without(Role.UNIT, Role.DIVIDER), bench) as hardware:
        overrides = hardware.require_in_date(allow_overdue=allow_overdue, divider=file.divider)
        hardware.open_instruments()
        divider = measure_ratio(hardware)
    file.model_copy(update={"divider": divider}).require_plausible_divider()
    keep_ratio(bench, divider.model_copy(update={"override": " ".join(overrides) or None}))
    relative = divider.uncertainty / divider.ratio
    text = f"Divider: 1/{1 / divider.ratio:.2f} +/- {relative:.3%} (k = 2)"
    if file.simulated:
        text += ", simulated"
    print(f"{text}. Kept in {bench}.")
