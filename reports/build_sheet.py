"""The sheet that goes to the bench when a pack is built: where each module goes, the spares and the rejects."""

from dataclasses import dataclass, replace
from pathlib import Path

from reports import palette
from reports.palette import Paper
from reports.table import WHOLE, Column, Table

_ADVICE = (
    "Places count from the pack's negative end. Bring all modules to the same state of charge first, "
    "and check each one's voltage and polarity before you connect it."
)


@dataclass(frozen=True)
class ModuleRow:
    serial: str
    capacity_ah: float | None
    resistance_ohm: float | None
    self_discharge: float | None
    remark: str


@dataclass(frozen=True)
class GroupRow:
    modules: tuple[ModuleRow, ...]
    capacity_ah: float
    resistance_ohm: float | None


@dataclass(frozen=True)
class BuildSheet:
    title: str
    date: str
    facts: tuple[tuple[str, str], ...]
    # "block" or "group".
    group_noun: str
    groups: tuple[GroupRow, ...]
    spares: tuple[ModuleRow, ...]
    rejects: tuple[ModuleRow, ...]
    notes: tuple[str, ...] = ()
    # None if no module has one.
    self_discharge_unit: str | None = None
    simulated: bool = False
    parallel: bool = False

    def tables(self) -> list[Table]:
        """The pack, the spares and the rejects: those that have rows, with the columns that have values."""
        unit = f" ({self.self_discharge_unit})" if self.self_discharge_unit else ""
        own = (
            Column("Serial", 23),
            Column("Capacity (Ah)", 14, "0.000"),
            Column("Resistance (mΩ)", 16, "0.00"),
            Column(f"Self-discharge{unit}", 19, "0.00"),
        )
        noun = self.group_noun.capitalize()
        whole = (
            Column(f"{noun} {'total' if self.parallel else 'mean'} (Ah)", 14, "0.000"),
            Column(f"{noun} (mΩ)", 13, "0.000"),
        )
        placed: list[tuple[object, ...]] = []
        fills = {}
        for number, group in enumerate(self.groups, 1):
            for seat, module in enumerate(group.modules):
                if number % 2 == 0:
                    fills[len(placed)] = palette.SHADE
                totals = (None, None) if seat else (group.capacity_ah, _milli(group.resistance_ohm))
                placed.append((number, len(placed) + 1, *_values(module), *totals, module.remark))
        columns = (Column(noun, 12, WHOLE), Column("Place", 12, WHOLE), *own, *whole, Column("Remark", 21))
        tables = [Table("Pack", columns, placed, fills, _ADVICE)]
        for title, last, modules in (
            ("Spares" if self.groups else "Fit for use", "Remark", self.spares),
            ("Rejects", "Reason", self.rejects),
        ):
            rows = [(*_values(module), module.remark) for module in modules]
            tables.append(Table(title, (*own, Column(last, 55)), rows))
        return [table.without() for table in tables if table.rows]


def write_pdf(sheet: BuildSheet, path: Path, paper: Paper = "a4") -> Path:
    """Never overwrites: returns the file that it wrote."""
    from reports.pdf import Document  # slow to import, and the terminal needs the tables alone

    document = Document(
        sheet.title, subtitle=sheet.date, stamp=_stamp(sheet), footer=_footer(sheet), paper=paper
    )
    document.facts(sheet.facts)
    for note in sheet.notes:
        document.paragraph(note, colour=palette.RED)
    for table in map(_with_ticks, sheet.tables()):
        document.heading(table.title)
        if table.note:
            document.paragraph(table.note, small=True)
        widths = [column.width - 3 for column in table.columns]
        document.table(table.headings, table.texts(), widths=widths, right=table.figures, fills=table.fills)
    if sheet.groups:
        document.signatures(["Built by"])
    return document.save(path)


def write_workbook(sheet: BuildSheet, path: Path, paper: Paper = "a4") -> Path:
    """Never overwrites: returns the file that it wrote."""
    from reports.sheets import Book

    book = Book(sheet.title, stamp=_stamp(sheet), footer=_footer(sheet), paper=paper)
    summary = book.sheet("Summary", widths=[22, 70])
    summary.title(sheet.title)
    if sheet.simulated:
        summary.paragraph(_stamp(sheet), bold=True, colour=palette.RED)
    summary.facts([("Date", sheet.date), *sheet.facts])
    for note in sheet.notes:
        summary.paragraph(note, fill=palette.CAUTION)
    if sheet.groups:
        summary.paragraph(_ADVICE, colour=palette.GREY)
    for table in map(_with_ticks, sheet.tables()):
        book.sheet(table.title).table(table.columns, table.rows, fills=table.fills, main=True)
    return book.save(path)


def _with_ticks(table: Table) -> Table:
    """On paper, each module of the pack has a box to tick."""
    if table.title != "Pack":
        return table
    rows = [(*row, "☐") for row in table.rows]
    return replace(table, columns=[*table.columns, Column("Fitted", 12)], rows=rows)


def _stamp(sheet: BuildSheet) -> str:
    return "SIMULATED" if sheet.simulated else ""


def _footer(sheet: BuildSheet) -> str:
    return f"{sheet.title}, {sheet.date}"


def _milli(value: float | None) -> float | None:
    return None if value is None else round(value * 1000, 9)


def _values(module: ModuleRow) -> tuple[object, ...]:
    return module.serial, module.capacity_ah, _milli(module.resistance_ohm), module.self_discharge
