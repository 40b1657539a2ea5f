"""Reads a solar panel's I-V curves."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, islice, pairwise
from pathlib import Path
from statistics import fmean

from sequencer.engine.iv_curve import Point
from sequencer.record.logs.cells import collect
from sequencer.record.logs.columns import HOW_TO_NAME, find_columns
from sequencer.record.logs.log import LogOptions, Notes
from sequencer.record.logs.numbers import decimal_marks, read_number
from sequencer.record.logs.reader import open_table, readable_rows
from sequencer.record.logs.table import Table, TableRow
from sequencer.workflow.problems import InputError, Place

_FEWEST_POINTS = 4
# A row this long is a curve laid sideways, and no row of a table with a column for each quantity.
_FEWEST_POINTS_IN_A_ROW = 10


def read_curves(path: str | Path, options: LogOptions = LogOptions()) -> list[list[Point]]:  # noqa: B008
    """Each curve's (voltage_v, current_a) in the file's order; current that the panel gives is positive."""
    return curves_from(open_table(Path(path), options), options, Notes())


def holds_curves(table: Table, options: LogOptions) -> bool:
    """As against a log, which has a time."""
    if options.interval_s:
        return False
    if _sideways(table, options, Notes()):
        return True
    return not {"time", "clock", "date", "step_time"} & find_columns(table, options.columns).keys()


def curves_from(table: Table, options: LogOptions, notes: Notes) -> list[list[Point]]:
    if curves := _sideways(table, options, notes):
        notes.say(f"Read {len(curves)} I-V curves, each from a row of voltages and a row of currents.")
        return curves
    cells = collect(table, find_columns(table, options.columns), options, notes)
    if not cells.lines:
        raise InputError("has no rows of readings. Check that all of it was saved.", Place(table.source))
    volts, amps = cells.numbers("voltage"), cells.numbers("current")
    rows = readable_rows(cells, {"voltage": volts, "current": amps}, notes)
    names = cells.texts.get("curve")
    for _, same in groupby(rows, key=lambda row: names[row] if names else ""):
        curves += _sweeps([(volts[row] or 0.0, amps[row] or 0.0) for row in same])
    _, largest_a = max((point for curve in curves for point in curve), key=lambda p: abs(p[1]) * (p[0] >= 0))
    if largest_a < 0 and all(_is_curve([(v, -a) for v, a in curve]) for curve in curves):
        notes.say("Sign: the panel's current is negative in this file, so the sign was reversed.")
        curves = [[(v, 0.0 - a) for v, a in curve] for curve in curves]
    if not all(map(_is_curve, curves)):
        raise InputError(
            "no column is named as a time, and the readings are not a panel's I-V curve. "
            f"{HOW_TO_NAME} If the rows are evenly spaced, give --interval.",
            Place(table.source, table.header_line),
        )
    notes.say(
        f"Read an I-V curve: voltage from {cells.columns['voltage']}, current from {cells.columns['current']}."
    )
    return curves


def _is_curve(points: Sequence[Point]) -> bool:
    """A sweep covers much of the way from 0 V, and its current falls away at the top."""
    ordered = sorted(points)
    if len(ordered) < _FEWEST_POINTS or ordered[0][0] > 0.6 * ordered[-1][0]:
        return False
    low_a = fmean(a for _, a in ordered[: len(ordered) // 4 + 1])
    strays = sum(b[1] - a[1] > low_a / 5 for a, b in pairwise(ordered))
    return low_a > 0 and ordered[-1][1] < 0.7 * low_a and strays <= len(ordered) / 20


def _sweeps(points: list[Point]) -> list[list[Point]]:
    """A new sweep begins where the voltage leaps back. One open-circuit reading stays with its sweep."""
    range_v = max(v for v, _ in points) - min(v for v, _ in points)
    rising = sum(b[0] > a[0] for a, b in pairwise(points)) * 2 >= len(points) - 1
    sweeps = [[points[0]]]
    for before, point in pairwise(points):
        back_v = before[0] - point[0] if rising else point[0] - before[0]
        if back_v > range_v / 2 and len(sweeps[-1]) >= _FEWEST_POINTS:
            sweeps.append([])
        sweeps[-1].append(point)
    if len(sweeps) > 1 and len(sweeps[-1]) < _FEWEST_POINTS:
        sweeps[-2:] = [sweeps[-2] + sweeps[-1]]
    return sweeps


def _sideways(table: Table, options: LogOptions, notes: Notes) -> list[list[Point]]:
    """Curves stored as a row of voltages above a row of currents, with any shorter rows between curves."""
    if options.columns or len(table.header) >= _FEWEST_POINTS_IN_A_ROW:
        return []
    if not any(_long_rows(islice(table.rows(), 12))):
        return []
    top = islice(_long_rows(table.rows()), 4)
    mark = options.decimal or min(decimal_marks(cell for row in top for cell in row.cells), default=".")
    curves: list[list[Point]] = []
    long = _long_rows(table.rows())
    for first in long:
        pair = [[read_number(cell, mark) for cell in row.cells] for row in (first, *islice(long, 1))]
        points = [(v[0], a[0]) for v, a in zip(pair[0], pair[-1], strict=False) if v and a]
        if len(pair) == 2 and len(points) == len(pair[0]) == len(pair[1]) and _is_curve(points):
            curves.append(points)
        elif not curves:
            return []
        elif not any(long):
            notes.warn(f"The last curve (line {first.line}) is cut off or damaged, so it was left out.")
        else:
            raise InputError(
                "this row and the next are not the voltages and currents of one curve. Mend or remove them.",
                table.place(first),
            )
    return curves


def _long_rows(rows: Iterable[TableRow]) -> Iterator[TableRow]:
    """Without their empty cells."""
    for row in rows:
        if len(filled := [cell for cell in row.cells if cell]) >= _FEWEST_POINTS_IN_A_ROW:
            yield TableRow(row.line, filled)
