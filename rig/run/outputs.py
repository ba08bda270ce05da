"""The table of everything that a run writes into its folder.

Writing, checksums, `rig verify`, `rig report`, the terminal and the station all follow it.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from rig.reporting.documents.issuing import (
    Issue,
    can_have_dcc,
    has_as_found_report,
    has_certificate,
)
from rig.results import folder
from rig.results.calibration import calibration_of
from rig.results.record import Figure, Run
from rig.results.tape import INDEX, SAMPLES, Tape
from rig.run import reprints
from rig.system.files import write_together


@dataclass(frozen=True)
class Evidence:
    """What a run has to save."""

    run: Run
    tape: Tape = field(default_factory=Tape)
    figures: dict[str, list[Figure]] = field(default_factory=dict)
    wire_log: str | None = None  # None if no device was opened
    #: What the procedures have attached, by its path in the folder. All of it is under raw/.
    attached: dict[str, bytes] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Output:
    """A file or a folder in a run's folder."""

    name: str
    #: What the terminal calls it when it lists the outputs. Empty if it is not listed.
    label: str = ""
    #: Its key in the station's `links`, if the station serves it. It cannot be in a subfolder.
    link: str = ""
    #: For one that `rig report` builds: the output without which it cannot be built.
    built_from: str = ""


@dataclass(frozen=True, kw_only=True)
class SealedFile(Output):
    """A file that is written with the verdict, and whose checksum `rig verify` checks."""

    #: Gives its contents, or None if this run has no such file.
    make: Callable[[Evidence], bytes | None]


@dataclass(frozen=True, kw_only=True)
class Document(Output):
    """A file that is made from the record after the verdict, and can be made again.

    It has no checksum, and `rig report` makes it only from a record that passes `rig verify`.
    """

    is_due: Callable[[Run], bool]
    make: Callable[[Run, Issue], bytes]


def _figures(evidence: Evidence) -> bytes:
    return folder.Figures(by_test=evidence.figures).model_dump_json().encode()


def _wire_log(evidence: Evidence) -> bytes | None:
    if evidence.wire_log is None:
        return None
    return evidence.wire_log.encode()


def _calibration(evidence: Evidence) -> bytes | None:
    calibration = calibration_of(evidence.run)
    if calibration is None:
        return None
    return folder.as_json(calibration)


def _pdf(run: Run, issue: Issue) -> bytes:
    from rig.reporting.documents.certificate import as_pdf

    return as_pdf(run, issue)


def _dcc(run: Run, issue: Issue) -> bytes:
    from rig.reporting.documents.dcc import as_dcc

    return as_dcc(run, issue)


#: Sealed files outside raw/ are put in place in this order, so none stands beside an unfinished
#: record.
OUTPUTS: tuple[Output, ...] = (
    SealedFile(name=INDEX, make=lambda evidence: evidence.tape.index_file()),
    SealedFile(name=SAMPLES, make=lambda evidence: evidence.tape.samples_file()),
    SealedFile(name=folder.FIGURES, make=_figures),
    SealedFile(name="raw/wire.log", make=_wire_log),
    SealedFile(name=folder.RUN, link="record", make=lambda evidence: folder.as_json(evidence.run)),
    SealedFile(name=folder.CALIBRATION, label="Calibration", link="calibration", make=_calibration),
    Document(
        name="certificate.pdf",
        label="Certificate",
        link="certificate",
        built_from=folder.CALIBRATION,
        is_due=has_certificate,
        make=_pdf,
    ),
    Document(
        name="certificate.xml",
        label="DCC",
        link="dcc",
        built_from=folder.CALIBRATION,
        is_due=lambda run: has_certificate(run) and can_have_dcc(run),
        make=_dcc,
    ),
    Document(
        name="as-found.pdf",
        label="As found",
        link="as-found",
        built_from=folder.RUN,
        is_due=has_as_found_report,
        make=_pdf,
    ),
    Document(
        name="as-found.xml",
        label="As DCC",
        link="as-found-dcc",
        built_from=folder.RUN,
        is_due=lambda run: has_as_found_report(run) and can_have_dcc(run),
        make=_dcc,
    ),
    # Allure's own programs write these two; see rig/reporting/allure.py and page.py.
    Output(name=folder.ALLURE, built_from=folder.RUN),
    Output(name=folder.PAGE, label="Report", link="report", built_from=folder.ALLURE),
)


def sealed_files() -> list[SealedFile]:
    return [output for output in OUTPUTS if isinstance(output, SealedFile)]


def documents_due(run: Run) -> list[Document]:
    """The documents that this run is to have."""
    return [output for output in OUTPUTS if isinstance(output, Document) and output.is_due(run)]


def write_documents(run: Run, into: Path) -> list[Path]:
    """Write the documents that this run is to have, and return where they are.

    If they have been issued before, these are marked as reprints, and the first ones are kept.
    """
    documents = documents_due(run)
    if not documents:
        return []
    paths = [into / document.name for document in documents]
    dates = [*reprints.dates_issued(into, paths), datetime.now(UTC).date()]
    first, *reprinted = dates
    issue = Issue(first, reprinted[-1] if reprinted else None)
    files = {}
    if len(reprinted) == 1:
        files = reprints.copies_to_keep(into, paths)
    for document, path in zip(documents, paths, strict=True):
        files[path] = document.make(run, issue)
    files[into / reprints.ISSUED] = "".join(f"{day}\n" for day in dates).encode()
    write_together(files)
    return paths
