"""Allure results, written from the run record.

So they cannot differ from the verdict, and can be written again later.
"""

import csv
import hashlib
import html
import io
import json
import shutil
import tempfile
import uuid
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from allure_commons import model2
from allure_commons.logger import AllureFileLogger

from rig.reporting.categories import Category, category_of, category_of_test
from rig.reporting.wording import simulated_mark
from rig.results.annotations import Attachment, ProcedureStep
from rig.results.folder import ALLURE, load_figures
from rig.results.record import AS_FOUND_HEADINGS, Figure, Measurement, Run, Test, listed
from rig.results.verdicts import Outcome, Verdict
from rig.system.held_files import move_folder

CATEGORIES = "categories.json"
ENVIRONMENT = "environment.properties"
#: Allure's status for each outcome, and so for each verdict.
_STATUS: dict[str, str] = {
    Outcome.PASS: "passed",
    Outcome.FAIL: "failed",
    Outcome.ERROR: "broken",
    Outcome.ABORTED: "broken",
    Outcome.SKIPPED: "skipped",
}
_FROM_BEST_TO_WORST = ("passed", "skipped", "failed", "broken")


def write_results(run: Run, folder: Path, *, plots: bool, earlier: Sequence[Any] = ()) -> None:
    """Replace the folder's results once the new ones are whole. `earlier` runs make the trends."""
    with tempfile.TemporaryDirectory(
        dir=folder, prefix=".allure-", ignore_cleanup_errors=True
    ) as scratch:
        staging = Path(scratch, ALLURE)
        _Writer(run, folder, staging, plots).write()
        _write_trends(staging / "history", earlier)
        shutil.rmtree(folder / ALLURE, ignore_errors=True)
        move_folder(staging, folder / ALLURE)


def _write_trends(into: Path, earlier: Sequence[Any]) -> None:
    trends: dict[str, list[Any]] = {"history": [], "duration": []}
    for age, row in enumerate(earlier):
        counts: Counter[str] = Counter(total=sum(row.outcomes.values()))
        for outcome, count in row.outcomes.items():
            counts[_STATUS[outcome]] += count
        which = {"buildOrder": len(earlier) - age, "reportName": row.serial}
        trends["history"].append(which | {"data": counts})
        trends["duration"].append(which | {"data": {"duration": round(1000 * row.total_s)}})
    into.mkdir()
    for name, points in trends.items():
        (into / f"{name}-trend.json").write_text(json.dumps(points))


class _Writer:
    """Writes one result for each test of a run, and one for its verdict."""

    def __init__(self, run: Run, folder: Path, into: Path, plots: bool) -> None:
        self._run = run
        self._folder = folder
        self._into = into
        self._plots = plots
        self._figures: dict[str, list[Figure]] = {}
        if plots:
            self._figures = load_figures(folder)
        self._logger = AllureFileLogger(str(into))

    def write(self) -> None:
        run = self._run
        results = [self._verdict(), *map(self._test, run.tests)]
        # Allure numbers results by their start, which a test that never ran does not have.
        for earlier, result in pairwise(results):
            if (delay_ms := earlier.start + 1 - result.start) > 0:
                result.start += delay_ms
                result.stop += delay_ms
        for result in results:
            self._logger.report_result(result)
        categories = [
            {
                "name": category,
                "matchedStatuses": [_STATUS[category.outcome]],
                "traceRegex": rf"[\s\S]*{category.tag}[\s\S]*",
            }
            for category in Category
        ]
        (self._into / CATEGORIES).write_text(json.dumps(categories))
        lines = [f"{_property(key)}={_property(text)}\n" for key, text in _environment(run).items()]
        (self._into / ENVIRONMENT).write_text("".join(lines), encoding="utf-8")

    def _test(self, test: Test) -> Any:
        result = self._result(test.id, test.title, test.outcome, test.started_s, test.duration_s)
        result.descriptionHtml = f"<p>{html.escape(test.description)}</p>"
        category = category_of_test(test, self._run)
        result.statusDetails = _details(test.message, category, test.trace)
        replaced = {label.name for label in test.labels}
        result.labels = [label for label in result.labels if label.name not in replaced]
        result.labels += [model2.Label(label.name, label.value) for label in test.labels]
        result.links = [model2.Link(link.kind, link.url, link.name) for link in test.links]
        result.parameters = [model2.Parameter(one.name, one.value) for one in test.parameters]
        self._add_steps(result, test)
        for figure in self._figures.get(test.id, []):
            result.attachments.append(self._plot(figure))
        return result

    def _add_steps(self, result: Any, test: Test) -> None:
        """Add the procedure's steps, each with its own measurements and attachments."""
        own_steps = [_step(step, test, result.start) for step in test.steps]
        holders: dict[int | None, Any] = dict(enumerate(own_steps))
        # A step goes before the first value that was recorded after it had begun.
        entries = [
            (step.measurements_before, step.parent, made)
            for step, made in zip(test.steps, own_steps, strict=True)
        ]
        for position, m in enumerate(test.measurements):
            ended_ms = holders.get(m.step, result).stop
            entries.append((position, m.step, self._measurement(m, ended_ms)))
        for _, parent, made in sorted(entries, key=lambda entry: entry[0]):
            holders.get(parent, result).steps.append(made)
        for made in reversed(own_steps):  # inner ones first
            statuses = [made.status, *(inner.status for inner in made.steps)]
            made.status = max(statuses, key=_FROM_BEST_TO_WORST.index)
        for attachment in test.attachments:
            holders.get(attachment.step, result).attachments.append(self._attached(attachment))

    def _attached(self, attachment: Attachment) -> Any:
        path = self._folder / attachment.file
        if path.is_symlink() or not path.is_file():
            return self._attach(attachment.name, b"The file is missing.", "text/plain", ".txt")
        return self._attach(attachment.name, path.read_bytes(), attachment.media_type, path.suffix)

    def _plot(self, figure: Figure) -> Any:
        from rig.reporting.plots import draw

        try:
            image = draw(figure, simulated=self._run.simulated)
        except Exception as error:  # one plot must not cost the whole report
            text = f"It could not be drawn: {error}"
            return self._attach(figure.title, text.encode(), "text/plain", ".txt")
        return self._attach(figure.title, image, "image/png")

    def _measurement(self, m: Measurement, at_ms: int) -> Any:
        details = {"value": m.value_text(), "limits": m.limit_text()}
        if m.judged and not m.expected:
            details["decision rule"] = m.rule_applied
        if m.judged:
            details["basis of the limits"] = self._run.plan.limits[m.name].source
            details["standing"] = self._run.plan.limits[m.name].standing
        if m.tur:
            details["test uncertainty ratio"] = f"{m.tur:.1f}"
        step = model2.TestStepResult(
            name=m.summary(),
            status=_STATUS[m.verdict],
            parameters=[model2.Parameter(key, text) for key, text in details.items() if text],
            start=at_ms,
            stop=at_ms,
        )
        if m.verdict != Verdict.PASS:
            step.statusDetails = model2.StatusDetails(message=m.complaint())
        if m.budget:
            step.attachments = [self._attach("Uncertainty budget", _budget(m), "text/csv")]
        return step

    def _verdict(self) -> Any:
        """The run's own result, so that an error outside any test cannot leave the page green."""
        run = self._run
        name = f"Verdict: {run.verdict.headline}" + simulated_mark(run.simulated)
        result = self._result("verdict", name, run.verdict, 0, run.timing.total_s)
        category = category_of(Outcome(run.verdict), run.cause_kind, run.measurements)
        result.statusDetails = _details("\n".join(run.causes), category)
        paragraphs = [
            run.plan.description,
            f"Limits: {run.limit_set.summary()}",
            *run.overrides,
            *run.notes,
        ]
        result.descriptionHtml = "".join(f"<p>{html.escape(text)}</p>" for text in paragraphs)
        if run.recalibration:
            rows = [AS_FOUND_HEADINGS, *(found.cells() for found in run.recalibration)]
            text = "\n".join(",".join(f'"{cell}"' for cell in row) for row in rows)
            result.attachments.append(self._attach("As found", text.encode(), "text/csv"))
        if self._plots:
            from rig.reporting.plots import draw_timing

            image = draw_timing(run.timing)
            result.attachments.append(self._attach("Where the time went", image, "image/png"))
        return result

    def _result(self, key: str, name: str, outcome: str, start_s: float, seconds: float) -> Any:
        run = self._run
        start_ms = round(1000 * (run.started.timestamp() + start_s))
        # The unit is part of the identity, or Allure would take two units for retries of one test.
        who = f"{run.simulated}/{run.unit.mac}/{run.unit.serial}"
        suite = f"{run.plan.name}: {run.unit.serial}" + simulated_mark(run.simulated)
        labels = {"suite": suite, "feature": key.split("[")[0], "host": run.bench.name}
        return model2.TestResult(
            uuid=str(uuid.uuid4()),
            name=name,
            fullName=f"{run.plan.name}.{run.unit.serial}.{key}",
            historyId=_digest(f"{run.plan.name}/{key}/{who}"),
            testCaseId=_digest(f"{run.plan.name}/{key}/{who}"),
            status=_STATUS[outcome],
            stage="finished",
            start=start_ms,
            stop=start_ms + round(1000 * seconds),
            labels=[model2.Label(label, text) for label, text in labels.items()],
        )

    def _attach(self, name: str, data: bytes, media_type: str, suffix: str = "") -> Any:
        suffix = suffix or f".{media_type.split('/')[1]}"
        source = f"{uuid.uuid4()}-attachment{suffix}"
        self._logger.report_attached_data(data, source)
        return model2.Attachment(name=name, source=source, type=media_type)


def _step(step: ProcedureStep, test: Test, test_start_ms: int) -> Any:
    """One of a procedure's own steps, with nothing in it yet."""
    outcome = step.outcome
    if outcome == Outcome.FAIL and test.outcome == Outcome.ERROR:
        outcome = Outcome.ERROR  # a bench error has withdrawn the failure
    start_ms = test_start_ms + round(1000 * step.started_s)
    return model2.TestStepResult(
        name=step.title,
        status=_STATUS[outcome],
        statusDetails=_details(step.message, None) if step.message else None,
        parameters=[model2.Parameter(one.name, one.value) for one in step.parameters],
        start=start_ms,
        stop=start_ms + round(1000 * step.duration_s),
    )


def _details(message: str, category: Category | None, trace: str = "") -> Any:
    if category:
        trace = f"{category.tag}\n{trace}".strip()
    return model2.StatusDetails(message=message or None, trace=trace or None)


def _budget(m: Measurement) -> bytes:
    """A measurement's uncertainty budget, as CSV."""
    text = io.StringIO()
    rows = csv.writer(text)
    rows.writerow(["Source", f"Standard uncertainty {m.unit}".strip(), "Share of variance"])
    variance = sum(u**2 for u in m.budget.values()) or 1
    rows.writerows([source, f"{u:.2g}", f"{u**2 / variance:.1%}"] for source, u in m.budget.items())
    rows.writerow(["Expanded, k = 2", f"{m.uncertainty:.2g}", ""])
    return text.getvalue().encode()


def _environment(run: Run) -> dict[str, str]:
    """The facts on the report's first page."""
    unit = run.unit
    bench = run.bench
    hardware = "real"
    if run.simulated:
        hardware = "SIMULATED: no figure here comes from a real unit"
    facts = {
        "Verdict": run.verdict.headline,
        "Cause": next(iter(run.causes), ""),
        "Serial": unit.serial,
        "Hardware": hardware,
        "Unit": listed(unit.model, unit.board, unit.mac),
        "Firmware": unit.firmware,
        "Plan": run.plan.name,
        "Rules": _rules_applied(run),
        "Limits": run.limit_set.summary(in_full=True),
        "Notice": run.plan.notice,
        "Operator": run.operator,
        "Bench": bench.name,
    }
    for device in bench.instruments:
        text = str(device)
        if device.calibration_due:
            text += f", due {device.calibration_due}"
        if device.overdue:
            text += " (OVERDUE)"
        facts[device.role.capitalize()] = text
    if bench.divider_ratio:
        facts["Divider"] = f"1/{1 / bench.divider_ratio:.2f}, measured {bench.divider_measured}"
    facts["ecg-rig"] = run.rig_version
    return {key: text for key, text in facts.items() if text}


def _rules_applied(run: Run) -> str:
    """How many values each decision rule has judged."""
    counts = Counter(m.rule_applied for m in run.measurements if m.judged)
    total = counts.total()
    return ", ".join(f"{rule} for {count} of {total} values" for rule, count in counts.items())


def _property(text: str) -> str:
    """`text` as a Java properties file can hold it."""
    return " ".join(text.replace("\\", "\\\\").splitlines())


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]
