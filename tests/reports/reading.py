"""Reports read back, as another program would."""

from pypdf import PdfReader


def pages(path):
    # pypdf puts a NUL before each character of an OpenType Chinese font.
    return [" ".join(page.extract_text().replace("\0", "").split()) for page in PdfReader(path).pages]


def words(sheet):
    return "\n".join(str(value) for row in sheet.values for value in row if value is not None)


def records(sheet, heading_row=2):
    """The rows of a sheet's table, by heading."""
    headings, *rows = list(sheet.values)[heading_row - 1 :]
    rows = rows[: next((n for n, row in enumerate(rows) if row[0] is None), len(rows))]
    return [dict(zip(headings, row, strict=True)) for row in rows]
