"""rig history sync"""

from typing import Annotated

from typer import Exit, Option

from rig.cli.common import HistoryUrl, Out
from rig.cli.history.common import REPORTS, location_of, require_folder
from rig.errors import InputError

_DAMAGED_FILE_SIGNS = ("malformed", "not a database")  # in SQLite's messages


def sync(
    out: Out = REPORTS,
    history: HistoryUrl = None,
    rebuild: Annotated[
        bool, Option("--rebuild", help="Read every run again, and forget deleted ones.")
    ] = False,
) -> None:
    """Bring the index up to date with the run folders."""
    from rig.history.location import FILE, HistoryError
    from rig.history.store import Store
    from rig.reporting.terminal import show_error

    require_folder(out)
    location = location_of(out, history)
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
