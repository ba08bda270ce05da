"""The `rig compare` command, which looks for regressions between two groups of runs."""

import glob
import json
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from rig.cli.common import AsJson
from rig.errors import InputError

if TYPE_CHECKING:
    from rig.history.comparison import Change
    from rig.results.record import Run

_MOST_RUNS = 2000  # in a group, since every record is held in memory
_GROUP = "A run folder, a folder of runs, or a quoted pattern."


def compare(
    baseline: Annotated[str, Argument(metavar="BASELINE", help=_GROUP)],
    candidate: Annotated[str, Argument(metavar="CANDIDATE", help=_GROUP)],
    junit: Annotated[Path | None, Option(metavar="FILE", help="Write JUnit XML.")] = None,
    as_json: AsJson = False,
) -> None:
    """Report what changed by more than repeatability.

    Exits with 1 on a regression.
    """
    from rig.history import comparison
    from rig.system.files import write_whole, writing

    before = _load_runs(baseline)
    after = _load_runs(candidate)
    changes = comparison.compare(before, after)
    regressed = any(change.finding is comparison.Finding.REGRESSION for change in changes)
    simulated = before[0].simulated
    if junit:
        with writing(junit):
            write_whole(junit, _as_junit(changes, simulated))
    if as_json:
        listed = [asdict(change) for change in changes]
        print(json.dumps({"regression": regressed, "simulated": simulated, "changes": listed}))
    else:
        _show_group("Baseline: ", before)
        _show_group("Candidate:", after)
        _show_changes(changes)
    if regressed:
        raise Exit(1)


def _load_runs(group: str) -> "list[Run]":
    """Every run in or under a path, or under the paths that match a pattern."""
    from rig.results import folder

    paths = [Path(group)]
    if not Path(group).exists():
        paths = [Path(match) for match in glob.glob(group)]  # noqa: PTH207
    found: set[Path] = set()
    for path in paths:
        if path.name == folder.RUN:
            path = path.parent
        found.update(one.resolve() for one in folder.runs_under(path))
    if not 0 < len(found) <= _MOST_RUNS:
        raise InputError(f"{group}: it has {len(found)} run folders; give 1 to {_MOST_RUNS}")
    return [folder.load_run(path) for path in sorted(found)]


def _show_group(label: str, runs: "list[Run]") -> None:
    from rig.reporting import terminal
    from rig.reporting.wording import simulated_mark

    builds = ", ".join(sorted({run.unit.firmware or "unknown" for run in runs}))
    mark = simulated_mark(runs[0].simulated).upper()
    terminal.console().print(f"{label} {len(runs)} runs of {builds}{mark}")


def _show_changes(changes: "list[Change]") -> None:
    """Print what got better or worse, and then the count of each finding."""
    from rig.history.comparison import Finding
    from rig.reporting import terminal

    console = terminal.console()
    for change in changes:
        if change.finding in (Finding.REGRESSION, Finding.IMPROVEMENT):
            console.print(f"  {change.finding:<12}{change.label}: {change}")
    counts = Counter(change.finding for change in changes)
    if counts[Finding.REGRESSION]:
        console.print(" REGRESSION ", style="bold reverse red", end="  ")
    else:
        console.print(" NO REGRESSION ", style="bold reverse green", end="  ")
    console.print(", ".join(f"{finding}: {count}" for finding, count in counts.items()))


def _as_junit(changes: "list[Change]", simulated: bool) -> bytes:
    """JUnit XML with a test case for each change."""
    from xml.etree.ElementTree import Element, SubElement, tostring

    from rig.history.comparison import Finding
    from rig.reporting.wording import simulated_mark

    counts = Counter(change.finding for change in changes)
    name = "rig compare" + simulated_mark(simulated)
    root = Element("testsuites")
    suite = SubElement(
        root,
        "testsuite",
        tests=str(len(changes)),
        failures=str(counts[Finding.REGRESSION]),
        skipped=str(counts[Finding.NOT_COMPARED]),
        errors="0",
        name=name,
    )
    for change in changes:
        case = SubElement(suite, "testcase", classname=name, name=_printable(change.label))
        if change.finding is Finding.REGRESSION:
            SubElement(case, "failure", message=_printable(str(change)))
        elif change.finding is Finding.NOT_COMPARED:
            SubElement(case, "skipped", message=_printable(str(change)))
    return bytes(tostring(root, "utf-8", xml_declaration=True))


def _printable(text: str) -> str:
    """The text with a space for each control character, which XML cannot hold."""
    return "".join(character if character.isprintable() else " " for character in text)
