"""The parts that every workbook is made of. Numbers stay numbers, and text never becomes a formula."""

import io
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import Cell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.utils.indexed_list import IndexedList
from openpyxl.worksheet.pagebreak import Break
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet

from reports import palette
from reports.naming import write_new
from reports.palette import Paper
from reports.table import Column

MOST_ROWS = 1_048_576
MOST_CHARACTERS = 32_767
ROW_POINTS, _LINE_POINTS = 15, 13

_FILTERED_ROWS = 25
_ILLEGAL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_PROSE = Alignment("left", "center", wrap_text=True)
_UNDERLINED = Border(bottom=Side("thin", color=palette.RULE))


class Book:
    """Printed pages have `stamp` (such as SIMULATED) at the head, and `footer` and a number at the foot."""

    def __init__(self, title: str, *, stamp: str = "", footer: str = "", paper: Paper = "a4") -> None:
        self.workbook = Workbook()
        # openpyxl has no public way to change the default font. Arial, unlike its Calibri, has a twin of the
        # same widths on every system, so pages print alike.
        styles: Any = self.workbook
        styles._fonts = IndexedList([_font(palette.INK)])
        styles._named_styles["Normal"].font = _font(palette.INK)
        self.workbook.remove(self.workbook.worksheets[0])
        self.workbook.properties.title = clean(title)[:255]
        self.workbook.properties.creator = "Sequencer"
        self._stamp, self._footer, self._paper = stamp, footer, paper

    def sheet(self, name: str, *, widths: Sequence[float] = (), landscape: bool = False) -> "Sheet":
        """A sheet that prints one page wide. A table sets the widths that are not given here."""
        legal = re.sub(r"[\\/*?:\[\]\s]+", " ", clean(name))[:28].strip("' ") or "Sheet"
        cells: Worksheet = self.workbook.create_sheet(legal)
        cells.sheet_view.showGridLines = False
        cells.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
        cells.page_setup.fitToHeight = 0
        cells.page_setup.orientation = "landscape" if landscape else "portrait"
        cells.page_setup.paperSize = 9 if self._paper == "a4" else 1
        cells.page_margins.left = cells.page_margins.right = 0.55
        cells.page_margins.top = cells.page_margins.bottom = 0.8
        cells.page_margins.header = cells.page_margins.footer = 0.4
        head: Any = cells.oddHeader
        foot: Any = cells.oddFooter
        head.left.text = "&A"
        if self._stamp:
            head.right.text, head.right.color = _margin_text(self._stamp), palette.RED
        foot.left.text, foot.right.text = _margin_text(self._footer), "Page &P of &N"
        return Sheet(cells, widths)

    def save(self, path: Path) -> Path:
        """Never overwrites: returns the file that it wrote, which may have a number added."""
        content = io.BytesIO()
        self.workbook.save(content)
        return write_new(path, content.getvalue())


class Sheet:
    """Filled from the top down. `row` is the next free one, and `cells` is openpyxl's worksheet."""

    def __init__(self, cells: Worksheet, widths: Sequence[float]) -> None:
        self.cells = cells
        self.row = 1
        self.widths: list[float] = []
        self._styles: dict[object, object] = {}
        self.widen(widths)

    def widen(self, widths: Sequence[float]) -> None:
        """Gives a width to each column that has none yet."""
        for width in widths[len(self.widths) :]:
            self.widths.append(width)
            self.cells.column_dimensions[get_column_letter(len(self.widths))].width = width

    def put(self, row: int, column: int, value: object, number_format: str | None = None) -> Cell:
        """The one safe way to a cell. Rows and columns count from 1."""
        cell: Any = self.cells.cell(row, column)
        cell.value = value = _storable(value)
        if isinstance(value, str):
            cell.data_type = "s"
            if value.startswith(("=", "+", "-", "@", "#")):
                # So that it is still text after somebody edits the cell.
                cell.quotePrefix = True
        elif number_format:
            cell.number_format = number_format
        written: Cell = cell
        return written

    @property
    def height_points(self) -> float:
        """Of all that has been written, for laying out printed pages."""
        return sum(self.cells.row_dimensions[row].height or ROW_POINTS for row in range(1, self.row))

    def page_break(self) -> None:
        self.cells.row_breaks.append(Break(self.row - 1))

    def title(self, text: str) -> None:
        self._across(text, _font(palette.NAVY, bold=True, size=16), scale=1.8)

    def heading(self, text: str) -> None:
        self.row += self.row > 1
        self._across(text, _font(palette.NAVY, bold=True, size=12), scale=1.35)

    def paragraph(self, text: str, *, bold: bool = False, colour: str = palette.INK, fill: str = "") -> None:
        cell = self._across(text, _font(colour, bold=bold), scale=1.1 if bold else 1)
        if fill:
            cell.fill = _fill(fill)

    def facts(self, pairs: Iterable[tuple[str, object] | tuple[str, object, str]]) -> None:
        """A row for each name, value and, if wanted, number format. Those without a value are left out."""
        self.widen([24, 60])
        for name, value, *number_format in pairs:
            if value is None or value == "":
                continue
            label = self.put(self.row, 1, name)
            label.font, label.alignment = _font(palette.GREY), _PROSE
            self.put(self.row, 2, value, *number_format).alignment = _PROSE
            self._merge(2)
            self._fit(self.row, max(_lines(name, self.widths[0]), _lines(value, sum(self.widths[1:]))))
            self.row += 1

    def table(
        self,
        columns: Sequence[Column],
        rows: Iterable[Sequence[object]],
        *,
        fills: Mapping[int, str] | None = None,
        main: bool = False,
        plain: bool = False,
    ) -> range:
        """Returns the sheet's rows that hold the data. `fills` colours rows, counted from 0.

        The headings of a sheet's `main` table stay in view and repeat on every printed page.
        `plain` leaves the rows unruled and unwrapped, which is quicker for thousands.
        """
        self.widen([column.width for column in columns])
        top = self.row
        for number, column in enumerate(columns, 1):
            cell = self.put(top, number, column.heading)
            cell.font, cell.fill = _font("FFFFFF", bold=True), _fill(palette.NAVY)
            cell.alignment = _in_column(bool(column.format), "top")
        lines = max(_lines(c.heading, w - 1) for c, w in zip(columns, self.widths, strict=False))
        self._fit(top, lines)
        self.row += 1
        remaining = iter(rows)
        for index, values in enumerate(remaining):
            if self.row >= MOST_ROWS:
                left_out = 1 + sum(1 for _ in remaining)
                note = f"{left_out:,} more rows do not fit on an Excel sheet, and are left out."
                self.put(self.row, 1, note).font = _font(palette.RED, bold=True)
                break
            self._table_row(columns, values, (fills or {}).get(index), plain)
        if main:
            self.cells.freeze_panes = f"A{top + 1}"
            self.cells.print_title_rows = f"{top}:{top}"
            if not plain and self.row - top > _FILTERED_ROWS:
                # A line more for the filter's buttons, which would hide the end of a heading.
                self._fit(top, lines + 1)
                self.cells.auto_filter.ref = f"A{top}:{get_column_letter(len(columns))}{self.row - 1}"
        return range(top + 1, self.row)

    def _table_row(
        self, columns: Sequence[Column], values: Sequence[object], fill: str | None, plain: bool
    ) -> None:
        lines = 1
        for number, (column, value) in enumerate(zip(columns, values, strict=True), 1):
            cell = self.put(self.row, number, value, column.format)
            if fill or not plain:
                self._dress(cell, bool(column.format), fill, plain)
            if not plain:
                lines = max(lines, _lines(value, self.widths[number - 1] - 2))
        if not plain:
            self._fit(self.row, lines)
        self.row += 1

    def _dress(self, cell: Any, figures: bool, fill: str | None, plain: bool) -> None:
        # openpyxl hashes a whole style each time it is given one, which costs more than writing the cell.
        key = (tuple(cell._style or ()), figures, fill, plain)
        if key in self._styles:
            cell._style = copy(self._styles[key])
            return
        if not plain:
            cell.border, cell.alignment = _UNDERLINED, _in_column(figures, "center")
        if fill:
            cell.fill = _fill(fill)
        self._styles[key] = copy(cell._style)

    def _across(self, text: str, font: Font, *, scale: float) -> Cell:
        cell = self.put(self.row, 1, text)
        cell.font = font
        if self.widths:
            cell.alignment = _PROSE
            self._merge(1)
        self._fit(self.row, scale * _lines(text, (sum(self.widths) or math.inf) / scale))
        self.row += 1
        return cell

    def _merge(self, first: int) -> None:
        if len(self.widths) > first:
            self.cells.merge_cells(None, self.row, first, self.row, len(self.widths))

    def _fit(self, row: int, lines: float) -> None:
        # No spreadsheet fits a row to merged cells, and 409 points is the most that Excel allows.
        self.cells.row_dimensions[row].height = min(409, ROW_POINTS + _LINE_POINTS * (lines - 1))


def clean(text: str) -> str:
    """Text that a workbook can hold, with a mark wherever something could not be kept."""
    text = _ILLEGAL.sub("\ufffd", text.replace("\r\n", "\n"))
    return text if len(text) <= MOST_CHARACTERS else f"{text[: MOST_CHARACTERS - 12]} [cut short]"


def _storable(value: object) -> object:
    if hasattr(value, "item"):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, datetime):
        return value.replace(tzinfo=None)
    if value is None or isinstance(value, int | timedelta):
        return value
    return clean(str(value)) or None


def _margin_text(text: str) -> str:
    """In a header or footer "&" starts a code, and all three parts together may have 255 characters."""
    return " ".join(clean(text).split())[:100].replace("&", "&&")


def _lines(value: object, width: float) -> int:
    if not isinstance(value, str):
        return 1
    lines = 0
    for paragraph in value.split("\n"):
        lines, used = lines + 1, 0.0
        for word in paragraph.split(" "):
            length = len(word) if word.isascii() else sum(1 + _is_wide(letter) for letter in word)
            if used and used + length > width:
                lines, used = lines + 1, 0.0
            lines += max(0, math.ceil(length / width) - 1)
            used += (length % width if length > width else length) + 0.6
    return lines


def _is_wide(letter: str) -> bool:
    return unicodedata.east_asian_width(letter) in "WF"


@cache
def _font(colour: str, *, bold: bool = False, size: float = 10) -> Font:
    return Font(name="Arial", size=size, bold=bold, color=colour)


@cache
def _fill(colour: str) -> PatternFill:
    return PatternFill("solid", fgColor=colour)


@cache
def _in_column(figures: bool, vertical: str) -> Alignment:
    # The indent keeps text clear of the figures to its left.
    return Alignment("right" if figures else "left", vertical, wrap_text=True, indent=0 if figures else 1)
