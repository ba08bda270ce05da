"""rig history ..."""

import time
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option, Typer

from rig.cli.common import HistoryUrl, Out
from rig.errors import InputError

if TYPE_CHECKING:
    from rig.history.queries import History

app = Typer(name="history", help="Look back over runs.", no_args_is_help=True)

Simulated = Annotated[bool, Option("--simulated", help="Simulated runs instead of real ones.")]
Day = Annotated[
    datetime | None,
    Option(metavar="YYYY-MM-DD", formats=["%Y-%m-%d"], help="Local date, included."),
]
Only = Annotated[str | None, Option(metavar="TEXT", help="Only runs with this.")]
_REPORTS = Path("reports")
_WORST_SHOWN = 12


@app.command()
def sync(
    out: Out = _REPORTS,
    history: HistoryUrl = None,
    rebuild: Annotated[
        bool, Option("--rebuild", help="Read every run again, and forget deleted ones.")
    ] = False,
) -> None:
    """Bring the index up to date with the run folders."""
    from rig.history.location import FILE, HistoryError, HistoryLocation
    from rig.history.store import Store
    from rig.reporting.terminal import show_error

    if not out.is_dir():
        raise InputError(f"{out}: no such folder; name the runs' folder with --out")
    place = HistoryLocation.of(out, history)
    try:
        count, problems = Store(place).sync(rebuild=rebuild)
    except HistoryError as error:
        if place.url or not any(word in str(error) for word in ("malformed", "not a database")):
            raise
        (place.out / FILE).replace(place.out / f"{FILE}.damaged")
        count, problems = Store(place).sync()
    for problem in problems:
        show_error(problem)
    print(f"Indexed {count} new or changed runs.")
    raise Exit(InputError.exit_code if problems else 0)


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
    from rig.results.recalibration import drift_between
    from rig.results.record import AS_FOUND_HEADINGS

    past = _open(out, history, simulated)
    if not (rows := past.of_unit(serial)):
        raise InputError(
            f"The history has no {'simulated' if past.simulated else 'real'} run of '{serial}'."
        )
    _show_runs(past, rows)
    units = list(dict.fromkeys(row.unit for row in reversed(rows) if row.firmware)) or [
        rows[-1].unit
    ]
    if len(units) > 1:
        show_notes(
            [f"'{serial}' has been on {len(units)} different units; the latest is {units[0]}."]
        )
    calibrated = [row for row in rows if row.unit == units[0] and row.calibration]
    if drifts := drift_between([(row.id, row.started_s, row.calibration) for row in calibrated]):
        _show(
            [
                ["On", *AS_FOUND_HEADINGS],
                *([f"{on:%Y-%m-%d}", *found.cells()] for on, found in drifts),
            ]
        )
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
    past, now_s = _open(out, history, simulated), time.time()
    lines = []
    for row in past.due(now_s - 86400 * (interval_days - within_days)):
        due_s = row.started_s + 86400 * interval_days
        lines.append(
            [
                row.serial,
                row.unit,
                _when(row.started_s)[:10],
                _when(due_s)[:10],
                "overdue" * (due_s < now_s),
            ]
        )
    _show([["Serial", "MAC", "Calibrated", "Due", ""], *lines], f"{len(lines)} units are due", past)


@app.command()
def recall(
    instrument: Annotated[str, Argument(metavar="INSTRUMENT", help="Its serial number.")],
    since: Day = None,
    out: Out = _REPORTS,
    history: HistoryUrl = None,
    simulated: Simulated = False,
) -> None:
    """Every unit measured with an instrument since a date."""
    past = _open(out, history, simulated)
    if instrument.upper() not in map(str.upper, known := past.instrument_serials()):
        raise InputError(f"No run used an instrument '{instrument}'; known: {', '.join(known)}")
    _show_runs(past, past.measured_with(instrument, since.timestamp() if since else 0))


@app.command()
def stats(
    since: Day = None,
    until: Day = None,
    by: Annotated[str, Option(metavar="KEY", help="station, date, firmware or plan.")] = "station",
    station: Only = None,
    firmware: Only = None,
    plan: Only = None,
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
    from rig.history.statistics import ALL, GROUPINGS, statistics
    from rig.reporting import line, terminal
    from rig.system.files import write_whole, writing

    if by not in GROUPINGS:
        raise InputError(f"--by {by}: give {', '.join(GROUPINGS)}")
    past = _open(out, history, simulated)
    since_s, until_s = (
        day.timestamp() if day else None for day in (since, until and until + timedelta(1))
    )
    found = statistics(past, Selection(since_s, until_s, station, firmware, plan), by)
    chosen = {
        "since": since and since.date(),
        "until": until and until.date(),
        "station": station,
        "firmware": firmware,
        "plan": plan,
    }
    scope = ", ".join(f"{key} {value}" for key, value in chosen.items() if value) or "All runs"
    _show(line.yield_table(found), scope, past)
    _show(line.pareto_table(found)[: 1 + _WORST_SHOWN])
    _show(
        [
            [row[at] for at in (0, 2, 3, 4, 5, 8)]
            for row in line.process_table(found.processes[ALL])[: 1 + _WORST_SHOWN]
        ]
    )
    for warning in found.warnings:
        terminal.console().print(f"Drift warning. {warning}", style="bold yellow")
    for path in filter(None, (html, csv)):
        with writing(path):
            write_whole(path, line.as_page(found, scope) if path is html else line.as_csv(found))
        terminal.console().print(f"Wrote {path}")


def _open(out: Path, url: str | None, simulated: bool) -> "History":
    from rig.history.line import catch_up
    from rig.history.location import HistoryLocation
    from rig.history.queries import History

    place = HistoryLocation.of(out, url)
    if not (place.url or out.is_dir()):
        raise InputError(f"{out}: no such folder; name the runs' folder with --out")
    return History(catch_up(place), simulated or None)


def _show_runs(past: "History", rows: Sequence[Any]) -> None:
    lines = [
        [
            _when(r.started_s),
            r.serial,
            r.unit,
            r.plan,
            r.station,
            "calibrated" if r.calibration else r.verdict,
        ]
        for r in rows
    ]
    title = f"{len(rows)} runs of {len({row.unit for row in rows})} units"
    _show([["Time", "Serial", "MAC", "Plan", "Station", "Result"], *lines], title, past)


def _show(rows: Sequence[Sequence[Any]], title: str = "", past: "History | None" = None) -> None:
    from rig.reporting import line, terminal

    out, table = terminal.console(), terminal.table(*rows[0])
    if past:
        out.print(title + " (SIMULATED)" * past.simulated, style="bold")
    for column in table.columns:
        column.overflow = "fold"
    for row in rows[1:]:
        table.add_row(*map(line.cell_text, row))
    if rows[1:]:
        out.width = out.width if out.is_terminal else 200
        out.print(table, "", soft_wrap=False)


def _when(unix_s: float) -> str:
    return f"{datetime.fromtimestamp(unix_s, UTC).astimezone():%Y-%m-%d %H:%M}"
