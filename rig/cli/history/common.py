"""What the `rig history` commands share: their options, the index, and printing."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from rig.errors import InputError

if TYPE_CHECKING:
    from rig.history.location import HistoryLocation
    from rig.history.queries import History
    from rig.history.rows import RunWithOutcomes
    from rig.reporting.tables import Table

Simulated = Annotated[bool, Option("--simulated", help="Simulated runs instead of real ones.")]
Day = Annotated[
    datetime | None,
    Option(metavar="YYYY-MM-DD", formats=["%Y-%m-%d"], help="Local date, included."),
]
Only = Annotated[str | None, Option(metavar="TEXT", help="Only runs with this.")]
REPORTS = Path("reports")
CsvFile = Annotated[Path | None, Option(metavar="FILE", help="Write all of it as CSV.")]
_PIPED_WIDTH = 200  # characters, so that a row in a file stays on one line


def require_folder(out: Path) -> None:
    if not out.is_dir():
        raise InputError(f"{out}: no such folder; name the runs' folder with --out")


def location_of(out: Path, url: str | None) -> "HistoryLocation":
    from rig.history.location import HistoryLocation
    from rig.reporting.terminal import show_warning

    location = HistoryLocation.of(out, url)
    if warning := location.share_warning():
        show_warning(warning)
    return location


def open_history(
    out: Path, url: str | None, simulated: bool, *, thorough: bool = False
) -> "History":
    """The history, with any waiting runs indexed. Unless `simulated`, it prefers the real runs.

    If `thorough`, the output folder's own index is checked against every run folder.
    """
    from rig.history.line import catch_up
    from rig.history.queries import History
    from rig.reporting.terminal import show_warning

    location = location_of(out, url)
    if not location.url:
        require_folder(out)
    store = catch_up(location)
    if thorough and not location.url:
        for problem in store.sync().problems:
            show_warning(f"This run is left out: {problem}")
    if simulated:
        return History(store, simulated=True)
    return History(store)


def runs_of(past: "History", serial: str) -> "list[RunWithOutcomes]":
    """The runs of the unit with this serial number or MAC, which must have some."""
    runs = past.of_unit(serial)
    if not runs:
        kind = "simulated" if past.simulated else "real"
        raise InputError(f"The history has no {kind} run of '{serial}'.")
    return runs


def write_file(path: Path, contents: str | bytes, *, beside_json: bool = False) -> None:
    from rig.reporting import terminal
    from rig.system.files import write_whole, writing

    with writing(path):
        write_whole(path, contents)
    terminal.console(stderr=beside_json).print(f"Wrote {path}")


def show_title(title: str, past: "History") -> None:
    from rig.reporting import terminal
    from rig.reporting.wording import simulated_mark

    terminal.console().print(title + simulated_mark(past.simulated).upper(), style="bold")


def show_table(table: "Table") -> None:
    """Print the table, unless it has no rows."""
    from rig.reporting import terminal
    from rig.reporting.tables import cell_text

    if not table.rows:
        return
    shown = terminal.table(*table.headings)
    for column in shown.columns:
        column.overflow = "fold"
    for row in table.rows:
        shown.add_row(*(cell_text(cell) for cell in row))
    console = terminal.console()
    if not console.is_terminal:
        console.width = _PIPED_WIDTH
    console.print(shown, "", soft_wrap=False)


def timestamp(day: datetime | None) -> float | None:
    if day is None:
        return None
    return day.timestamp()
