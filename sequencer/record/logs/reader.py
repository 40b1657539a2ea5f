"""Reads a log of time, voltage and current."""

from array import array
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from statistics import median

from sequencer.record.logs import counters
from sequencer.record.logs.cells import Cells, collect
from sequencer.record.logs.clock import Clock, moment, read_clock, read_clocks
from sequencer.record.logs.columns import find_columns, names_readings
from sequencer.record.logs.flow import find_gaps
from sequencer.record.logs.layouts import with_known_header
from sequencer.record.logs.log import Log, LogOptions, Notes, name_lines
from sequencer.record.logs.sign import Readings, mode_direction, signed_current
from sequencer.record.logs.table import Table, read_table
from sequencer.record.logs.timeline import mend
from sequencer.record.logs.timestamps import start_in_titles
from sequencer.workflow.problems import InputError, Place
from sequencer.workflow.units import show_duration

_MOST_DAMAGED_SHARE = 0.1
# Beyond these, a bare number is more likely to be in thousandths.
_MOST_BARE = {"voltage": (1000.0, "V"), "current": (100.0, "A")}
_MOST_V = 2000.0
_PROBE_RANGE_C = (-60.0, 300.0)
# By the Battery Data Format's rules, positive current charges.
_CHARGE_POSITIVE = ("Current / A", "current_ampere")


def read_log(path: str | Path, options: LogOptions = LogOptions()) -> Log:  # noqa: B008 (frozen)
    """Raises InputError for what cannot be read, or could be read in more than one way."""
    return log_from(open_table(Path(path), options), options)


def open_table(path: Path, options: LogOptions) -> Table:
    return with_known_header(read_table(path, names_readings, sheet=options.sheet, guess_encoding=True))


def log_from(table: Table, options: LogOptions) -> Log:
    notes = Notes()
    cells = collect(table, find_columns(table, options.columns), options, notes)
    _refuse_too_few(table, len(cells.lines))
    _refuse_several_channels(cells)
    clock, wall = read_clocks(cells, notes)
    volts, amps = cells.numbers("voltage"), cells.numbers("current")
    rows = readable_rows(cells, {"time": clock.seconds, "voltage": volts, "current": amps}, notes)
    _refuse_too_few(table, len(rows))
    rows, time_s = mend(cells, rows, clock, wall, notes)
    _refuse_too_few(table, len(rows))
    voltage_v, current_a = [volts[row] or 0.0 for row in rows], [amps[row] or 0.0 for row in rows]
    gaps = find_gaps(time_s, current_a)
    counted_ah = counters.counted_ah(cells, rows)
    assumed = ["time"] * clock.unit_assumed + ["current"] * (not cells.has_unit("current"))
    if counted_ah and counters.agrees(cells, counted_ah, time_s, current_a, gaps, assumed, notes):
        assumed = []
    else:
        counted_ah = None
    _check_units(cells, assumed + ["voltage"] * (not cells.has_unit("voltage")), voltage_v, current_a, notes)
    if median(voltage_v) < 0:
        notes.warn("The voltage is negative, as with swapped sense leads, so its sign was reversed.")
        voltage_v = [0.0 - value for value in voltage_v]
    modes = _modes(cells, rows)
    readings = Readings(
        time_s, voltage_v, current_a, modes, options.likely_direction, lambda n: cells.place(rows[n])
    )
    signed_a = signed_current(readings, options.sign, _usual_sign(cells), notes)
    _note_gaps(readings, gaps, counted_ah is not None, notes)
    temperature_c = _temperatures(cells, rows, notes)
    step_time = read_clock(cells, "step_time", Notes())
    return Log(
        time_s,
        voltage_v,
        signed_a,
        temperature_c,
        _started_at(moment(wall, rows[0]) if wall else start_in_titles(table.titles, options.dates)),
        (_columns_read(cells, clock, temperature_c is not None), *notes.said),
        tuple(notes.warnings),
        step=[cells.texts["step"][row] for row in rows] if any(cells.texts.get("step", ())) else None,
        step_time_s=[step_time.seconds[row] for row in rows] if step_time else None,
        cycle=_cycles(cells, rows),
        counted_ah=counted_ah,
        gaps=gaps,
    )


def readable_rows(cells: Cells, values: dict[str, Sequence[float | None]], notes: Notes) -> Sequence[int]:
    """The rows that have all of these values. A few damaged ones are left out; many are refused."""
    rows = array("L")
    damaged: list[int] = []
    words: list[int] = []
    for row, found in enumerate(zip(*values.values(), strict=True)):
        missing = found.count(None)
        (rows if not missing else words if missing == len(found) else damaged).append(row)
    # Totals with no label, or one that is not known, show by a voltage that is the sum of the others.
    volts = values["voltage"]
    if len(rows) > 5 and abs(volts[rows[-1]] or 0) > 4 * max(abs(volts[row] or 0) for row in rows[:-1]) > 0:
        words = sorted([*words, rows.pop()])
    # A line of words between rows is a remark, and those below the last row are a footer.
    inside = [row for row in words if rows and rows[0] < row < rows[-1]]
    if len(damaged) > max(3, _MOST_DAMAGED_SHARE * len(rows)) or len(inside) > len(rows) or not rows:
        row = (damaged or inside or words)[0]
        role = next(role for role, numbers in values.items() if numbers[row] is None)
        text = cells.texts.get(role, cells.texts["voltage"])[row]
        raise InputError(
            f'the {role} here ("{text[:40]}") cannot be read, and {len(damaged) + len(words)} of '
            f"{len(cells.lines)} rows are like it. Mend them, or name the right columns with --columns.",
            cells.place(row),
        )
    if left_out := sorted(damaged + inside):
        lines = name_lines([cells.lines[row] for row in left_out])
        notes.warn(f"Left out {lines}, where the {' or the '.join(values)} is missing or cannot be read.")
    if footer := [cells.lines[row] for row in words if row > rows[-1]]:
        notes.say(f"Left out {name_lines(footer)} at the end: a footer, or a line that is cut off.")
    return rows


def _refuse_too_few(table: Table, count: int) -> None:
    if count < 2:
        raise InputError(
            f"has {'only one row' if count else 'no rows'} of readings, and a log needs two. "
            "Check that all of it was saved.",
            Place(table.source),
        )


def _refuse_several_channels(cells: Cells) -> None:
    names = [name for name in dict.fromkeys(cells.texts.get("channel", ())) if name]
    if 1 < len(names) <= len(cells.lines) / 3:
        raise InputError(
            f"has rows of several channels ({', '.join(names[:8])}). Save each in a file of its own; "
            "if they are one battery's, say --columns channel=none.",
            cells.place(cells.texts["channel"].index(names[1])),
        )


def _check_units(
    cells: Cells, assumed: Sequence[str], voltage_v: Sequence[float], current_a: Sequence[float], notes: Notes
) -> None:
    """Refuses or notes the units that nothing in the file gives."""
    for role, values in (("voltage", voltage_v), ("current", current_a)):
        most, unit = _MOST_BARE[role]
        usual = median([abs(value) for value in values if value] or [0])
        if usual >= most and role in assumed:
            raise InputError(
                f"{cells.columns[role]} has no unit, and its values (about {usual:g}) may be {unit} or m{unit}. "
                f"Say which, as in --columns {role}=m{unit}.",
                Place(cells.table.source, cells.table.header_line),
            )
    if (usual_v := abs(median(voltage_v))) > _MOST_V:
        raise InputError(
            f"{cells.columns['voltage']} reads about {usual_v:g} V, which no battery has. Give its true unit, "
            "as in --columns voltage=mV, or its decimal mark with --decimal.",
            Place(cells.table.source, cells.table.header_line),
        )
    if assumed:
        units = {"time": "seconds", "voltage": "volts", "current": "amps"}
        taken = ", ".join(f"the {role} in {units[role]}" for role in units if role in assumed)
        notes.say(f"Where the file gives no unit, this was taken: {taken}. --columns can give others.")


def _usual_sign(cells: Cells) -> int:
    name = cells.columns["current"].name
    if name in _CHARGE_POSITIVE:
        return 1
    return -1 if mode_direction(name) < 0 else 0


def _modes(cells: Cells, rows: Sequence[int]) -> list[int] | None:
    texts = cells.texts.get("mode", ())
    directions = {text: mode_direction(text) for text in set(texts)}
    if not any(directions.values()):
        return counters.counted_directions(cells, rows)
    return [directions[texts[row]] for row in rows]


def _note_gaps(log: Readings, gaps: frozenset[int], counted: bool, notes: Notes) -> None:
    if gaps:
        missing_s = sum(log.time_s[n] - log.time_s[n - 1] for n in gaps)
        lines = name_lines([log.place(n).line for n in sorted(gaps)])
        taken = (
            "the instrument's counter gives the charge"
            if counted
            else "the current is taken to have flowed on"
        )
        notes.warn(
            f"No rows were logged for {show_duration(missing_s)} before {lines}; {taken} in that time."
        )


def _temperatures(cells: Cells, rows: Sequence[int], notes: Notes) -> list[float | None] | None:
    if "temperature" not in cells.columns:
        return None
    numbers, (low_c, high_c) = cells.numbers("temperature"), _PROBE_RANGE_C
    read = [numbers[row] for row in rows]
    possible = [value if value is not None and low_c <= value <= high_c else None for value in read]
    if not any(possible):
        notes.say(
            f"{cells.columns['temperature']} shows that no probe was there, so there is no temperature."
        )
        return None
    if impossible := [cells.lines[row] for row, a, b in zip(rows, read, possible, strict=True) if a != b]:
        notes.warn(f"The temperature on {name_lines(impossible)} is impossible, so it was left out.")
    return possible


def _cycles(cells: Cells, rows: Sequence[int]) -> list[int] | None:
    """The instrument's numbers, if they are whole and never go back."""
    try:
        numbers = cells.numbers("cycle") if "cycle" in cells.columns else None
    except InputError:
        return None
    if numbers is None:
        return None
    cycles: list[int] = []
    for row in rows:
        last = cycles[-1] if cycles else 0
        number = last if (value := numbers[row]) is None else value
        if number % 1 or not last <= number < 1e9:
            return None
        cycles.append(int(number))
    return cycles


def _started_at(start: datetime | None) -> str | None:
    # An instrument whose clock was never set begins in 1970 or so, and Windows has no local time before that.
    if start is None or not 1980 < start.year < 2200:
        return None
    local = start if start.tzinfo and start.utcoffset() else start.astimezone()
    return local.isoformat(timespec="milliseconds")


def _columns_read(cells: Cells, clock: Clock, has_temperature: bool) -> str:
    roles = ("voltage", "current", "temperature")[: 2 + has_temperature]
    read = [
        f"time from {clock.column or '--interval'}",
        *(f"{role} from {cells.columns[role]}" for role in roles),
    ]
    sheets = " and ".join(f'"{name}"' for name in cells.table.sheets)
    return f"Read {', '.join(read)}{f', on sheet {sheets}' if sheets else ''}."
