"""A log's time columns as seconds, whether they hold numbers, durations or dates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from statistics import median

from sequencer.record.logs.cells import Cells
from sequencer.record.logs.columns import HOW_TO_NAME, Column
from sequencer.record.logs.log import DateOrder, Notes
from sequencer.record.logs.timestamps import read_duration, read_stamp, read_two_fields, stamp_seconds
from sequencer.workflow.problems import InputError, Place

_DAY_S = 86400.0
_UNIT_NAMES = {1e-3: "milliseconds", 60.0: "minutes", 3600.0: "hours", _DAY_S: "days"}
# Unix times from 1998 to 2100, and a spreadsheet's day numbers from 1982 to 2119.
_UNIX_S = (9e8, 4.1e9)
_SPREADSHEET_DAYS = (30_000, 80_000)


@dataclass(frozen=True)
class Clock:
    column: Column | None
    # None where a cell cannot be read.
    seconds: Sequence[float | None]
    # The date and time at which `seconds` is 0, for a wall clock whose date is sure.
    epoch: datetime | None = None
    is_wall: bool = False
    # It goes round after one of these: a time of day does, and so does mm:ss.
    periods_s: tuple[float, ...] = ()
    # Bare numbers, taken for seconds.
    unit_assumed: bool = False


def read_clocks(cells: Cells, notes: Notes) -> tuple[Clock, Clock | None]:
    """The clock that times the rows, and the wall clock if there is one (which may be the same)."""
    if interval_s := cells.options.interval_s:
        return Clock(None, [n * interval_s for n in range(len(cells.lines))]), None
    clocks = [clock for role in ("time", "clock", "date") if (clock := _with_date(cells, role, notes))]
    wall = next((clock for clock in clocks if clock.is_wall), None)
    if not clocks and "time" not in cells.columns and (of_step := read_clock(cells, "step_time", notes)):
        clocks = [of_step]
    if not clocks:
        if named := next((role for role in ("time", "clock") if role in cells.columns), None):
            raise InputError(
                f'"{cells.texts[named][0]}" in {cells.columns[named]} is not a time. Times are numbers, '
                "h:mm:ss, or a date and a time of day. Name another column, as in --columns time=2.",
                cells.place(0),
            )
        raise InputError(
            f"no column is named as a time. {HOW_TO_NAME} If the rows are evenly spaced, give --interval.",
            Place(cells.table.source, cells.table.header_line),
        )
    main = clocks[0]
    if main.unit_assumed and wall and (factor := _unit_by_wall_clock(main, wall)):
        if factor != 1:
            notes.say(f"{main.column} is in {_UNIT_NAMES[factor]}, to judge by {wall.column}.")
        main = Clock(main.column, [None if s is None else s * factor for s in main.seconds])
    return main, wall


def read_clock(cells: Cells, role: str, notes: Notes, texts: Sequence[str] | None = None) -> Clock | None:
    """None if there is no such column, or it holds no times."""
    if role not in cells.columns:
        return None
    column, texts = cells.columns[role], texts or cells.texts[role]
    sample = [text for text in texts[:: max(1, len(texts) // 20)] if text]
    timed = [text for text in sample if ":" in text]
    if len(timed) * 3 <= len(sample):
        return _from_numbers(cells, role)
    if any(read_stamp(text, "dmy") or read_stamp(text, "mdy") for text in timed):
        return _from_stamps(cells, column, texts, notes)
    if any(read_duration(text) is not None for text in timed):
        # A stopwatch shows mm:ss until it reaches an hour.
        seconds = [s if (s := read_duration(text)) is not None else read_two_fields(text) for text in texts]
        return Clock(column, seconds, periods_s=(_DAY_S / 2, _DAY_S))
    if all(read_two_fields(text) is None for text in timed):
        return None
    if not column.unit and not any(mark in timed[0] for mark in ".,"):
        if role == "step_time":
            return None
        raise InputError(
            f'"{timed[-1]}" in {column} may be h:mm or mm:ss. '
            "Say --columns time=min for h:mm, or --columns time=s for mm:ss.",
            cells.place(texts.index(timed[-1])),
        )
    factor = 60 if column.unit[:1] in ("m", "h") else 1
    seconds = [None if (s := read_two_fields(text)) is None else s * factor for text in texts]
    return Clock(column, seconds, periods_s=(3600.0, _DAY_S))


def _with_date(cells: Cells, role: str, notes: Notes) -> Clock | None:
    """A time of day is joined to the date beside it, unless it is a time since the start."""
    if role != "date" and {role, "date"} <= cells.columns.keys() and cells.lines:
        dates, times = cells.texts["date"], cells.texts[role]
        midnight = ("", "00:00:00")
        if dates[0].partition(" ")[2] in midnight and ":" in times[0] and _is_time_of_day(dates, times):
            joined = [f"{date.partition(' ')[0]} {time}" for date, time in zip(dates, times, strict=True)]
            if (clock := read_clock(cells, role, notes, joined)) and clock.is_wall:
                return clock
    clock = read_clock(cells, role, notes)
    return clock if clock and (role != "date" or (clock.is_wall and len(set(clock.seconds)) > 1)) else None


def _is_time_of_day(dates: Sequence[str], times: Sequence[str]) -> bool:
    """It is one if it starts again whenever the date changes."""
    changes = [n for n in range(1, len(dates)) if dates[n] != dates[n - 1] and dates[n][:1].isdigit()]
    if not changes:
        return (read_duration(times[0]) or 0) > 60 or read_duration(times[0]) is None
    return (read_duration(times[changes[0]]) or 0) <= (read_duration(times[changes[0] - 1]) or 0)


def _from_numbers(cells: Cells, role: str) -> Clock | None:
    column, numbers = cells.columns[role], cells.numbers(role)
    known = [number for number in numbers[:2000] if number is not None]
    if len(known) * 4 < len(numbers[:2000]) or not known:
        return None
    assumed, middle = not cells.has_unit(role), median(known)
    for per_second in (1, 1e3, 1e6, 1e9) if assumed else (1,):
        if _UNIX_S[0] < middle / per_second < _UNIX_S[1] and (role != "time" or known[0] / per_second > 9e8):
            seconds = [None if number is None else number / per_second for number in numbers]
            return Clock(column, seconds, datetime.fromtimestamp(0, UTC), is_wall=True)
    step = median([abs(b - a) for a, b in pairwise(known)] or [1])
    if (
        assumed
        and _SPREADSHEET_DAYS[0] < middle < _SPREADSHEET_DAYS[1]
        and step < (0.01 if role == "time" else 0.1)
    ):
        seconds = [None if number is None else round(number * _DAY_S, 3) for number in numbers]
        return Clock(column, seconds, datetime(1899, 12, 30), is_wall=True)
    return Clock(column, numbers, unit_assumed=assumed)


def _from_stamps(cells: Cells, column: Column, texts: Sequence[str], notes: Notes) -> Clock:
    def read(order: DateOrder, texts: Sequence[str]) -> Clock:
        first = next(filter(None, (read_stamp(text, order) for text in texts)), None)
        zero_s = stamp_seconds(first) if first else 0.0
        # Spreadsheets write midnight as the date alone.
        stamps = (read_stamp(text if ":" in text else f"{text} 0:00", order) for text in texts)
        seconds = [round(stamp_seconds(stamp) - zero_s, 6) if stamp else None for stamp in stamps]
        return Clock(column, seconds, first, is_wall=True, periods_s=(_DAY_S / 2,))

    def misfit(clock: Clock) -> tuple[int, float]:
        known = [s for s in clock.seconds if s is not None]
        return -len(known), sum(abs(b - a) for a, b in pairwise(known))

    if cells.options.dates:
        return read(cells.options.dates, texts)
    # Swapping day and month makes a log leap by a month at midnight, if the date exists at all.
    sample = [*texts[:: max(1, len(texts) // 500)], *texts[-2:]]
    dmy, mdy = read("dmy", sample), read("mdy", sample)
    clock = read("dmy" if misfit(dmy) <= misfit(mdy) else "mdy", texts)
    if misfit(dmy) == misfit(mdy) and dmy.epoch != mdy.epoch:
        notes.say(
            f'The date in "{texts[0]}" may have its day or its month first, so the start is not recorded. '
            "Say which with --dates dmy or --dates mdy."
        )
        return replace(clock, epoch=None)
    return clock


def _unit_by_wall_clock(clock: Clock, wall: Clock) -> float | None:
    both = [
        (s, w) for s, w in zip(clock.seconds, wall.seconds, strict=True) if s is not None and w is not None
    ]
    spaced = both[:: max(1, len(both) // 20)]
    ratios = [(w2 - w1) / (s2 - s1) for (s1, w1), (s2, w2) in pairwise(spaced) if s2 > s1 and w2 > w1]
    return next((f for f in (1.0, *_UNIT_NAMES) if ratios and 0.7 < median(ratios) / f < 1.4), None)


def moment(wall: Clock, row: int) -> datetime | None:
    seconds = wall.seconds[row]
    try:
        return None if wall.epoch is None or seconds is None else wall.epoch + timedelta(seconds=seconds)
    except OverflowError:
        return None
