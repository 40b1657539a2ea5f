"""The sheet that goes to the bench when a pack is built: where each module goes, the spares and the rejects."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from reports import palette
from reports.palette import Paper

Value = str | float | None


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
class Field:
    heading: str
    width: float
    # None for text.
    decimals: int | None = None

    def show(self, value: Value) -> str:
        return "" if value is None else value if isinstance(value, str) else f"{value:.{self.decimals}f}"


@dataclass(frozen=True)
class Listing:
    title: str
    fields: tuple[Field, ...]
    rows: tuple[tuple[Value, ...], ...]
    # The rows of every other group.
    shaded: frozenset[int] = frozenset()

    @property
    def figures(self) -> frozenset[int]:
        return frozenset(n for n, field in enumerate(self.fields) if field.decimals is not None)

    def texts(self) -> list[list[str]]:
        return [
            [field.show(value) for field, value in zip(self.fields, row, strict=True)] for row in self.rows
        ]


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

    def listings(self) -> list[Listing]:
        """The pack, the spares and the rejects: those that have rows, with the columns that have values."""
        unit = f" ({self.self_discharge_unit})" if self.self_discharge_unit else ""
        own = (
            Field("Serial", 20),
            Field("Capacity (Ah)", 11, 3),
            Field("Resistance (mΩ)", 13, 2),
            Field(f"Self-discharge{unit}", 16, 2),
        )
        noun = self.group_noun.capitalize()
        whole = (
            Field(f"{noun} {'total' if self.parallel else 'mean'} (Ah)", 11, 3),
            Field(f"{noun} (mΩ)", 10, 3),
        )
        placed: list[tuple[Value, ...]] = []
        for number, group in enumerate(self.groups, 1):
            for seat, module in enumerate(group.modules):
                totals = (None, None) if seat else (group.capacity_ah, _milli(group.resistance_ohm))
                placed.append((number, len(placed) + 1, *_values(module), *totals, module.remark))
        shaded = frozenset(n for n, row in enumerate(placed) if row[0] in range(2, len(placed) + 1, 2))
        fields = (Field(noun, 9, 0), Field("Place", 9, 0), *own, *whole, Field("Remark", 18))
        listings = [_listing("Pack", fields, placed, shaded)]
        for title, last, modules in (
            ("Spares" if self.groups else "Fit for use", "Remark", self.spares),
            ("Rejects", "Reason", self.rejects),
        ):
            rows = [(*_values(module), module.remark) for module in modules]
            listings.append(_listing(title, (*own, Field(last, 52)), rows))
        return [listing for listing in listings if listing.rows]


def write_pdf(sheet: BuildSheet, path: Path, paper: Paper = "a4") -> Path:
    """Never overwrites: returns the file that it wrote."""
    from reports.pdf import Document  # slow to import, and the terminal needs the listings alone

    document = Document(
        sheet.title, subtitle=sheet.date, stamp=_stamp(sheet), footer=_footer(sheet), paper=paper
    )
    document.facts(sheet.facts)
    for note in sheet.notes:
        document.paragraph(note, colour=palette.RED)
    for listing in sheet.listings():
        ticks = listing.title == "Pack"
        document.heading(listing.title)
        if ticks:
            document.paragraph(_ADVICE, small=True)
        document.table(
            [field.heading for field in listing.fields] + ["Fitted"] * ticks,
            [row + ["☐"] * ticks for row in listing.texts()],
            widths=[field.width for field in listing.fields] + [9] * ticks,
            right=listing.figures,
            fills=dict.fromkeys(listing.shaded, palette.SHADE),
        )
    if sheet.groups:
        document.signatures(["Built by"])
    return document.save(path)


def write_workbook(sheet: BuildSheet, path: Path, paper: Paper = "a4") -> Path:
    """Never overwrites: returns the file that it wrote."""
    from reports.sheets import Book, Column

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
    for listing in sheet.listings():
        ticks = listing.title == "Pack"
        columns = [
            Column(
                field.heading, field.width + 3, None if field.decimals is None else f"{0:.{field.decimals}f}"
            )
            for field in listing.fields
        ]
        book.sheet(listing.title).table(
            columns + [Column("Fitted", 11)] * ticks,
            [row + ("☐",) * ticks for row in listing.rows],
            fills=dict.fromkeys(listing.shaded, palette.SHADE),
            main=True,
        )
    return book.save(path)


_ADVICE = (
    "Places count from the pack's negative end. Bring all modules to the same state of charge first, "
    "and check each one's voltage and polarity before you connect it."
)


def _stamp(sheet: BuildSheet) -> str:
    return "SIMULATED" if sheet.simulated else ""


def _footer(sheet: BuildSheet) -> str:
    return f"{sheet.title}, {sheet.date}"


def _milli(value: float | None) -> float | None:
    return None if value is None else round(value * 1000, 9)


def _values(module: ModuleRow) -> tuple[Value, ...]:
    return module.serial, module.capacity_ah, _milli(module.resistance_ohm), module.self_discharge


def _listing(
    title: str,
    fields: Sequence[Field],
    rows: Sequence[tuple[Value, ...]],
    shaded: frozenset[int] = frozenset(),
) -> Listing:
    used = [n for n in range(len(fields)) if any(row[n] not in (None, "") for row in rows)]
    return Listing(
        title, tuple(fields[n] for n in used), tuple(tuple(row[n] for n in used) for row in rows), shaded
    )
