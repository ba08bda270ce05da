"""Typesetting a document: paragraphs, tables, and pages that carry its number."""

import io
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from xml.sax.saxutils import escape

from reportlab import platypus
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import cidfonts, pdfmetrics, ttfonts
from reportlab.pdfgen.canvas import Canvas

from rig.reporting.documents.statements import NOT_STATED
from rig.reporting.wording import simulated_mark

Story = list[platypus.Flowable]

# Lengths are in points.
_PAGE_WIDTH, _PAGE_HEIGHT = A4
_MARGIN = 50
_TEXT_LEFT = _MARGIN + 6  # ReportLab pads its frame by this much
_TEXT_WIDTH = _PAGE_WIDTH - 2 * _TEXT_LEFT
_FOOTER_Y = 30
_LEAST_SPLIT_ROW = 60  # only a row that is too tall for a page is split, into parts this tall
_ROOM_FOR_A_SECTION = 85  # its heading and a few lines

_FONT = "DejaVuSans"
_BOLD = "DejaVuSans-Bold"
#: Chinese, Japanese and Korean fonts that a PDF reader supplies, by the code page of each.
_READERS_FONTS = {
    "STSong-Light": "gbk",
    "HeiseiMin-W3": "shift_jis",
    "HYSMyeongJo-Medium": "euc_kr",
}
TEXT = ParagraphStyle("text", fontName=_FONT, fontSize=8.5, leading=11.5, spaceAfter=3)
STRONG = ParagraphStyle("strong", TEXT, fontName=_BOLD)
TITLE = ParagraphStyle("title", STRONG, fontSize=18, leading=26)
ALARM = ParagraphStyle("alarm", STRONG, fontSize=10, leading=13, textColor="firebrick")
HEADING = ParagraphStyle("heading", STRONG, fontSize=10.5, spaceBefore=10, spaceAfter=5)
_CELL = ParagraphStyle("cell", TEXT, fontSize=7.6, leading=10)
_STRONG_CELL = ParagraphStyle("strong cell", _CELL, fontName=_BOLD)
_RED_CELL = ParagraphStyle("red cell", _CELL, textColor="firebrick")
_WHOLE_TABLE = ((0, 0), (-1, -1))  # the first cell and the last
_TABLE_STYLE = [
    ("LINEBELOW", *_WHOLE_TABLE, 0.25, "silver"),
    ("VALIGN", *_WHOLE_TABLE, "TOP"),
    ("LEFTPADDING", *_WHOLE_TABLE, 0),
    ("RIGHTPADDING", *_WHOLE_TABLE, 4),
    ("TOPPADDING", *_WHOLE_TABLE, 1.5),
    ("BOTTOMPADDING", *_WHOLE_TABLE, 2),
]


class RedRow(list[str]):
    """A table's row that is to stand out."""


def typeset(story: Callable[[], Story], footer: str, *, simulated: bool) -> bytes:
    """The PDF. `story` is called for each pass, as typesetting uses its result up."""
    _load_fonts()
    # The footer gives the number of pages, which only a first pass can tell.
    _, page_count = _one_pass(story(), footer, simulated, page_count=0)
    pdf, _ = _one_pass(story(), footer, simulated, page_count)
    return pdf


def _one_pass(story: Story, footer: str, simulated: bool, page_count: int) -> tuple[bytes, int]:
    """The PDF with `page_count` in its footers, and how many pages it really has."""
    pdf = io.BytesIO()
    document = platypus.SimpleDocTemplate(
        pdf,
        pagesize=A4,
        title=footer + simulated_mark(simulated).upper(),
        leftMargin=_MARGIN,
        rightMargin=_MARGIN,
        topMargin=_MARGIN,
        bottomMargin=_MARGIN,
    )
    decorate = partial(_decorate_page, footer, simulated, page_count)
    document.build(story, onFirstPage=decorate, onLaterPages=decorate)
    return pdf.getvalue(), document.page


def _decorate_page(
    footer: str, simulated: bool, page_count: int, canvas: Canvas, _document: object
) -> None:
    """Draw the footer and, for a simulated run, a watermark."""
    canvas.setFont(_FONT, 7.5)
    canvas.drawString(_TEXT_LEFT, _FOOTER_Y, footer)
    canvas.drawRightString(
        _TEXT_LEFT + _TEXT_WIDTH, _FOOTER_Y, f"Page {canvas.getPageNumber()} of {page_count}"
    )
    if simulated:
        canvas.saveState()
        canvas.setFont(_BOLD, 90)
        canvas.setFillColorRGB(1, 0.88, 0.88)
        canvas.translate(_PAGE_WIDTH / 2, _PAGE_HEIGHT / 2)
        canvas.rotate(52)
        canvas.drawCentredString(0, -30, "SIMULATED")
        canvas.restoreState()


def paragraph(text: str, style: ParagraphStyle = TEXT) -> platypus.Paragraph:
    """Plain text as a paragraph. Nothing in it is taken for markup."""
    markup = "".join(map(_markup_for, unicodedata.normalize("NFC", text)))
    return platypus.Paragraph(markup, style)


@cache
def _markup_for(character: str) -> str:
    """One character. If no font has it, its code is printed, so that no name loses a letter."""
    if character == "\n":
        return "<br/>"
    if character.isspace() or ord(character) in pdfmetrics.getFont(_FONT).face.charToGlyph:
        return escape(character)
    for font, encoding in _READERS_FONTS.items():
        if character.isprintable() and character.encode(encoding, "ignore"):
            pdfmetrics.registerFont(cidfonts.UnicodeCIDFont(font))
            return f'<font face="{font}">{character}</font>'
    return f"[U+{ord(character):04X}]"


def heading(text: str) -> Story:
    """A section's heading, on a new page if this one has no room for the section to begin."""
    return [platypus.CondPageBreak(_ROOM_FOR_A_SECTION), paragraph(text, HEADING)]


def together(*parts: platypus.Flowable) -> platypus.Flowable:
    """Parts that no page break may come between."""
    return platypus.KeepTogether(list(parts))


def table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], shares: Sequence[float]
) -> platypus.Table:
    """A table whose headings are repeated on each page that it reaches."""
    cells = [[paragraph(text, _STRONG_CELL) for text in headings]]
    for row in rows:
        style = _RED_CELL if isinstance(row, RedRow) else _CELL
        cells.append([paragraph(text, style) for text in row])
    return _ruled(cells, shares, heading_rows=1)


def fact_table(facts: Mapping[str, str | None]) -> platypus.Table:
    """A table with a name and its text in each row. A text that is missing reads "not stated"."""
    cells = [
        [paragraph(name, _STRONG_CELL), paragraph(text or NOT_STATED, _CELL)]
        for name, text in facts.items()
    ]
    return _ruled(cells, shares=(1, 4.5), heading_rows=0)


def _ruled(
    cells: list[list[platypus.Paragraph]], shares: Sequence[float], heading_rows: int
) -> platypus.Table:
    """The cells as a table, with the text's width divided among the columns by `shares`."""
    widths = [_TEXT_WIDTH * share / sum(shares) for share in shares]
    return platypus.Table(
        cells,
        widths,
        style=_TABLE_STYLE,
        repeatRows=heading_rows,
        splitInRow=_LEAST_SPLIT_ROW,
        spaceBefore=4,
        spaceAfter=5,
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
