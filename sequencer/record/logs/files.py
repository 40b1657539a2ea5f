"""A table's file as lines of text, or as a workbook's sheets of cells."""

import contextlib
import datetime
import gzip
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path

from sequencer.workflow.problems import InputError, Place
from sequencer.workflow.text import decode, read_text

MAX_BYTES = 500_000_000
_MAX_CELLS = 50_000_000
# The strictest first, as text in another code page seldom passes for it; the last takes any bytes at all.
_CODE_PAGES = ("gb2312", "cp1252", "cp932", "cp1251", "latin-1")


def is_workbook(path: Path) -> bool:
    """By its content: instruments give the name .xls to plain text."""
    start = _start(path)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            "is an old or password-protected Excel file. Save it as .xlsx or CSV.", Place(str(path))
        )
    return start.startswith(b"PK\x03\x04")


def read_texts(path: Path, encoding: str | None, *, guess_encoding: bool) -> Iterator[str]:
    """The file's text; with `guess_encoding`, each text that a file in an unnamed code page may be."""
    if _start(path).startswith(b"\x1f\x8b"):
        data = _unzipped(path)
    else:
        try:
            text = read_text(path, MAX_BYTES, encoding=encoding)
        except InputError:
            if not guess_encoding or not _start(path) or path.stat().st_size > MAX_BYTES:
                raise
            data = path.read_bytes()
        else:
            yield text
            return
    if not guess_encoding or data.startswith((b"\xff\xfe", b"\xfe\xff")):
        yield decode(data, str(path), encoding=encoding)
        return
    head = data[:4096].replace(b"\0", b"")
    if sum(byte < 9 or 13 < byte < 26 for byte in head) > len(head) / 100:
        raise InputError(
            "is not a text file or a workbook. Export it as CSV from the program that made it.",
            Place(str(path)),
        )
    # Loggers pad fields with NUL, and a power cut leaves a block of them.
    data = data.replace(b"\0", b"").removeprefix(b"\xef\xbb\xbf")
    for page in _CODE_PAGES:
        with contextlib.suppress(InputError):
            yield decode(data, str(path), encoding=page)


def read_sheets(path: Path) -> dict[str, list[list[str]]]:
    import openpyxl

    sheets: dict[str, list[list[str]]] = {}
    cells = 0
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                # Some programs state a size of one cell, and the rest would go unread.
                sheet.reset_dimensions()
                rows = sheets[sheet.title] = []
                for values in sheet.iter_rows(values_only=True):
                    rows.append([_cell_text(value) for value in values])
                    if (cells := cells + len(values) + 1) > _MAX_CELLS:
                        raise ValueError(f"it has more than {_MAX_CELLS} cells")
    # A damaged workbook raises whatever the zip and XML readers underneath happen to.
    except Exception as error:
        raise InputError(
            f"cannot be read as an .xlsx workbook ({error}). Save it again as .xlsx or CSV.", Place(str(path))
        ) from None
    return sheets


def _cell_text(value: object) -> str:
    if isinstance(value, datetime.datetime) and value.year <= 1900:
        # A duration beyond 24 h, in a cell that is formatted as a time of day.
        value -= datetime.datetime(1899, 12, 31)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, float):
        # A fourth decimal keeps 1.234 from being taken for a thousand and more.
        text = repr(value).removesuffix(".0")
        return f"{text}0" if text[-4:-3] == "." else text
    return "" if value is None else str(value).strip()


def _start(path: Path) -> bytes:
    """Empty if it cannot be read, which `read_text` goes on to explain. A pipe is left unread."""
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(8)
    return b""


def _unzipped(path: Path) -> bytes:
    try:
        with gzip.open(path) as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot be unpacked ({error}). Copy it again.", Place(str(path))) from None
    if len(data) > MAX_BYTES:
        raise InputError(f"unpacks to more than {MAX_BYTES / 1e6:g} MB. Split it.", Place(str(path)))
    return data
