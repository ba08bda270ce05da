"""rig compare"""

import glob
import json
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from rig.cli.common import AsJson
from rig.errors import InputError

if TYPE_CHECKING:
    from rig.history.comparison import Change
    from rig.results.record import Run

_MOST_RUNS = 2000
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
    from rig.reporting import terminal
    from rig.system.files import write_whole, writing

    before, after = _runs(baseline), _runs(candidate)
    changes = comparison.compare(before, after)
    counts = Counter(change.finding for change in changes)
    if junit:
        with writing(junit):
            write_whole(junit, _as_junit(changes, before[0].simulated))
    if as_json:
        print(
            json.dumps(
                {
                    "regression": bool(counts["regression"]),
                    "simulated": before[0].simulated,
                    "changes": list(map(vars, changes)),
                }
            )
        )
    else:
        out = terminal.console()
        for label, runs in (("Baseline: ", before), ("Candidate:", after)):
            builds = ", ".join(sorted({run.unit.firmware or "unknown" for run in runs}))
            out.print(f"{label} {len(runs)} runs of {builds}" + " (SIMULATED)" * runs[0].simulated)
        for change in (c for c in changes if c.finding in ("regression", "improvement")):
            out.print(f"  {change.finding:<12}{change.label}: {change}")
        word, colour = (
            (" REGRESSION ", "red") if counts["regression"] else (" NO REGRESSION ", "green")
        )
        out.print(word, style=f"bold reverse {colour}", end="  ")
        out.print(", ".join(f"{finding}: {count}" for finding, count in counts.items()))
    raise Exit(1 if counts["regression"] else 0)


def _runs(text: str) -> "list[Run]":
    from rig.results import folder

    paths = [Path(text)] if Path(text).exists() else map(Path, glob.glob(text))  # noqa: PTH207
    found = {
        one.resolve()
        for path in paths
        for one in folder.runs_under(path.parent if path.name == folder.RUN else path)
    }
    if not 0 < len(found) <= _MOST_RUNS:
        raise InputError(f"{text}: it has {len(found)} run folders; give 1 to {_MOST_RUNS}")
    return [folder.load_run(path) for path in sorted(found)]


def _as_junit(changes: "list[Change]", simulated: bool) -> bytes:
    from xml.etree import ElementTree

    def clean(text: str) -> str:
        return "".join(c if c.isprintable() else " " for c in text)

    counts, name = (
        Counter(change.finding for change in changes),
        "rig compare" + " (simulated)" * simulated,
    )
    totals = {
        "tests": len(changes),
        "failures": counts["regression"],
        "skipped": counts["not compared"],
        "errors": 0,
    }
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(
        root, "testsuite", {key: str(n) for key, n in totals.items()}, name=name
    )
    for change in changes:
        case = ElementTree.SubElement(suite, "testcase", classname=name, name=clean(change.label))
        if tag := {"regression": "failure", "not compared": "skipped"}.get(change.finding):
            ElementTree.SubElement(case, tag, message=clean(str(change)))
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True))
