"""The calibration certificate, with the contents that ISO/IEC 17025 clause 7.8 lists."""

import io
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from xml.sax.saxutils import escape

from reportlab import platypus
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics, ttfonts
from reportlab.pdfgen.canvas import Canvas

from rig.reporting.terminal import worst_of_each
from rig.reporting.wording import simulated_mark
from rig.results.calibration import MV_PER_COUNT, Calibration, ChannelCalibration, calibration_of
from rig.results.record import AS_FOUND_HEADINGS, Run, listed, with_uncertainty

# Lengths are in points.
_PAGE_WIDTH, _PAGE_HEIGHT = A4
_MARGIN = 50
_TEXT_LEFT = _MARGIN + 6  # ReportLab pads its frame by this much
_TEXT_WIDTH = _PAGE_WIDTH - 2 * _TEXT_LEFT
_FOOTER_Y = 30

_FONT = "DejaVuSans"
_BOLD = "DejaVuSans-Bold"
_TEXT = ParagraphStyle("text", fontName=_FONT, fontSize=8.5, leading=11.5)
_STRONG = ParagraphStyle("strong", _TEXT, fontName=_BOLD)
_HEADING = ParagraphStyle(
    "heading", _STRONG, fontSize=10.5, spaceBefore=12, spaceAfter=5, keepWithNext=True
)
_TITLE = ParagraphStyle("title", _STRONG, fontSize=18, leading=28)
_ALARM = ParagraphStyle("alarm", _HEADING, textColor="firebrick", spaceBefore=0, spaceAfter=10)
_WHOLE_TABLE = ((0, 0), (-1, -1))  # the first cell and the last
_TABLE_STYLE = [
    ("LINEBELOW", *_WHOLE_TABLE, 0.25, "silver"),
    ("VALIGN", *_WHOLE_TABLE, "TOP"),
    ("LEFTPADDING", *_WHOLE_TABLE, 0),
    ("TOPPADDING", *_WHOLE_TABLE, 1.5),
    ("BOTTOMPADDING", *_WHOLE_TABLE, 2),
]

_NOT_STATED = "not stated"
_RULES = {
    "simple": "simple: the value lies within the limit",
    "guard-band": (
        "guard-band: the value lies within the limit less its uncertainty (ILAC-G8, w = U)"
    ),
    "reject-only": (
        "reject-only: the value lies within the limit plus its uncertainty, which does not show "
        "conformity"
    ),
}


def certificate(run: Run) -> bytes:
    """The certificate of a run that calibrated its unit, as a PDF."""
    calibration = calibration_of(run)
    if not calibration:
        raise ValueError("the run has no calibration to certify")
    _load_fonts()
    # The footer gives the number of pages, which only a first pass can tell.
    _, page_count = _typeset(run, calibration, page_count=0)
    pdf, _ = _typeset(run, calibration, page_count)
    return pdf


def _typeset(run: Run, calibration: Calibration, page_count: int) -> tuple[bytes, int]:
    """The PDF with `page_count` in its footers, and how many pages it really has."""
    pdf = io.BytesIO()
    document = platypus.SimpleDocTemplate(
        pdf,
        pagesize=A4,
        title=f"Calibration certificate {run.id}{simulated_mark(run.simulated).upper()}",
        leftMargin=_MARGIN,
        rightMargin=_MARGIN,
        topMargin=_MARGIN,
        bottomMargin=_MARGIN,
    )
    story = [
        *_head(run),
        *_results(run, calibration),
        *_as_found(run),
        *_conformity(run),
        *_traceability(run),
        *_closing(run, calibration),
    ]
    decorate = partial(_decorate_page, run, page_count)
    document.build(story, onFirstPage=decorate, onLaterPages=decorate)
    return pdf.getvalue(), document.page


def _decorate_page(run: Run, page_count: int, canvas: Canvas, _document: object) -> None:
    """Draw the footer and, for a simulated run, a watermark."""
    canvas.setFont(_FONT, 7.5)
    canvas.drawString(_TEXT_LEFT, _FOOTER_Y, f"Certificate {run.id}")
    canvas.drawRightString(
        _TEXT_LEFT + _TEXT_WIDTH, _FOOTER_Y, f"Page {canvas.getPageNumber()} of {page_count}"
    )
    if run.simulated:
        canvas.saveState()
        canvas.setFont(_BOLD, 90)
        canvas.setFillColorRGB(1, 0.84, 0.84)
        canvas.translate(_PAGE_WIDTH / 2, _PAGE_HEIGHT / 2)
        canvas.rotate(52)
        canvas.drawCentredString(0, -30, "SIMULATED")
        canvas.restoreState()


def _head(run: Run) -> list[platypus.Flowable]:
    """The title, and who calibrated what, when and how."""
    unit = run.unit
    laboratory = run.bench.laboratory
    serial = unit.serial
    if unit.mac:
        serial += f" (MAC {unit.mac})"
    facts = {
        "Number": run.id,
        "Laboratory": "\n".join(line for line in (laboratory.name, laboratory.address) if line),
        "Customer": run.customer,
        "Item": listed(unit.model, unit.board, unit.firmware),
        "Serial number": serial,
        "Its condition": "It passed every test below. Nothing else was tested.",
        "Calibrated": f"{run.started:%Y-%m-%d %H:%M} UTC, on bench {run.bench.name}",
        "Issued": f"{datetime.now(UTC):%Y-%m-%d}",
        "Conditions": run.conditions,
        "Method": _method(run),
        "Limits": run.limit_set.summary(in_full=True),
    }
    story = [_paragraph("Calibration certificate", _TITLE)]
    if run.simulated:
        alarm = "SIMULATED. No real unit was measured, and this is not a calibration."
        story.append(_paragraph(alarm, _ALARM))
    story.append(_fact_table(facts))
    return story


def _method(run: Run) -> str:
    settings = run.plan.settings
    gain = f"a fit to a {settings.sine_mv_pp:g} mVpp sine at {settings.sine_hz:g} Hz"
    if any(m.name == "method_difference" for m in run.measurements):
        gain = f"the less uncertain of a DC transfer and {gain}, which agreed"
    return (
        f"ecg-rig {run.rig_version}, plan {run.plan.name}: offset with shorted inputs; "
        f"gain from {gain}."
    )


def _results(run: Run, calibration: Calibration) -> list[platypus.Flowable]:
    """The new coefficients, and the equation that they belong to."""
    headings = ("As left", "Setting", "Offset, counts", "Gain", "Remaining error")
    rows = [_as_left_row(channel) for channel in calibration.channels]
    story = [
        _paragraph("Results", _HEADING),
        _table(headings, rows, shares=(1, 0.8, 1.6, 1.6, 1.6)),
        _paragraph(calibration.equation),
    ]
    if run.profile is None:  # a Shimmer
        facts = {
            "Chips' temperature": str(calibration.temperature or "Not measured."),
            "Respiration": str(calibration.respiration or "Not tested."),
        }
        story.append(_fact_table(facts))
    return story


def _as_left_row(channel: ChannelCalibration) -> list[str]:
    mv_per_count = channel.mv_per_count or MV_PER_COUNT
    gain_pct = 100 * channel.gain_uncertainty / channel.gain
    offset_uv = 1000 * channel.offset_uncertainty * mv_per_count / channel.gain
    return [
        channel.name,
        str(channel.pga),
        with_uncertainty(channel.offset_counts, channel.offset_uncertainty),
        with_uncertainty(channel.gain, channel.gain_uncertainty),
        f"±{gain_pct:.2g} %, ±{offset_uv:.2g} µV",
    ]


def _as_found(run: Run) -> list[platypus.Flowable]:
    """The unit's error under its earlier calibration."""
    if not run.recalibration:
        return [_paragraph("No earlier calibration was found, so there are no as-found results.")]
    rows = [found.cells() for found in run.recalibration]
    return [
        _paragraph("Error under the earlier coefficients", _HEADING),
        _table(AS_FOUND_HEADINGS, rows, shares=(1, 0.8, 1.1, 1.4, 1.5, 1.4)),
        _paragraph(
            "Drift names what has moved by more than the two calibrations' combined uncertainty."
        ),
    ]


def _conformity(run: Run) -> list[platypus.Flowable]:
    """Each quantity's worst value beside its limit, and the rules by which they were judged."""
    worst = worst_of_each(run)
    headings = ("Quantity", "Worst at", "Value", "Limit", "Rule")
    rows = [(m.name, m.channel or "", m.value_text(), m.limit_text(), m.rule) for m in worst]
    rules = "; ".join(_RULES[rule] for rule in dict.fromkeys(m.rule for m in worst))
    return [
        _paragraph("Conformity", _HEADING),
        _paragraph(
            f"Every value met the limits of plan {run.plan.name}, which are not a maker's or a "
            f"standard's unless the plan says so. Decision rules: {rules}."
        ),
        _table(headings, rows, shares=(1.5, 0.8, 1.6, 1.3, 1)),
    ]


def _traceability(run: Run) -> list[platypus.Flowable]:
    """The instruments and the divider, each with the state of its own calibration."""
    bench = run.bench
    headings = ("Role", "Instrument", "Its certificate", "Due")
    rows = []
    for instrument in bench.instruments:
        due = str(instrument.calibration_due or _NOT_STATED)
        if instrument.overdue:
            due += " (overdue)"
        name = str(instrument)
        if instrument.stated_accuracy:
            name += ", with its accuracy as the laboratory states it"
        rows.append((instrument.role, name, instrument.certificate or _NOT_STATED, due))
    if bench.divider_ratio:
        ratio = f"1/{1 / bench.divider_ratio:.2f}"
        rows.append(("divider", ratio, f"measured {bench.divider_measured}", ""))
    return [
        _paragraph("Instruments and traceability", _HEADING),
        _table(headings, rows, shares=(0.8, 2.9, 1.6, 1.1)),
        _paragraph(
            "The results are traceable only as far as these instruments' own calibrations are."
        ),
    ]


def _closing(run: Run, calibration: Calibration) -> list[platypus.Flowable]:
    """The remarks, the standard statements, and the place to sign."""
    remarks = calibration.notes or ["None."]
    people = {
        "Operator": run.operator,
        "Authorised by": run.bench.laboratory.authorised_by,
        "Signature": "\n\n",
    }
    return [
        _paragraph("Deviations and remarks", _HEADING),
        *(_paragraph(remark) for remark in remarks),
        _paragraph("Statements", _HEADING),
        _paragraph(
            "Uncertainties follow the GUM and are expanded with k = 2, for about 95 % coverage. "
            "The results apply only to this item, at the time of calibration. "
            "No accreditation is claimed. Reproduce this certificate only in full."
        ),
        platypus.KeepTogether([_fact_table(people), _paragraph("End of certificate.", _STRONG)]),
    ]


def _paragraph(text: str, style: ParagraphStyle = _TEXT) -> platypus.Paragraph:
    """Plain text as a paragraph. Nothing in it is taken for markup."""
    markup = escape(unicodedata.normalize("NFC", text)).replace("\n", "<br/>")
    return platypus.Paragraph(markup, style)


def _table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], shares: Sequence[float]
) -> platypus.Table:
    """A table whose headings are repeated on each page that it reaches."""
    cells = [[_paragraph(heading, _STRONG) for heading in headings]]
    for row in rows:
        cells.append([_paragraph(text) for text in row])
    return _ruled(cells, shares, heading_rows=1)


def _fact_table(facts: Mapping[str, str | None]) -> platypus.Table:
    """A table with a name and its text in each row. A text that is missing reads "not stated"."""
    cells = [
        [_paragraph(name, _STRONG), _paragraph(text or _NOT_STATED)] for name, text in facts.items()
    ]
    return _ruled(cells, shares=(1, 4.5), heading_rows=0)


def _ruled(
    cells: list[list[platypus.Paragraph]], shares: Sequence[float], heading_rows: int
) -> platypus.Table:
    """The cells as a table, with the text's width divided among the columns by `shares`."""
    widths = [_TEXT_WIDTH * share / sum(shares) for share in shares]
    return platypus.Table(
        cells, widths, style=_TABLE_STYLE, repeatRows=heading_rows, spaceBefore=4, spaceAfter=5
    )


@cache
def _load_fonts() -> None:
    """Register Matplotlib's copy of DejaVu: Latin, Greek, Cyrillic, Armenian and Georgian."""
    spec = find_spec("matplotlib")  # found but not imported, which would be slow
    if not spec or not spec.origin:
        raise ModuleNotFoundError("No module named 'matplotlib'")
    for name in (_FONT, _BOLD):
        path = Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf" / f"{name}.ttf"
        pdfmetrics.registerFont(ttfonts.TTFont(name, str(path)))
