"""The `rig history` commands, which look back over the indexed runs."""

import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option, Typer

from rig.cli.common import HistoryUrl, Out
from rig.errors import InputError

if TYPE_CHECKING:
    from rig.history.location import HistoryLocation
    from rig.history.queries import History
    from rig.history.rows import IndexedRun, RunWithOutcomes
    from rig.reporting.line import Table

app = Typer(name="history", help="Look back over runs.", no_args_is_help=True)

Simulated = Annotated[bool, Option("--simulated", help="Simulated runs instead of real ones.")]
Day = Annotated[
    datetime | None,
    Option(metavar="YYYY-MM-DD", formats=["%Y-%m-%d"], help="Local date, included."),
]
Only = Annotated[str | None, Option(metavar="TEXT", help="Only runs with this.")]
_REPORTS = Path("reports")
_WORST_SHOWN = 12  # rows of failures and of capability; the page and the CSV file have them all
_CAPABILITY_COLUMNS = ("Measurement", "n", "Mean", "LCL", "UCL", "Cpk")  # what fits a terminal
_PIPED_WIDTH = 200  # characters, so that a row in a file stays on one line
_DAMAGED_FILE_SIGNS = ("malformed", "not a database")  # in SQLite's messages


@app.command()
def sync(
    out: Out = _REPORTS,
    history: HistoryUrl = None,
    rebuild: Annotated[
        bool, Option("--rebuild", help="Read every run again, and forget deleted ones.")
    ] = False,
) -> None:
    """Bring the index up to date with the run folders."""
    from rig.history.location import FILE, HistoryError
    from rig.history.store import Store
    from rig.reporting.terminal import show_error

    _require_folder(out)
    location = _location(out, history)
    try:
        count, problems = Store(location).sync(rebuild=rebuild)
    except HistoryError as error:
        damaged = any(sign in str(error) for sign in _DAMAGED_FILE_SIGNS)
        if location.url or not damaged:
            raise
        (location.out / FILE).replace(location.out / f"{FILE}.damaged")
        count, problems = Store(location).sync()
    for problem in problems:
        show_error(problem)
    print(f"Indexed {count} new or changed runs.")
    if problems:
        raise Exit(InputError.exit_code)


@app.command()
def show(
    serial: Annotated[str, Argument(metavar="SERIAL", help="A serial number or a MAC.")],
    plot: Annotated[
        Path | None, Option(metavar="OUT", help="Draw its drift (.png, .svg, .pdf).")
    ] = None,
    out: Out = _REPORTS,
    history: HistoryUrl = None,
    simulated: Simulated = False,
) -> None:
    """One unit's runs, and its drift between calibrations."""
    from rig.reporting.line import drift_figure
    from rig.reporting.terminal import show_notes

    past = _open(out, history, simulated)
    runs = past.of_unit(serial)
    if not runs:
        kind = "simulated" if past.simulated else "real"
        raise InputError(f"The history has no {kind} run of '{serial}'.")
    _show_runs(past, runs)
    _show_limits(runs, out)
    units = _units_newest_first(runs)
    if len(units) > 1:
        show_notes(
            [f"'{serial}' has been on {len(units)} different units; the latest is {units[0]}."]
        )
    calibrated = [run for run in runs if run.unit == units[0] and run.calibration]
    _show_drift(calibrated)
    if plot:
        from rig.reporting.plots import save

        if not calibrated:
            raise InputError(f"'{serial}' has no calibration to plot.")
        save(drift_figure(f"Drift of {serial}", calibrated), plot, simulated=past.simulated)


@app.command()
def due(
    interval_days: Annotated[
        int, Option(metavar="N", min=0, max=36500, help="Your recalibration interval.")
    ] = 365,
    within_days: Annotated[
        int, Option(metavar="N", min=0, max=36500, help="How far to look ahead.")
    ] = 30,
    out: Out = _REPORTS,
    history: HistoryUrl = None,
    simulated: Simulated = False,
) -> None:
    """Units that are due for recalibration."""
    from rig.history.rows import DAY_S
    from rig.reporting.line import Table

    past = _open(out, history, simulated)
    now_s = time.time()
    table = Table(["Serial", "MAC", "Calibrated", "Due", ""])
    for run in past.due(now_s - DAY_S * (interval_days - within_days)):
        due_s = run.started_s + DAY_S * interval_days
        remark = "overdue" if due_s < now_s else ""
        table.rows.append([run.serial, run.unit, _day(run.started_s), _day(due_s), remark])
    _show_title(f"{len(table.rows)} units are due", past)
    _show_table(table)


@app.command()
def recall(
    instrument: Annotated[str, Argument(metavar="INSTRUMENT", help="Its serial number.")],
    since: Day = None,
    out: Out = _REPORTS,
    history: HistoryUrl = None,
    simulated: Simulated = False,
) -> None:
    """Every unit measured with an instrument since a date."""
    past = _open(out, history, simulated, thorough=True)
    known = past.instrument_serials()
    if instrument.upper() not in [serial.upper() for serial in known]:
        raise InputError(f"No run used an instrument '{instrument}'; known: {', '.join(known)}")
    _show_runs(past, past.measured_with(instrument, _timestamp(since) or 0))


@app.command()
def stats(
    since: Day = None,
    until: Day = None,
    by: Annotated[
        str, Option(metavar="KEY", help="station, date, firmware, plan or limits.")
    ] = "station",
    station: Only = None,
    firmware: Only = None,
    plan: Only = None,
    limits: Annotated[
        str | None, Option(metavar="FINGERPRINT", help="Only runs that these limits judged.")
    ] = None,
    html: Annotated[
        Path | None, Option(metavar="FILE", help="Write a page with the charts.")
    ] = None,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Write every figure.")] = None,
    out: Out = _REPORTS,
    history: HistoryUrl = None,
    simulated: Simulated = False,
) -> None:
    """Yield, failures, cycle time, capability and drift."""
    from rig.history.queries import Selection
    from rig.history.statistics import ALL, Grouping, statistics
    from rig.reporting import line, terminal

    try:
        grouping = Grouping(by)
    except ValueError:
        raise InputError(f"--by {by}: give {', '.join(Grouping)}") from None
    past = _open(out, history, simulated)
    until_s = None
    if until:
        until_s = (until + timedelta(days=1)).timestamp()  # that day is included
    selection = Selection(_timestamp(since), until_s, station, firmware, plan, limits)
    found = statistics(past, selection, grouping)
    scope = _scope(since, until, station=station, firmware=firmware, plan=plan, limits=limits)

    _show_title(scope, past)
    _show_table(line.yield_table(found))
    for warning in found.mixed_limits:
        terminal.console().print(warning, end="\n\n", style="bold yellow")
    _show_table(line.pareto_table(found).first(_WORST_SHOWN))
    capability = line.process_table(found.processes[ALL])
    _show_table(capability.first(_WORST_SHOWN).only(_CAPABILITY_COLUMNS))
    for warning in found.warnings:
        terminal.console().print(f"Drift warning. {warning}", style="bold yellow")
    if html:
        _write(html, line.as_page(found, scope))
    if csv:
        _write(csv, line.as_csv(found))


def _require_folder(out: Path) -> None:
    if not out.is_dir():
        raise InputError(f"{out}: no such folder; name the runs' folder with --out")


def _location(out: Path, url: str | None) -> "HistoryLocation":
    from rig.history.location import HistoryLocation
    from rig.reporting.terminal import show_warning

    location = HistoryLocation.of(out, url)
    if warning := location.share_warning():
        show_warning(warning)
    return location


def _open(out: Path, url: str | None, simulated: bool, *, thorough: bool = False) -> "History":
    """The history, with any waiting runs indexed. Unless `simulated`, it prefers the real runs.

    If `thorough`, the output folder's own index is checked against every run folder.
    """
    from rig.history.line import catch_up
    from rig.history.queries import History
    from rig.reporting.terminal import show_warning

    location = _location(out, url)
    if not location.url:
        _require_folder(out)
    store = catch_up(location)
    if thorough and not location.url:
        for problem in store.sync().problems:
            show_warning(f"This run is left out: {problem}")
    if simulated:
        return History(store, simulated=True)
    return History(store)


def _units_newest_first(runs: "list[RunWithOutcomes]") -> list[str]:
    """The units that these runs identified and tested, or the last run's if none did."""
    identified = [run.unit for run in reversed(runs) if run.identified and run.began_testing]
    if not identified:
        return [runs[-1].unit]
    return list(dict.fromkeys(identified))


def _scope(since: datetime | None, until: datetime | None, **only: str | None) -> str:
    """Which runs were selected, in words."""
    parts = []
    if since:
        parts.append(f"since {since.date()}")
    if until:
        parts.append(f"until {until.date()}")
    parts += [f"{option} {text}" for option, text in only.items() if text]
    return ", ".join(parts) or "All runs"


def _write(path: Path, contents: str | bytes) -> None:
    from rig.reporting import terminal
    from rig.system.files import write_whole, writing

    with writing(path):
        write_whole(path, contents)
    terminal.console().print(f"Wrote {path}")


def _show_runs(past: "History", runs: "Sequence[IndexedRun]") -> None:
    from rig.reporting.line import Table

    table = Table(["Time", "Serial", "MAC", "Plan", "Limits", "Station", "Result"])
    for run in runs:
        result = "calibrated" if run.calibration else run.verdict
        started = f"{_local_time(run.started_s):%Y-%m-%d %H:%M}"
        table.rows.append(
            [started, run.serial, run.unit, run.plan, run.limits, run.station, result]
        )
    units = {run.unit for run in runs}
    _show_title(f"{len(runs)} runs of {len(units)} units", past)
    _show_table(table)


def _show_limits(runs: "Sequence[IndexedRun]", out: Path) -> None:
    """Say what each fingerprint stands for, if the last run that it judged is in this folder."""
    from rig.reporting import terminal
    from rig.results.folder import load_run

    last_folders = {run.limits: Path(run.folder) for run in runs}
    for fingerprint, path in last_folders.items():
        if not path.is_relative_to(out.resolve()):
            continue
        with suppress(InputError):
            limits = load_run(path).limits
            if limits and limits.fingerprint == fingerprint:
                terminal.console().print(f"Limits: {limits.summary(in_full=True)}")
    terminal.console().print()


def _show_drift(calibrated: "Sequence[IndexedRun]") -> None:
    """Show each of a unit's calibrations against those before it."""
    from rig.reporting.line import Table
    from rig.results.recalibration import drift_between
    from rig.results.record import AS_FOUND_HEADINGS

    calibrations = [(run.id, run.started_s, run.calibration or []) for run in calibrated]
    table = Table(["On", *AS_FOUND_HEADINGS])
    for issued, found in drift_between(calibrations):
        table.rows.append([f"{issued:%Y-%m-%d}", *found.cells()])
    _show_table(table)


def _show_title(title: str, past: "History") -> None:
    from rig.reporting import terminal
    from rig.reporting.wording import simulated_mark

    terminal.console().print(title + simulated_mark(past.simulated).upper(), style="bold")


def _show_table(table: "Table") -> None:
    """Print the table, unless it has no rows."""
    from rig.reporting import line, terminal

    if not table.rows:
        return
    shown = terminal.table(*table.headings)
    for column in shown.columns:
        column.overflow = "fold"
    for row in table.rows:
        shown.add_row(*(line.cell_text(cell) for cell in row))
    console = terminal.console()
    if not console.is_terminal:
        console.width = _PIPED_WIDTH
    console.print(shown, "", soft_wrap=False)


def _timestamp(day: datetime | None) -> float | None:
    if day is None:
        return None
    return day.timestamp()


def _local_time(unix_s: float) -> datetime:
    return datetime.fromtimestamp(unix_s, UTC).astimezone()


def _day(unix_s: float) -> str:
    return f"{_local_time(unix_s):%Y-%m-%d}"
