"""Commands on a stored run: rig report, verify, replay, schema."""

import json
import math
import sys
from contextlib import suppress
from typing import Annotated

from typer import Argument, Exit, Option

from rig.cli.common import AsJson, HistoryUrl, RunFolder
from rig.errors import BenchError, InputError


def report(run: RunFolder, history: HistoryUrl = None) -> None:
    """Build a run's Allure page and certificate again.

    Fetches Allure first if this machine does not have it.
    """
    from rig.history.line import runs_before
    from rig.history.location import HistoryError, HistoryLocation
    from rig.history.store import Store
    from rig.reporting.allure import write_results
    from rig.reporting.page import PageError, build_page
    from rig.reporting.publish import write_certificate
    from rig.results import folder
    from rig.system.files import writing

    path = folder.locate(run)
    record, place, earlier = (
        folder.load_run(path),
        HistoryLocation.of(path.parent.parent, history),
        [],
    )
    with suppress(HistoryError):
        earlier = runs_before(Store(place), record) if place.exists else []
    with writing(path):
        write_results(record, path, plots=True, earlier=earlier)
        # A certificate speaks for the record, so the record must be the one that was written.
        if problems := folder.verify(path) if record.verdict == "pass" else []:
            print(f"No certificate is made: {problems[0]}", file=sys.stderr)
        elif printed := write_certificate(record, path):
            print(printed)
    try:
        print(build_page(path, insist=True))
    except PageError as error:
        raise BenchError(f"The report page was not built: {error}") from None


def verify(run: RunFolder) -> None:
    """Check a run's files against their checksums.

    Exits with 1 if any is missing, changed or added.
    """
    from rig.results import folder

    path = folder.locate(run)
    problems = folder.verify(path)
    print("\n".join(problems) or f"{path}: every file matches its checksum")
    raise Exit(1 if problems else 0)


def replay(
    run: RunFolder,
    plan: Annotated[
        str | None, Option(metavar="FILE", help="Judge by this plan's limits and decision rule.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Recompute and judge a run from its raw samples.

    The run folder is not changed, and no calibration is issued.
    """
    from rig.fixtures import runner
    from rig.reporting import terminal

    session = runner.replay(run, plan)
    before = {m.key: m.value for m in session.original.measurements}
    changed = [
        m.label
        for m in session.run.measurements
        if m.key in before and not _same(m.value, before[m.key])
    ]
    agreement = f"These values differ: {', '.join(changed)}." if changed else "No value differs."
    session.run.notes = [
        *session.run.notes,
        f"Replayed; the original verdict was '{session.original.verdict}'. {agreement}",
    ]
    terminal.show_verdict(session.run, as_json=as_json)
    if as_json:
        print(json.dumps(terminal.summary(session.run, session.folder) | {"calibration": None}))
    raise Exit(session.run.exit_code)


def _same(one: float | None, other: float | None) -> bool:
    if one is None or other is None:
        return one is other
    return math.isclose(one, other, rel_tol=1e-6, abs_tol=1e-6)


def schema(
    name: Annotated[
        str,
        Argument(
            metavar="NAME", help="run, calibration, observations, figures, bench, plan or profile."
        ),
    ],
) -> None:
    """Print a file format's JSON Schema."""
    from rig.cli.schemas import MODELS, schema_text
    from rig.system.config import did_you_mean

    if name not in MODELS:
        raise InputError(f"No format is named '{name}'{did_you_mean(name, list(MODELS))}")
    print(schema_text(name), end="")
