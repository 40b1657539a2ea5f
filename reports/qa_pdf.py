"""A sign-off sheet as a PDF."""

import io
import re
from pathlib import Path

from PIL import Image, ImageOps

from reports import palette, qa_sheet
from reports.palette import Paper
from reports.pdf import Document
from reports.qa_sheet import QaSheet, SheetTest

_WIDTHS = (5.5, 18, 17, 18, 28, 13, 7)
# With nothing measured yet, the limits are the longest texts.
_BLANK_WIDTHS = (5.5, 20, 20, 24, 18, 12, 7)
_COLOURS = {"passed": palette.GREEN, "failed": palette.RED}
# The space between a number and its unit, where a line must not break.
_UNIT = re.compile(r"(?<=\d) (?=(m?[VAΩ]h?|s|min|h|°C|%)(?!\w))")
_LONGEST_SIDE = 1200


def write_pdf(sheet: QaSheet, path: Path, paper: Paper) -> Path:
    document = Document(
        sheet.title,
        subtitle="Acceptance test",
        stamp=sheet.stamp,
        footer=sheet.footer,
        paper=paper,
        landscape=True,
    )
    document.paragraph(sheet.verdict_line, bold=True, colour=_COLOURS.get(sheet.verdict or "", palette.INK))
    document.table(("Rows", "Deviations"), sheet.deviation_rows(), widths=(1, 3))
    document.facts(sheet.facts, columns=2)
    for heading, text in (("Description", sheet.description), ("Set-up", sheet.setup)):
        if text:
            document.heading(heading, room_mm=10)
            document.paragraph(text)
    if instruments := sheet.instrument_rows():
        document.heading("Instruments", room_mm=min(60, 7 + 6 * len(instruments)))
        document.table(qa_sheet.INSTRUMENT_HEADINGS, instruments)
    if sheet.runs:
        document.heading("Runs", room_mm=min(60, 7 + 6 * len(sheet.runs)))
        document.table(qa_sheet.RUN_HEADINGS, sheet.runs, widths=(1, 8, 6))
    for test in sheet.tests:
        _add_test(document, test)
    return document.save(path)


def _add_test(document: Document, test: SheetTest) -> None:
    document.heading(test.heading, room_mm=55)
    if test.precondition:
        document.paragraph(f"Precondition: {test.precondition}")
    lines = [[_UNIT.sub("\u00a0", text) for text in row] for row in test.rows()]
    widths = _WIDTHS if test.verdict else _BLANK_WIDTHS
    document.table(qa_sheet.HEADINGS, lines, widths=widths, fills=test.fills(), size=7.5)
    if test.readings:
        across = range(1, qa_sheet.READINGS_ACROSS + 1)
        rows = [
            [name, *("" if v is None else f"{v:.4f}" for v in values)] for name, values in test.reading_rows()
        ]
        document.table(
            ["Readings", *map(str, across)], rows, widths=[2.5, *(1 for _ in across)], right=across
        )
    for photo in test.photos:
        if picture := _shrunk(photo.path):
            document.heading(photo.caption, room_mm=62)
            document.image(picture, height_mm=60)
    # The heading says what is signed, should the lines fall on a page of their own.
    document.heading(f"Sign-off of test {test.number}", room_mm=38 + 6 * len(test.signed))
    document.signatures(list(qa_sheet.SIGNING_ROLES.values()), test.signers())
    for signed in test.signed:
        document.paragraph(str(signed), small=True)


def _shrunk(path: Path) -> bytes | None:
    """None for an attachment that is not a picture. The row names it all the same."""
    try:
        with Image.open(path) as opened:
            # A camera's JPEG is then decoded at a fraction of its size.
            opened.draft("RGB", (_LONGEST_SIDE, _LONGEST_SIDE))
            picture = (ImageOps.exif_transpose(opened) or opened).convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        return None
    picture.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
    content = io.BytesIO()
    # A screenshot's clear parts would turn black, and take black writing with them.
    on_paper = Image.alpha_composite(Image.new("RGBA", picture.size, "white"), picture)
    on_paper.convert("RGB").save(content, "JPEG", quality=80)
    return content.getvalue()
