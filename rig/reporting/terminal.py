"""A run in the terminal: live progress, a short table, one verdict."""

import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, Self

from rich import box
from rich import progress as bars
from rich.console import Console
from rich.table import Table
from rich.text import Text

from rig.reporting.progress import Progress
from rig.results.folder import CALIBRATION, CERTIFICATE, PAGE
from rig.results.record import AS_FOUND_HEADINGS, Measurement, Run, Test
from rig.system.prompts import Prompt, wait_for_enter

COLOURS = {"pass": "green", "fail": "red", "error": "yellow", "aborted": "yellow"}
_MOST_CAUSES = 6


def console(*, stderr: bool = False) -> Console:
    """Users' text is never markup, and a legacy code page does not choke on µ."""
    stream = sys.stderr if stderr else sys.stdout
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="replace")
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True)


def show_error(error: object) -> None:
    console(stderr=True).print(Text.assemble(("Error: ", "bold red"), str(error)))


def show_notes(notes: Iterable[str]) -> None:
    for note in notes:
        console(stderr=True).print(Text.assemble(("Note: ", "yellow"), note))


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Yields what to call with the share that is done."""
    out = console(stderr=True)
    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeRemainingColumn(),
    )
    bar = bars.Progress(*columns, console=out, transient=True, redirect_stdout=False)
    task = bar.add_task(title, total=1)
    with bar if out.is_terminal else nullcontext():
        yield lambda done: bar.update(task, completed=done)


def table(*headings: str) -> Table:
    return Table(*headings, box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)


def ask(prompt: Prompt, meanwhile: Callable[[], None]) -> None:
    problem = (f"{prompt.problem}\n" * bool(prompt.problem), "yellow")
    console(stderr=True).print(
        Text.assemble(problem, (prompt.text, "bold"), " Then press Enter. "), end=""
    )
    try:
        wait_for_enter(meanwhile)
    finally:
        if not (sys.stdin and sys.stdin.isatty()) or sys.exception():  # no Enter was echoed
            print(file=sys.stderr)


class LiveProgress(Progress):
    """A bar on a terminal; one line for each test in a log."""

    def __init__(self) -> None:
        self._console = console(stderr=True)
        self._bar = bars.Progress(
            bars.SpinnerColumn("line"),
            bars.TextColumn("{task.description:<36}", markup=False),
            bars.BarColumn(24),
            bars.MofNCompleteColumn(),
            bars.TimeElapsedColumn(),
            console=self._console,
            transient=True,
            redirect_stdout=False,
            disable=not self._console.is_terminal,
        )
        self._task = self._bar.add_task("Starting", total=None)

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._console.is_terminal:
            self._bar.stop()

    def connecting(self, tests: int) -> None:
        self._bar.update(self._task, description="Connecting", total=tests)

    def test_started(self, test: Test) -> None:
        self._bar.update(self._task, description=test.title)

    def ask(self, prompt: Prompt, meanwhile: Callable[[], None]) -> None:
        self.__exit__()
        ask(prompt, meanwhile)
        self._bar.start()

    def test_ended(self, test: Test) -> None:
        self._bar.advance(self._task)
        if not self._console.is_terminal:
            self._console.print(f"{test.outcome:<8}{test.title}")


def show_verdict(run: Run, *, as_json: bool = False) -> None:
    out = console(stderr=as_json)
    if not as_json and (worst := worst_of_each(run)):
        rows = table("Measurement", "Worst at", "Value", "Limit", "")
        for m in worst:
            where = ", ".join(filter(None, [m.channel, m.condition]))
            mark = Text(m.verdict, COLOURS[m.verdict])
            rows.add_row(
                m.name, where if out.width > 95 else m.channel, m.value_text(), m.limit_text(), mark
            )
        out.print()
        out.print(rows, soft_wrap=False)
    if not as_json and run.verdict == "pass" and run.plan.procedures[-1] == "offset":
        rows = table("Lead", "Setting", "Offset")  # the result, as no calibration file follows
        for m in (m for m in run.measurements if m.name == "offset_counts"):
            rows.add_row(m.channel, m.condition, m.value_text())
        out.print("", rows, soft_wrap=False)
    if not as_json and run.recalibration:
        rows = table(*AS_FOUND_HEADINGS)
        for found in run.recalibration:
            rows.add_row(*found.cells())
        out.print("", rows, soft_wrap=False)
    word = (f" {run.verdict.headline} ", f"bold reverse {COLOURS[run.verdict]}")
    what = f"  {run.plan.name} on {run.unit.serial} in {run.timing.total_s:.1f} s"
    out.print(Text.assemble("\n", word, what, ("  SIMULATED", "bold") if run.simulated else ""))
    for cause in run.causes[:_MOST_CAUSES]:
        out.print(f"  {cause}")
    if len(run.causes) > _MOST_CAUSES:
        out.print(f"  ... and {len(run.causes) - _MOST_CAUSES} more in the report.")
    for note in (*run.overrides, *run.notes):
        out.print(Text.assemble(("  Note: ", "yellow"), note))


def show_outputs(
    run: Run, folder: Path | None, warning: str | None = None, *, as_json: bool = False
) -> None:
    if warning:
        console(stderr=True).print(Text(warning, "yellow"))
    if as_json:
        print(json.dumps(summary(run, folder)))
    elif folder:
        out = console()
        out.print(f"\nRun folder:   {folder}")
        for label, name in (
            ("Calibration:", CALIBRATION),
            ("Certificate:", CERTIFICATE),
            ("Report:", PAGE),
        ):
            if (folder / name).exists():
                out.print(f"{label:<14}{folder / name}")


def summary(run: Run, folder: Path | None) -> dict[str, Any]:
    """What --json prints."""
    issued = folder and run.verdict == "pass" and (folder / CALIBRATION).exists()
    return {
        "verdict": run.verdict,
        "run_dir": folder and str(folder),
        "calibration": str(folder / CALIBRATION) if folder and issued else None,
        "simulated": run.simulated,
        "causes": run.causes,
        "notes": [*run.overrides, *run.notes],
        "as_found": [found.model_dump(mode="json") for found in run.recalibration],
        "measurements": [m.model_dump(mode="json") for m in run.measurements],
    }


def worst_of_each(run: Run) -> list[Measurement]:
    by_name: dict[str, list[Measurement]] = {}
    for measurement in run.measurements:
        if measurement.judged:
            by_name.setdefault(measurement.name, []).append(measurement)
    return [max(group, key=_badness) for group in by_name.values()]


def _badness(m: Measurement) -> tuple[int, float]:
    rank = ("pass", "error", "fail").index(m.verdict)
    if m.value is None:
        return rank, math.inf
    if m.low is None or m.high is None:
        return rank, (m.value / (m.high or 1) if m.low is None else -m.value)
    return rank, abs(m.value - (m.low + m.high) / 2) / (m.high - m.low or 1)
