"""The cells of the columns that a log is read for, and their numbers in V, A, Ah and °C."""

import re
from array import array
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

from sequencer.record.logs.columns import Column, Columns, names_readings
from sequencer.record.logs.grid import is_value
from sequencer.record.logs.log import LogOptions, Notes
from sequencer.record.logs.names import FAHRENHEIT, KELVIN, UNITS, fold
from sequencer.record.logs.numbers import read_number
from sequencer.record.logs.table import Table, TableRow
from sequencer.workflow.problems import InputError, Place

# SCPI instruments write 9.9E37 for "no reading".
_NO_READING = 1e30
# Most readings recur, and a week's log has millions: this many of each column's are held only once.
_MOST_REMEMBERED = 50_000
_SUMMARY = re.compile(
    r"(grand )?(totals?|sum|summe|gesamt|average|avg|mean|mittelwert|min|max)(imum)?:?", re.I
)


@dataclass(frozen=True)
class Cells:
    table: Table
    columns: Columns
    options: LogOptions
    lines: Sequence[int]
    texts: dict[str, list[str]]

    def place(self, row: int) -> Place:
        return Place(self.table.source, self.lines[row])

    def has_unit(self, role: str) -> bool:
        first = next(filter(None, (read_number(text, ".") for text in self.texts[role][:20])), (0, ""))
        return bool(self.columns[role].unit or first[1])

    def numbers(self, role: str) -> list[float | None]:
        """None where a cell holds no number, or one in a unit of something else."""
        texts, units, stated = self.texts[role], UNITS.get(role, {}), self.columns[role].unit
        mark = self.options.decimal or self.table.decimal_mark(
            zip(self.lines, texts, strict=True),
            "Say which with --decimal comma or --decimal point.",
            small=role == "temperature" or (role in ("voltage", "current") and units.get(stated) == 1),
        )

        @lru_cache(maxsize=_MOST_REMEMBERED)
        def convert(text: str) -> float | None:
            number = read_number(text, mark)
            if number is None or abs(number[0]) > _NO_READING:
                return None
            value, unit = number[0], fold(number[1]) if number[1] else stated
            if role == "temperature" and unit in FAHRENHEIT + KELVIN:
                return value - 273.15 if unit in KELVIN else (value - 32) / 1.8
            if not unit:
                return value
            return None if unit not in units else value if units[unit] == 1 else _tidy(value * units[unit])

        return list(map(convert, texts))


def collect(table: Table, columns: Columns, options: LogOptions, notes: Notes) -> Cells:
    top = list(islice(table.rows(), 200))
    if not options.columns:
        _refuse_wide_rows(table, top)
    texts: dict[str, list[str]] = {role: [] for role in columns}
    picks = [
        (texts[role], column.index, _unit_column(role, column, top), dict[str, str]())
        for role, column in columns.items()
    ]
    lines = array("L")
    for row in _whole_rows(table, columns, top, notes):
        lines.append(row.line)
        for column, index, unit_index, seen in picks:
            text = row.cell(index) if unit_index is None else f"{row.cell(index)} {row.cell(unit_index)}"
            column.append(
                seen.setdefault(text, text) if len(seen) < _MOST_REMEMBERED else seen.get(text, text)
            )
    return Cells(table, columns, options, lines, texts)


def _tidy(value: float) -> float:
    """So that 4123 mV is the same float as 4.123 V."""
    return float(f"{value:.15g}")


def _unit_column(role: str, column: Column, top: Sequence[TableRow]) -> int | None:
    """A meter that changes range writes each reading's unit in the next column."""
    if column.unit or role not in UNITS:
        return None
    beside = [fold(row.cell(column.index + 1)) for row in top]
    # A state column's C and D are no units of time or temperature.
    if role not in ("voltage", "current") and set(beside) & {"r", "d"}:
        return None
    return column.index + 1 if sum(unit in UNITS[role] for unit in beside) > 0.8 * len(beside) else None


def _overflows(row: TableRow, width: int) -> bool:
    return len(row.cells) > width > 0 and any(map(is_value, row.cells[width:]))


def _refuse_wide_rows(table: Table, top: Sequence[TableRow]) -> None:
    wide = [row for row in top if _overflows(row, len(table.header))]
    if table.separator is not None and len(wide) > len(top) / 2:
        cause = (
            "commas may mark both decimals and columns" if table.separator == "," else "names may be missing"
        )
        raise InputError(
            f"this row has {len(wide[0].cells)} cells, but the header names {len(table.header)}: {cause}. "
            "Save it with semicolons and a full header, or number the columns with --columns.",
            table.place(wide[0]),
        )


def _whole_rows(table: Table, columns: Columns, top: Sequence[TableRow], notes: Notes) -> Iterator[TableRow]:
    """A row of totals, or one whose cells may have slipped into the wrong columns, is given with no cells."""
    usual = Counter(len(row.cells) for row in top).most_common(1)[0][0] if top else 0
    width = max(usual, len(table.header)) if table.separator else 0
    full = min(usual, len(table.header) or usual) if table.separator else 0
    voltage = columns["voltage"].index
    recent: deque[TableRow] = deque(maxlen=51)
    for row in table.rows():
        if row.cell(voltage)[:1].isalpha() and names_readings(row.cells) and table.header:
            _refuse_other_header(table, columns, row)
        if recent:
            yield recent[-1]
        short = len(row.cells) < full
        # Some programs leave out empty cells at the end of a row, but then they do so in many rows.
        slipped = short and not any(
            len(other.cells) == len(row.cells) for other in top if other.line != row.line
        )
        no_reading = slipped or _overflows(row, width) or _SUMMARY.fullmatch(row.cells[0])
        recent.append(TableRow(row.line, ()) if no_reading else row)
    if recent and table.ends_mid_line and _cut_off(recent, columns):
        notes.warn(f"The last line ({recent[-1].line}) is cut off, so it was left out.")
    elif recent:
        yield recent[-1]


def _refuse_other_header(table: Table, columns: Columns, row: TableRow) -> None:
    if not all(fold(c.name).startswith(fold(row.cell(c.index))) for c in columns.values()):
        raise InputError(
            "a second table with other columns or units starts here. Save each table in a file of its own.",
            table.place(row),
        )


def _cut_off(recent: Sequence[TableRow], columns: Columns) -> bool:
    *before, last = recent
    end = len(last.cells) - 1
    if not before or end not in (column.index for column in columns.values()):
        return False

    def decimals(text: str) -> int:
        return len(match[1]) if (match := re.search(r"[.,](.*)", text)) else 0

    text, above = last.cells[end], before[-1].cell(end)
    # Only a program that writes a fixed number of decimals ends any with a zero.
    fixed = any(re.search(r"[.,]\d*0$", row.cell(end)) for row in before)
    if fixed and len(before) > 2 and decimals(text) < min(decimals(row.cell(end)) for row in before):
        return True
    now, then = read_number(text, "."), read_number(above, ".")
    return bool(above.startswith(text) and now and then and 0 < abs(now[0]) < 0.9 * abs(then[0]))
