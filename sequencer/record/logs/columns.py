"""Which column holds what: from the header's names, and from what the user said with --columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from sequencer.record.logs.names import BY_UNIT_ALONE, ROLES, UNITS, fold, meanings
from sequencer.record.logs.table import Table
from sequencer.workflow.problems import InputError, Place, suggest

_FLAG = Place("--columns")
_IN_ORDER = ("time", "voltage", "current", "temperature")
_NO_COLUMN = ("", "-", "_", "x", "none", "skip", "ignore")
HOW_TO_NAME = (
    "Say which is which with --columns, in order (--columns -,time,voltage,current) "
    "or by number (--columns time=2,voltage=3,current=4)."
)


@dataclass(frozen=True)
class Column:
    # Counts from 0.
    index: int
    name: str
    # Folded; empty if nothing says.
    unit: str = ""

    def __str__(self) -> str:
        return f'"{self.name}"' if self.name else f"column {self.index + 1}"


Columns = Mapping[str, Column]


def names_readings(header: Sequence[str]) -> bool:
    """Whether this row names a voltage and a current."""
    return {"voltage", "current"} <= {role for name in header for role in meanings(name)}


def find_columns(table: Table, spec: str | None) -> Columns:
    """By role. There is always a voltage and a current."""
    header = table.header
    chosen, units = _parse(spec, table) if spec else ({}, {})
    found = {role: column for role, column in chosen.items() if column}
    place = Place(table.source, table.header_line)
    found |= _recognise(header, place, taken=chosen)
    if missing := [role for role in ("voltage", "current") if role not in found]:
        first = next(table.rows(), None)
        if not header and (first is None or len(first.cells) < 2):
            raise InputError("has no table of readings. Name a CSV file or an .xlsx workbook.", place)
        cells = header or (first.cells if first else ())
        listed = ", ".join(f"{n} {cell[:30]}" for n, cell in enumerate(cells[:30], 1) if cell)
        cause = (
            f"no column is named as a {' or a '.join(missing)}. The columns are"
            if header
            else "has no header that names its columns. The first row is"
        )
        raise InputError(f"{cause}: {listed}. {HOW_TO_NAME}", place)
    for role, unit in units.items():
        role = "clock" if role == "time" and "time" not in found else role
        if role in found:
            found[role] = replace(found[role], unit=unit)
    return found


def _recognise(header: Sequence[str], place: Place, taken: Mapping[str, Column | None]) -> dict[str, Column]:
    found: dict[str, Column] = {}
    used = {column.index for column in taken.values() if column}
    for role in ROLES:
        if role in taken:
            continue
        fitting = sorted(
            (meaning.rank, n, meaning.unit)
            for n, name in enumerate(header)
            if n not in used and (meaning := meanings(name).get(role))
        )
        if not fitting:
            continue
        rank, index, unit = fitting[0]
        rivals = [n for other_rank, n, _ in fitting if other_rank == rank]
        # "Voltage (V)" beside "Voltage (mV)" is one reading twice.
        same_reading = rank != BY_UNIT_ALONE and len({u for r, _, u in fitting if r == rank}) == len(rivals)
        if len(rivals) > 1 and role in ("voltage", "current") and not same_reading:
            listed = " and ".join(f'{n + 1} "{header[n]}"' for n in rivals[:6])
            raise InputError(
                f"columns {listed} could each be the {role}. Choose one, as in --columns {role}={index + 1}.",
                place,
            )
        if rank == BY_UNIT_ALONE and (len(rivals) > 1 or "step_time" in meanings(header[index])):
            continue
        found[role] = Column(index, header[index], unit)
        used.add(index)
    return found


def _parse(spec: str, table: Table) -> tuple[dict[str, Column | None], dict[str, str]]:
    """The columns that the user chose (None: use no column for this), and the units given with no column."""
    items = [item.strip() for item in re.split("[,;]" if re.search("[,;]", spec) else r"\s+", spec.strip())]
    items = [re.sub(r":(\d+)\b", r"=\1", item) if "=" not in item else item for item in items]
    if any("=" in item for item in items):
        return _by_role([item for item in items if item], table)
    named = [_index_of(item, table.header) for item in items]
    if len(items) in (3, 4) and None not in named:
        roles = {c.index: role for role, c in _recognise(items, _FLAG, {}).items() if role in _IN_ORDER}
        order = [roles[n] for n in range(len(items))] if len(roles) == len(items) else _IN_ORDER
        return _by_role([f"{role}={item}" for role, item in zip(order, items, strict=False)], table)
    names = ["" if item.lower() in _NO_COLUMN else item for item in items]
    if not names_readings(names):
        return _by_role([name for name in names if name], table)
    chosen: dict[str, Column | None] = {}
    for role, column in _recognise(names, _FLAG, {}).items():
        chosen[role] = _column(role, column.index, column.unit, table)
    used = {column.index for column in chosen.values() if column}
    for n, name in enumerate(names):
        # Any word may stand for a column that is not wanted, but a slip must not lose one that is.
        if name and n not in used and re.search(r"^(time|temp)\w*\W", f"{name.lower()} "):
            _role(name)
    skipped = {n for n, name in enumerate(names) if not name}
    for role, column in _recognise(table.header, _FLAG, chosen).items():
        if column.index in skipped:
            chosen[role] = None
    return chosen, {}


def _by_role(items: Sequence[str], table: Table) -> tuple[dict[str, Column | None], dict[str, str]]:
    chosen: dict[str, Column | None] = {}
    units: dict[str, str] = {}
    for item in items:
        key, has_value, value = (part.strip() for part in item.partition("="))
        if has_value and (key.isdigit() or (value.lower() in ROLES and key.lower() not in ROLES)):
            key, value = value, key
        role, unit = _role(key)
        index = _index_of(value, table.header)
        suffixed = re.fullmatch(r"(.+?)\s*[:(\[/ ]\s*([^\s:(\[/]+?)[)\]]?", value)
        if index is None and suffixed and fold(suffixed[2]) in UNITS.get(role, ()):
            index, unit = _index_of(suffixed[1], table.header), fold(suffixed[2])
        if index is not None:
            chosen[role] = _column(role, index, unit, table)
        elif fold(value) in UNITS.get(role, ()) or (unit and not has_value):
            units[role] = fold(value) or unit
        elif has_value and value.lower() in _NO_COLUMN:
            chosen |= dict.fromkeys(("time", "clock", "date", "step_time") if role == "time" else (role,))
        elif has_value:
            hint = suggest(value, filter(None, table.header)) if table.header else "Give its number, from 1."
            raise InputError(f'{table.source} has no column "{value}". {hint}', _FLAG)
        else:
            raise InputError(f"does not name both a voltage and a current. {HOW_TO_NAME}", _FLAG)
    indexes = [column.index for column in chosen.values() if column]
    if len(set(indexes)) < len(indexes):
        raise InputError("gives one column two meanings. Give each its own.", _FLAG)
    return chosen, units


def _role(word: str) -> tuple[str, str]:
    if word.lower() in ROLES:
        return word.lower(), ""
    known = [
        (meaning.rank, role) for role, meaning in meanings(word).items() if meaning.rank != BY_UNIT_ALONE
    ]
    if known:
        return known[0][1], meanings(word)[known[0][1]].unit
    role = re.split(r"\W", word.lower())[0]
    if role in UNITS:
        raise InputError(f'"{word}" has a unit that is not a {role}\'s. {suggest("", UNITS[role])}', _FLAG)
    raise InputError(f'"{word}" is not a kind of column. {suggest(word, ROLES)}', _FLAG)


def _index_of(value: str, header: Sequence[str]) -> int | None:
    if value.isdecimal():
        return int(value) - 1
    for same in (str.strip, fold, lambda name: fold(re.split(r"[(\[/]", name)[0])):
        if fold(value) and (
            found := [n for n, name in enumerate(header) if same(name) in (value, fold(value))]
        ):
            return found[0]
    return None


def _column(role: str, index: int, unit: str, table: Table) -> Column:
    first = next(table.rows(), None)
    width = max(len(table.header), len(first.cells) if first else 0)
    if not 0 <= index < width:
        raise InputError(
            f"{table.source} has no column {index + 1} to be the {role}. Its columns are 1 to {width}.", _FLAG
        )
    name = table.header[index] if index < len(table.header) else ""
    last_word = fold(re.split(r"[\s_/#(\[]+", name.rstrip(")] "))[-1])
    stated = meanings(name)[role].unit if role in meanings(name) else ""
    return Column(index, name, unit or stated or (last_word if last_word in UNITS.get(role, ()) else ""))
