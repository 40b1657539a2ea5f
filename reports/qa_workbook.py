"""A sign-off sheet as a workbook. Each test has a worksheet, since only one row of each can repeat in print."""

import warnings
from pathlib import Path

from openpyxl import load_workbook

from reports import palette, qa_sheet
from reports.palette import Paper
from reports.qa_sheet import QaSheet, SheetTest
from reports.sheets import Book, Sheet
from reports.table import Column

_WIDTHS = (9, 34, 32, 28, 38, 22, 11)
_SUMMARY_WIDTHS = (24, 18, 32, 18, 14, 30, 16)
_BLANK_LINE = 30


def write_workbook(sheet: QaSheet, path: Path, paper: Paper) -> Path:
    book = Book(sheet.title, stamp=sheet.stamp, footer=sheet.footer, paper=paper)
    _fill_summary(book.sheet("Summary", widths=_SUMMARY_WIDTHS, landscape=True), sheet)
    for test in sheet.tests:
        _fill_test(book.sheet(f"Test {test.number}", widths=_WIDTHS, landscape=True), test, sheet.stamp)
    if rows := [[name, *values] for test in sheet.tests for name, values in test.reading_rows()]:
        across = [Column(str(n + 1), 11, "0.0000") for n in range(qa_sheet.READINGS_ACROSS)]
        book.sheet("Readings", landscape=True).table([Column("Readings", 32), *across], rows, main=True)
    if sheet.runs:
        columns = [Column(*pair) for pair in zip(qa_sheet.RUN_HEADINGS, (8, 64, 50), strict=True)]
        book.sheet("Runs", landscape=True).table(columns, sheet.runs, main=True)
    return book.save(path)


def cells_of(path: Path) -> dict[str, str] | None:
    """What each cell holds, as "Test 1!B4"; None if it is not a workbook."""
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            return {
                f"{cells.title}!{cell.coordinate}": str(cell.value)
                for cells in load_workbook(file, read_only=True).worksheets
                for row in cells.iter_rows(max_row=min(cells.max_row or 0, 50_000), max_col=100)
                for cell in row
                if cell.value is not None
            }
    except Exception:
        # openpyxl lets through whatever its ZIP and XML readers raise.
        return None


def _fill_summary(cells: Sheet, sheet: QaSheet) -> None:
    cells.title(sheet.title)
    if sheet.stamp:
        cells.paragraph(sheet.stamp, bold=True, colour=palette.RED)
    cells.paragraph(sheet.verdict_line, bold=True, fill=qa_sheet.FILLS.get(sheet.verdict or "", ""))
    cells.heading("Deviations")
    cells.facts(sheet.deviation_rows())
    cells.heading("Acceptance test")
    cells.facts(sheet.facts)
    for heading, text in (("Description", sheet.description), ("Set-up", sheet.setup)):
        if text:
            cells.heading(heading)
            cells.paragraph(text)
    if instruments := sheet.instrument_rows():
        cells.heading("Instruments")
        cells.table([Column(heading) for heading in qa_sheet.INSTRUMENT_HEADINGS], instruments)


def _fill_test(cells: Sheet, test: SheetTest, stamp: str) -> None:
    cells.title(test.heading)
    if stamp:
        cells.paragraph(stamp, bold=True, colour=palette.RED)
    if test.precondition:
        cells.paragraph(f"Precondition: {test.precondition}")
    columns = [Column(heading) for heading in qa_sheet.HEADINGS]
    cells.table(columns, test.rows(), fills=test.fills(), main=True)
    # A filter could hide a failed row from the printed page.
    cells.cells.auto_filter.ref = None
    cells.heading(f"Sign-off of test {test.number}")
    signers = test.signers()
    for role in qa_sheet.SIGNING_ROLES.values():
        name, date = signers.get(role, ("_" * _BLANK_LINE, "_" * 14))
        cells.row += 1
        cells.paragraph(f"{role}: {name}        Signature: {'_' * _BLANK_LINE}        Date: {date}")
    cells.row += bool(test.signed)
    for signed in test.signed:
        cells.paragraph(str(signed), colour=palette.GREY)
