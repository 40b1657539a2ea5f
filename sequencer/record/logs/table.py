"""A file of rows and columns, however it was saved: its header, and its rows as text with line numbers."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice, takewhile, zip_longest
from pathlib import Path

from sequencer.record.logs.files import is_workbook, read_sheets, read_texts
from sequencer.record.logs.grid import TableRow, TextGrid, is_value
from sequencer.record.logs.log import DecimalMark
from sequencer.record.logs.numbers import could_be_either, decimal_marks, read_number
from sequencer.workflow.problems import InputError, Place

__all__ = ["Table", "TableRow", "read_table"]

IsHeader = Callable[[Sequence[str]], bool]

_MOST_TITLE_LINES = 1000
_UNIT = re.compile(r"[(\[].*[)\]]|[mµμuk]?(v|a|ah|wh|w|s|ohms?|ω)|sec|min|h|(°|deg ?)?[cf]|℃|h+:m+:s+", re.I)


@dataclass(frozen=True)
class Table:
    source: str
    # Empty if the file has none. Units that have a row of their own are joined on: "Voltage (V)".
    header: tuple[str, ...]
    header_line: int
    # The lines above the table.
    titles: tuple[str, ...]
    # None for a workbook.
    separator: str | None
    sheets: tuple[str, ...]
    # The last line has no line end, so it may have been cut off.
    ends_mid_line: bool
    _grid: Iterable[TableRow]
    _skip: int
    # Rows that are indented less than this sum up a step or a cycle.
    _indent: int = 0

    def rows(self) -> Iterator[TableRow]:
        """All below the header but empty rows, `#` comments and repeats of the header. Footers are included."""
        for row in islice(self._grid, self._skip, None):
            cells = row.cells
            if not any(cells) or any(cells[: self._indent]) or self._repeats_header(cells):
                continue
            if not cells[0].startswith(("# ", "//", "```")):
                yield row

    def with_rows(self, rows: Sequence[TableRow]) -> "Table":
        return replace(self, _grid=rows, _skip=0)

    def place(self, row: TableRow) -> Place:
        return Place(self.source, row.line)

    def number(self, row: TableRow, column: int) -> tuple[float, str] | None:
        """A cell's number and the unit typed after it, if it is a number, in the table's decimal style."""
        if column not in self._marks:
            self._marks[column] = self.decimal_mark([(r.line, r.cell(column)) for r in self.rows()])
        return read_number(row.cell(column), self._marks[column])

    def decimal_mark(
        self, cells: Iterable[tuple[int, str]], remedy: str = "", *, small: bool = False
    ) -> DecimalMark:
        """For a column, given as lines and texts. Raises InputError if 1,234 could be read either way.

        `small` says that its values cannot reach a thousand.
        """
        own: set[DecimalMark] = set()
        doubt: tuple[int, str] | None = None
        for line, text in cells:
            if own := decimal_marks([text]):
                break
            if not doubt and not text.isdigit() and could_be_either(text):
                doubt = line, text
        if not doubt:
            return own.pop() if own else "."
        line, text = doubt
        seen: DecimalMark = "," if "," in text else "."
        if small:
            return seen
        if marks := own or self._all_marks:
            return seen if seen in marks else next(iter(marks))
        if seen == ".":
            return seen
        remedy = remedy or f"Write {text.replace(',', '')} or {text.replace(',', '.')}."
        raise InputError(
            f'the comma in "{text}" may mark decimals or thousands. {remedy}', Place(self.source, line)
        )

    @cached_property
    def _marks(self) -> dict[int, DecimalMark]:
        return {}

    @cached_property
    def _all_marks(self) -> set[DecimalMark]:
        return decimal_marks(cell for row in islice(self.rows(), 3000) for cell in row.cells)

    def _repeats_header(self, cells: Sequence[str]) -> bool:
        return (
            bool(self.header)
            and cells[0].lstrip("\ufeff") == self.header[0]
            and tuple(_trimmed(cells)[1:]) == self.header[1:]
        )


def read_table(
    path: Path,
    is_header: IsHeader | None = None,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    guess_encoding: bool = False,
) -> Table:
    """Reads delimited text or an .xlsx workbook. Raises InputError.

    `is_header` tells the wanted header from title lines, and the wanted sheet from others. Where it accepts
    no row, the header is the row of words above the first values. `guess_encoding` is for a caller that
    keeps none of the file's text, so that a wrong code page does no harm.
    """
    wanted = is_header or (lambda _: False)
    if is_workbook(path):
        return _from_workbook(path, wanted, sheet)
    first: Table | None = None
    for text in read_texts(path, encoding, guess_encoding=guess_encoding):
        grid = TextGrid(text)
        table = replace(
            _find_table(str(path), grid, wanted), separator=grid.separator, ends_mid_line=grid.ends_mid_line
        )
        if wanted(table.header):
            return table
        first = first or table
    if first is None or not (first.header or any(first.rows())):
        raise InputError("is empty. Check that the program that wrote it has saved it.", Place(str(path)))
    return first


def _from_workbook(path: Path, wanted: IsHeader, name: str | None) -> Table:
    tables = [
        replace(
            _find_table(str(path), [TableRow(*row) for row in enumerate(rows, 1)], wanted), sheets=(title,)
        )
        for title, rows in read_sheets(path).items()
    ]
    place = Place(str(path))
    if name is not None:
        named = [table for table in tables if table.sheets[0].casefold() == name.casefold()]
        named = named or [table for n, table in enumerate(tables, 1) if str(n) == name]
        if not named:
            raise InputError(f'has no sheet "{name}". Its sheets are {_sheet_names(tables)}.', place)
        return named[0]
    tables = [table for table in tables if any(table.rows())]
    if not tables:
        raise InputError("has no rows on any sheet. Check that it was saved.", place)
    tables = [table for table in tables if wanted(table.header)] or tables
    longest = max(tables, key=lambda table: sum(1 for _ in table.rows()))
    first, *others = (table for table in tables if table.header == longest.header)
    # Cyclers carry a long record on to sheets named Channel_1, Channel_1_1, Channel_1_2.
    if not all(re.fullmatch(rf"{re.escape(first.sheets[0])}_+\d+", table.sheets[0]) for table in others):
        raise InputError(
            f"sheets {_sheet_names([first, *others])} have the same columns. Choose one with --sheet.", place
        )
    rows = list(chain(first.rows(), *(table.rows() for table in others)))
    return replace(first.with_rows(rows), sheets=tuple(t.sheets[0] for t in (first, *others)))


def _sheet_names(tables: Sequence[Table]) -> str:
    return ", ".join(f'"{table.sheets[0]}"' for table in tables)


def _find_table(source: str, grid: Iterable[TableRow], wanted: IsHeader) -> Table:
    top = list(islice(grid, _MOST_TITLE_LINES))
    values = [sum(map(is_value, row.cells[:60])) for row in top]
    at = _wanted_header(top, values, wanted)
    if at is None:
        at, start = _plain_header(top, values)
    if at is None:
        return Table(source, (), 0, _titles(top[:start]), None, (), False, grid, start)
    header, start = _header_at(top, at)
    indent = _indent(header)
    nested = at > 0 and indent > 0 and any(top[at - 1].cells) and _indent(top[at - 1].cells) == indent - 1
    nested = nested and any(any(row.cells) and _indent(row.cells) >= indent for row in top[start:])
    return Table(
        source, header, top[at].line, _titles(top[:at]), None, (), False, grid, start, indent * nested
    )


def _wanted_header(top: Sequence[TableRow], values: Sequence[int], wanted: IsHeader) -> int | None:
    """A block of settings above the table may look like a header too, but has fewer rows under it."""
    rows_under: dict[tuple[str, ...], list[int]] = {}
    present: list[int] = []
    for n, row in enumerate(top):
        if present[-1:] == [n - 1] and not values[n - 1] and _is_units(row.cells):
            continue
        if any(row.cells) and values[n] * 2 <= len(row.cells) and wanted(header := _header_at(top, n)[0]):
            present = rows_under.setdefault(header, [])
            present.append(n)
        elif values[n]:
            present.append(n)
    if not rows_under:
        return None
    # Two real tables: the caller meets the second's header among the rows, rather than losing the first.
    long = [rows for rows in rows_under.values() if len(rows) > 12]
    return (long[0] if long else max(rows_under.values(), key=len))[0]


def _plain_header(top: Sequence[TableRow], values: Sequence[int]) -> tuple[int | None, int]:
    """The header's place, if there is one, and that of the first row of values."""
    counts = sorted(count for count in values if count)
    usual = counts[len(counts) // 2] if counts else 0
    start = next((n for n, count in enumerate(values) if count and count >= usual * 0.6), 0)
    width = len(_trimmed(top[start].cells)) if top else 0
    above = [n for n in range(start) if any(top[n].cells)][-2:]
    if len(above) == 2 and _is_units(top[above[1]].cells) and _header_at(top, above[0])[1] > above[1]:
        return above[0], start
    if above and sum(map(bool, top[above[-1]].cells)) >= max(min(2, width), width / 2):
        return above[-1], start
    return None, start


def _header_at(top: Sequence[TableRow], at: int) -> tuple[tuple[str, ...], int]:
    """The names, and where the rows begin."""
    names = _trimmed(top[at].cells)
    # Some programs write their header as a comment.
    if names and (bare := names[0].lstrip("#;~%/ ")) != names[0]:
        names = [bare or names[0], *names[1:]]
    if at + 1 < len(top) and len(names) > 1 and _is_units(units := top[at + 1].cells):
        joined = zip_longest(names, (unit.strip("()[]# ") for unit in units[: len(names)]), fillvalue="")
        return tuple(_with_unit(name, unit) for name, unit in joined), at + 2
    return tuple(names), at + 1


def _with_unit(name: str, unit: str) -> str:
    stated = re.search(rf"[\W_]{re.escape(unit)}\W*$", name, re.I)
    return name if stated or not unit.strip("-") else f"{name} ({unit})"


def _is_units(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    units = sum(bool(_UNIT.fullmatch(cell.lstrip("# "))) for cell in filled)
    return units * 2 >= len(filled) > 0 and not any(map(is_value, filled))


def _titles(rows: Sequence[TableRow]) -> tuple[str, ...]:
    return tuple(" ".join(filter(None, row.cells)) for row in rows if any(row.cells))


def _indent(cells: Sequence[str]) -> int:
    return len(list(takewhile(lambda cell: not cell, cells)))


def _trimmed(cells: Sequence[str]) -> Sequence[str]:
    return cells[: len(cells) - _indent(cells[::-1])]
