"""A table of values, and its forms as text, as CSV and as HTML."""

import csv
import html
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from rig.system.files import as_cell

Cell = str | int | float | None


@dataclass(frozen=True)
class Table:
    """Headings and rows of values, not yet formatted for a terminal, a page or a CSV file."""

    headings: list[str]
    rows: list[list[Cell]] = field(default_factory=list)

    def first(self, count: int) -> "Table":
        """The table cut to its first rows."""
        return Table(self.headings, self.rows[:count])

    def only(self, headings: Sequence[str]) -> "Table":
        """The table cut to these columns."""
        columns = [self.headings.index(heading) for heading in headings]
        return Table(list(headings), [[row[at] for at in columns] for row in self.rows])


def cell_text(value: Cell) -> str:
    """A table's value as a person reads it."""
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.4g}"
    return str(value)


def csv_file(rows: Iterable[Iterable[Cell]]) -> bytes:
    """Rows as a CSV file in which no text can pass for a formula."""
    text = io.StringIO()
    writer = csv.writer(text)
    for row in rows:
        writer.writerow([as_cell(cell) if isinstance(cell, str) else cell for cell in row])
    return text.getvalue().encode("utf-8-sig")  # with the mark, Excel reads µ right


def html_table(table: Table, bars: Sequence[str] = ()) -> str:
    """The table as HTML. `bars` is markup for one more column, which has no heading."""
    headings = [html.escape(heading) for heading in table.headings]
    rows = [[html.escape(cell_text(cell)) for cell in row] for row in table.rows]
    if bars:
        headings.append("")
        for row, bar in zip(rows, bars, strict=True):
            row.append(bar)
    body = "".join(_html_row("td", row) for row in rows)
    return f"<table>{_html_row('th', headings)}{body}</table>"


def _html_row(tag: str, cells: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in cells) + "</tr>"
