"""Modules from a CSV file or a workbook of serial, capacity, resistance and self-discharge."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

from sequencer.matching.columns import UNITS, Column, find_columns, fold, is_header
from sequencer.matching.module import Module, SelfDischarge, self_discharge_of
from sequencer.record.logs.table import Table, TableRow, read_table
from sequencer.workflow.problems import Findings, InputError, Place
from sequencer.workflow.units import UnitError

_NOT_MEASURED = re.compile(r"[-–—?]*|n/?a|#n/a|n\.a\.|nan|none|null")
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|average|avg|mean|median|min(imum)?|max(imum)?|count|std ?dev|summe|mittelwert):?"
)
_LARGEST_AH = 2000.0


class _Figure(NamedTuple):
    value: float
    unit: str


def read_module_list(
    path: Path, *, sheet: str | None = None, encoding: str | None = None
) -> tuple[list[Module], list[str]]:
    """The modules, and notes on all that was assumed or left out. Raises InputError."""
    table = read_table(path, is_header, sheet=sheet, encoding=encoding)
    columns = find_columns(table.header, Place(table.source, table.header_line))
    reader = _Reader(table, columns)
    if not reader.rows:
        raise InputError("lists no modules. Add a row for each, under the headings.", Place(table.source))
    capacities = reader.capacities_ah()
    figures = zip(reader.rows, capacities, reader.resistances_ohm(capacities), reader.losses(), strict=True)
    modules = [
        Module(
            unicodedata.normalize("NFC", row.cell(columns["serial"].number)),
            ah,
            ohm,
            loss,
            (str(table.place(row)),),
        )
        for row, ah, ohm, loss in figures
    ]
    reader.findings.raise_errors()
    return modules, reader.notes


class _Reader:
    def __init__(self, table: Table, columns: dict[str, Column]) -> None:
        self._table, self._columns = table, columns
        self.findings = Findings()
        self.notes: list[str] = []
        self.rows = [row for row in table.rows() if self._is_module(row)]
        known = {column.number for column in columns.values()}
        unused = [name for number, name in enumerate(table.header) if name and number not in known]
        if unused and "resistance" not in columns:
            self._note(f'no column is headed "resistance". These are not used: {", ".join(unused)}.')
        self.findings.raise_errors()

    def capacities_ah(self) -> list[float | None]:
        figures = self._figures("capacity")
        usual = _usual(figures)
        # Between these, a cell of so many Ah is as likely as one of so many mAh.
        values = self._scaled("capacity", figures, "Ah" if usual < 100 else "mAh" if usual > 700 else None)
        for row, figure, value in zip(self.rows, figures, values, strict=True):
            text = row.cell(self._columns["capacity"].number)
            grouped = figure and figure.unit == "mah" and re.match(r"[1-9]\d?[.,]\d{3}(?![\d.,])", text)
            if value and (value > _LARGEST_AH or (grouped and value < 0.1)):
                self.findings.error(
                    self._table.place(row),
                    f'the capacity "{text}" reads as {value:g} Ah. '
                    "Check its unit, and write it with no thousands separator.",
                )
        return values

    def resistances_ohm(self, capacities_ah: Sequence[float | None]) -> list[float | None]:
        figures = self._figures("resistance")
        # Whatever its size, a module's resistance times its capacity is some 0.02 to 1 Ω·Ah.
        product = _usual(figures) * median([ah for ah in capacities_ah if ah] or [1.0])
        return self._scaled("resistance", figures, "Ω" if product < 2 else "mΩ" if product > 5 else None)

    def losses(self) -> list[SelfDischarge | None]:
        losses: list[SelfDischarge | None] = []
        for row, figure in zip(self.rows, self._figures("self-discharge"), strict=True):
            try:
                losses.append(self_discharge_of(*figure) if figure else None)
            except UnitError as error:
                raise InputError(str(error), self._table.place(row)) from None
        return losses

    def _is_module(self, row: TableRow) -> bool:
        table, serial = self._table, row.cell(self._columns["serial"].number)
        filled = [cell for cell in row.cells if cell]
        if all(map(_NOT_MEASURED.fullmatch, filled)):
            return False
        is_remark = len(filled) == 1 and (not serial or " " in serial or not any(map(str.isalnum, serial)))
        if is_remark or _SUMMARY.fullmatch(fold(serial or filled[0])):
            self._note(f'line {row.line} ("{filled[0][:40]}") is not a module, and was left out.')
            return False
        if table.separator and any(row.cells[len(table.header) :]):
            self.findings.error(
                table.place(row),
                f"this row has {len(row.cells)} cells under {len(table.header)} headings. "
                "Give every column a heading; with decimal commas, separate the columns with semicolons.",
            )
        elif not serial:
            self.findings.error(table.place(row), "this row has no serial. Give it one, or remove the row.")
        return True

    def _figures(self, role: str) -> list[_Figure | None]:
        column = self._columns.get(role)
        return [self._figure(role, column, row) if column else None for row in self.rows]

    def _figure(self, role: str, column: Column, row: TableRow) -> _Figure | None:
        text = row.cell(column.number)
        if _NOT_MEASURED.fullmatch(fold(text)):
            return None
        number = self._table.number(row, column.number)
        if number is None:
            cause = "is not a number. Correct it, or leave it empty if it was not measured."
        elif (number[0] < 0 and role != "self-discharge") or (number[0] == 0 and role == "resistance"):
            cause = f"cannot be {'negative' if number[0] else 'zero'}. Correct it, or leave it empty."
        else:
            beside = fold(row.cell(column.number + 1))
            unit = fold(number[1]) or (beside if beside in UNITS.get(role, ()) else column.unit)
            # A spreadsheet shows "3 %" under "%/month".
            return _Figure(number[0], column.unit if column.unit.startswith(f"{unit}/") else unit)
        self.findings.error(self._table.place(row), f'the {role} "{text}" {cause}')
        return None

    def _scaled(self, role: str, figures: Sequence[_Figure | None], likely: str | None) -> list[float | None]:
        """In Ah or Ω. Bare numbers are taken in the `likely` unit, and a note says so."""
        units = {figure.unit for figure in figures if figure}
        if not units:
            return [None] * len(figures)
        choices = "(Ah) or (mAh)" if role == "capacity" else "(Ω) or (mΩ)"
        heading, place = self._columns[role].heading, Place(self._table.source, self._table.header_line)
        if unknown := sorted(units - {"", *UNITS[role]}):
            row = next(r for r, f in zip(self.rows, figures, strict=True) if f and f.unit == unknown[0])
            raise InputError(
                f'"{unknown[0]}" is not a unit of {role}. End the heading with {choices}.',
                place if unknown[0] == self._columns[role].unit else self._table.place(row),
            )
        if "" in units:
            if likely is None or len(units) > 1:
                raise InputError(
                    f'the unit of "{heading}" is not clear. End the heading with {choices}.', place
                )
            self._note(
                f'"{heading}" has no unit, and was read as {likely}. If not, add {choices} to its heading.'
            )
        return [
            float(f"{figure.value * UNITS[role][figure.unit or fold(likely or '')]:.12g}") if figure else None
            for figure in figures
        ]

    def _note(self, text: str) -> None:
        self.notes.append(f"{Path(self._table.source).name}: {text}")


def _usual(figures: Sequence[_Figure | None]) -> float:
    return median([figure.value for figure in figures if figure and figure.value] or [0.0])
