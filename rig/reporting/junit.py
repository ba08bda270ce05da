"""JUnit XML, for a run or a comparison. A run's is written from its record."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

from rig.errors import RigError
from rig.reporting.wording import simulated_mark
from rig.results.record import Run, Test
from rig.results.verdicts import Outcome
from rig.system.files import write_whole, writing

#: The element that marks each outcome. A test case that passed has none.
MARKS = {
    Outcome.FAIL: "failure",
    Outcome.ERROR: "error",
    Outcome.ABORTED: "error",
    Outcome.SKIPPED: "skipped",
}
#: The name of the test case that stands for the whole run.
VERDICT = "verdict"
UNFINISHED = "It did not finish."


def case(classname: str, name: str, outcome: Outcome, message: str = "") -> Element:
    """One test case."""
    element = Element("testcase", classname=_storable(classname), name=_storable(name))
    set_outcome(element, outcome, message)
    return element


def set_outcome(element: Element, outcome: Outcome, message: str) -> None:
    """Replace whatever outcome a test case has."""
    for child in list(element):
        if child.tag in MARKS.values():
            element.remove(child)
    if outcome in MARKS:
        first_line, _, _ = message.partition("\n")
        mark = SubElement(element, MARKS[outcome], message=_storable(first_line))
        mark.text = _storable(message)


def set_result(element: Element, test: Test) -> None:
    """Give a test case the outcome, the duration and the values that the record has for it."""
    set_outcome(element, test.outcome, f"{test.message}\n{test.trace}".strip())
    element.set("time", f"{test.duration_s:.3f}")
    lines = [m.summary() for m in test.measurements]
    if not lines:
        return
    output = element.find("system-out")
    if output is None:
        output = SubElement(element, "system-out")
    output.text = (output.text or "") + _storable("\n".join(lines))


def verdict_case(run: Run) -> Element:
    """The run's own test case, so that an error outside any test cannot leave the file green."""
    return case(run.plan.name, VERDICT, Outcome(run.verdict), "\n".join(run.causes))


def run_properties(run: Run, folder: Path | None) -> dict[str, str]:
    """What a suite says of the run that it stands for."""
    return {
        "verdict": run.verdict,
        "serial": run.unit.serial,
        "plan": run.plan.name,
        "simulated": str(run.simulated).lower(),
        "run_dir": str(folder or ""),
    }


def run_suite(run: Run, folder: Path | None) -> Element:
    """A run's verdict and tests, which have the names that pytest gives them."""
    name = f"{run.plan.name}: {run.unit.serial}" + simulated_mark(run.simulated)
    whole = suite(name, [verdict_case(run)])
    whole.set("time", f"{run.timing.total_s:.3f}")
    whole.set("timestamp", run.started.isoformat())
    add_properties(whole, run_properties(run, folder))
    for test in run.tests:
        element = case(run.plan.name, f"test_{test.id}", test.outcome)
        set_result(element, test)
        whole.append(element)
    return whole


def suite(name: str, cases: Iterable[Element]) -> Element:
    """A suite of test cases. `write` counts them."""
    element = Element("testsuite", name=_storable(name))
    element.extend(cases)
    return element


def add_properties(element: Element, properties: Mapping[str, str]) -> None:
    """Add named facts to a suite."""
    table = element.find("properties")
    if table is None:
        table = Element("properties")
        element.insert(0, table)
    for name, value in properties.items():
        SubElement(table, "property", name=name, value=_storable(value))


def write(path: Path, *suites: Element) -> None:
    """Write the suites, each with the counts of its test cases."""
    root = Element("testsuites")
    for one in suites:
        cases = one.findall("testcase")
        marks = Counter(tag for element in cases for tag in {child.tag for child in element})
        one.set("tests", str(len(cases)))
        one.set("failures", str(marks["failure"]))
        one.set("errors", str(marks["error"]))
        one.set("skipped", str(marks["skipped"]))
        root.append(one)
    with writing(path):
        write_whole(path, bytes(tostring(root, "utf-8", xml_declaration=True)))


def write_error(path: Path, command: str, message: str) -> None:
    """Write one error, for a command that has no result."""
    write(path, suite(command, [case(command, VERDICT, Outcome.ERROR, message)]))


@contextmanager
def error_until_written(path: Path | None, command: str) -> Iterator[None]:
    """Keep an error in the file while the block works out a result, and say what ended it.

    So no crash or kill can leave an earlier, green file in place.
    """
    if path is None:
        yield
        return
    write_error(path, command, UNFINISHED)
    unfinished = path.read_bytes()
    try:
        yield
    except RigError as error:
        if path.is_file() and path.read_bytes() == unfinished:
            write_error(path, command, str(error))
        raise


def _storable(text: str) -> str:
    """The text with a space for each control character, which XML cannot hold."""
    return "".join(one if one.isprintable() or one == "\n" else " " for one in text)
