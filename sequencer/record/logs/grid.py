"""Lines of text as rows of cells, whatever separates them."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from sequencer.record.logs.numbers import read_number

_SEPARATORS = ("\t", ";", ",", "|")
_SPACES = " "
_TIME = re.compile(r"\d[\d\sTd./:,+-]*[:/-][\d:.,+-]+ ?(Z|[AP]M)?", re.I)
# A unit in brackets stays with its name, and a time of day with its date.
_SPACED_CELL = re.compile(
    r'"[^"]*"|\d+[-/.]\d+[-/.]\d+ \d+:\S+(?: [AP]M)?|\S+(?: (?:[(\[][^\s)\]]*[)\]]|/ \S+))?'
)
_WHOLLY_QUOTED = re.compile(r'"(?=.*[,;\t].*[,;\t])[^"]*(""[^"]*)*"')
_MOST_LINES_IN_A_CELL = 20
_LETTERS_AT_A_TIME = 4096


class TableRow(NamedTuple):
    # Counts from 1. In a workbook, the row's number.
    line: int
    cells: Sequence[str]

    def cell(self, column: int) -> str:
        """Columns count from 0; a row that is too short has empty cells."""
        return self.cells[column] if column < len(self.cells) else ""


class TextGrid:
    """Gives its rows anew on each pass, so that a long log is not held in memory line by line."""

    def __init__(self, text: str) -> None:
        lines = text.split("\n")
        self.ends_mid_line = bool(lines[-1].strip())
        sample = [line for line in lines[:: max(1, len(lines) // 40)] if line]
        if sum(bool(_WHOLLY_QUOTED.fullmatch(line)) for line in sample) > len(sample) / 2:
            # A spreadsheet that expected another separator took each line for one cell, and saved it so.
            lines = [
                line[1:-1].replace('""', '"') if _WHOLLY_QUOTED.fullmatch(line) else line for line in lines
            ]
            text = "\n".join(lines)
        declared = re.match(r'"?sep=(.)', lines[0], re.I)
        self.separator = declared[1] if declared else _find_separator(lines)
        self._text = text

    def __iter__(self) -> Iterator[TableRow]:
        lines, at = enumerate(_lines(self._text), 1), 0
        for number, line in lines:
            if '"' in line and line.count('"') % 2 and (more := self._rest_of_cell(line, at)):
                line = "\n".join([line, *(text for _, text in islice(lines, more))])
            at += len(line) + 1
            yield TableRow(number, _split(line, self.separator))

    def _rest_of_cell(self, first: str, at: int) -> int:
        """How many more lines a quoted cell takes up; none if the quote is a stray, such as an inch mark."""
        edge = re.escape(self.separator)
        if re.search(f'(^|{edge})"([^"]|"")*$', first):
            for count, line in enumerate(islice(_lines(self._text, at), 1, 1 + _MOST_LINES_IN_A_CELL), 1):
                if '"' in line.replace('""', ""):
                    return count if re.match(f'([^"]|"")*"({edge}|$)', line) else 0
        return 0


def _lines(text: str, start: int = 0) -> Iterator[str]:
    while (end := text.find("\n", start + _LETTERS_AT_A_TIME)) >= 0:
        yield from text[start:end].split("\n")
        start = end + 1
    yield from text[start:].split("\n")


def is_value(cell: str) -> bool:
    """A number, a date or a time."""
    return bool(read_number(cell, ".") or _TIME.fullmatch(cell))


def _split(line: str, separator: str) -> list[str]:
    if separator == _SPACES:
        # The mark before a header that is written as a comment is no column.
        return [cell.strip('"') for cell in _SPACED_CELL.findall(re.sub(r"^([#%;])\s+", r"\1", line))]
    cells = line.split(separator)
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return cells
        # ="007" is how programs keep a spreadsheet from changing a cell.
        cells = [cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell for cell in cells]
    return [cell.strip() for cell in cells]


def _find_separator(lines: Sequence[str]) -> str:
    """The one that lays the most values bare."""
    sample = [line[:4000] for line in [*lines[:: max(1, len(lines) // 40)], *lines[-10:]]]

    def score(separator: str) -> tuple[float, int]:
        rows = [cells for line in sample if len(cells := _split(line, separator)) > 1]
        values = sum(is_value(cell) for cells in rows for cell in cells)
        # Spaces also part the words of a text, and a comma may be a decimal one: these must win clearly.
        return values * {_SPACES: 0.55, ",": 0.9}.get(separator, 1), len(rows) * (separator != _SPACES)

    return max((*_SEPARATORS, _SPACES), key=score)
