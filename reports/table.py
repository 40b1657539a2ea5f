"""A table of values and their formats, which a workbook, a PDF and the terminal each show in their way."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

WHOLE, TENTHS, VOLTS, PERCENT, CHANGE = "0", "0.0", "0.000", "0.0%", "+0.0%;-0.0%;0.0%"
DURATION, DATE_TIME = "[h]:mm:ss", "yyyy-mm-dd hh:mm:ss"

# A name, a value and its number format.
Fact = tuple[str, object, str]


@dataclass(frozen=True)
class Column:
    heading: str
    # In characters.
    width: float = 12
    # Excel's number format, such as "0.000" or DURATION. A column without one is text, and wraps.
    format: str | None = None


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[object]]
    # Colours of rows, counted from 0.
    fills: Mapping[int, str] = field(default_factory=dict)
    note: str = ""

    def without(self, *headings: str) -> "Table":
        """Drops the columns named, and those with nothing in them."""
        keep = [
            n
            for n, column in enumerate(self.columns)
            if column.heading not in headings
            and (not self.rows or any(shown(row[n], None) for row in self.rows))
        ]
        rows = [[row[n] for n in keep] for row in self.rows]
        return Table(self.title, [self.columns[n] for n in keep], rows, self.fills, self.note)

    @property
    def headings(self) -> list[str]:
        return [column.heading for column in self.columns]

    @property
    def figures(self) -> frozenset[int]:
        return frozenset(n for n, column in enumerate(self.columns) if column.format)

    def texts(self) -> list[list[str]]:
        return [[shown(v, c.format) for v, c in zip(row, self.columns, strict=True)] for row in self.rows]


def decimals_for(values: Iterable[float | None], least: int = 3) -> str:
    """A number format that shows four digits of the largest value, be it a coin cell's or a truck's."""
    largest = max((abs(value) for value in values if value and math.isfinite(value)), default=1.0)
    return "0." + "0" * min(9, max(least, 3 - math.floor(math.log10(largest))))


def with_unit(number_format: str, unit: str) -> str:
    return f'{number_format}" {unit}"'


def shown(value: object, number_format: str | None) -> str:
    """The text that a spreadsheet would show."""
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return ""
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M:%S}"
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if not number_format or not isinstance(value, int | float):
        return str(value)
    pattern, _, unit = number_format.partition(";")[0].partition('"')
    if pattern == "General":
        return f"{value:g}{unit[:-1]}"
    sign = "+" if pattern.startswith("+") else ""
    decimals = pattern.partition(".")[2].count("0")
    return f"{value:{sign}z.{decimals}{'%' if '%' in pattern else 'f'}}{unit[:-1]}"
