"""Mends a log's clock, so that time starts at 0 and never goes back."""

from array import array
from collections.abc import Sequence
from itertools import groupby, pairwise
from statistics import median

from sequencer.record.logs.cells import Cells
from sequencer.record.logs.clock import Clock, moment
from sequencer.record.logs.log import Notes, name_lines
from sequencer.workflow.problems import InputError
from sequencer.workflow.units import show_duration

_HOUR_S = 3600.0


def mend(
    cells: Cells, rows: Sequence[int], clock: Clock, wall: Clock | None, notes: Notes
) -> tuple[Sequence[int], Sequence[float]]:
    """The rows to keep, in order, and their times. Each of `rows` has a reading of the clock."""
    raw = [clock.seconds[row] or 0.0 for row in rows]
    if sum(b < a for a, b in pairwise(raw)) > max(1, 4 * sum(b > a for a, b in pairwise(raw))):
        notes.say("The newest row comes first, so the rows were read from the bottom up.")
        rows, raw = rows[::-1], raw[::-1]
    if raw[0] == raw[-1] == max(raw) == min(raw):
        raise InputError(
            f"the time in {clock.column} never changes. Name another column, as in --columns time=2, "
            "or give the time between rows with --interval.",
            cells.place(rows[0]),
        )
    usual_s = median([b - a for a, b in pairwise(raw) if b > a] or [0.0])
    if strays := _strays(raw, usual_s):
        lines = name_lines([cells.lines[rows[n]] for n in sorted(strays)])
        notes.warn(f"The time on {lines} does not fit the rows around it, so those rows were left out.")
        rows = array("L", (row for n, row in enumerate(rows) if n not in strays))
        raw = [seconds for n, seconds in enumerate(raw) if n not in strays]
    times, offset_s = array("d", [0.0]), -raw[0]
    mended: dict[str, list[int]] = {}
    for n in range(1, len(rows)):
        gap_s = raw[n] - raw[n - 1]
        if gap_s < 0 or (gap_s >= _HOUR_S and clock.is_wall):
            true_s, cause = _true_gap(cells, clock, wall, rows[n - 1], rows[n], usual_s)
            offset_s += true_s - gap_s
            if cause:
                mended.setdefault(cause, []).append(cells.lines[rows[n]])
        times.append(max(times[-1], round(raw[n] + offset_s, 6)))
    for cause, lines_mended in mended.items():
        notes.say(f"The clock {cause} on {name_lines(lines_mended)}; time was counted on from there.")
    if sum(1 for _ in groupby(times)) * 2 <= len(times):
        notes.say("The clock is coarser than the rows, so rows with one time were spread evenly.")
        return rows, _spread(times, usual_s)
    return rows, times


def _strays(raw: Sequence[float], usual_s: float) -> set[int]:
    """Single rows whose time is wrong, while the clock runs on around them."""
    dips: set[int] = set()
    spikes: set[int] = set()
    restarts = False
    for n in range(1, len(raw)):
        if raw[n] >= raw[n - 1]:
            continue
        if n == len(raw) - 1 or raw[n + 1] >= raw[n - 1]:
            dips.add(n)
        elif n > 1 and raw[n - 2] <= raw[n] and raw[n] > raw[0] + usual_s:
            spikes.add(n - 1)
        else:
            restarts = True
    if restarts:
        # A clock that starts again at each step also seems to dip after a very short one.
        return spikes | {n for n in dips if raw[n - 1] > 10 * usual_s}
    if len(raw) > 2 and any(raw[n] == raw[0] for n in dips) and raw[1] - raw[0] > 100 * usual_s:
        dips.add(0)
    return dips | spikes


def _true_gap(
    cells: Cells, clock: Clock, wall: Clock | None, before: int, row: int, usual_s: float
) -> tuple[float, str]:
    """The time that really passed where the clock jumps, and what the clock did."""
    then_s, now_s = clock.seconds[before] or 0.0, clock.seconds[row] or 0.0
    gap_s = now_s - then_s
    near_s = max(5 * usual_s, 2.0)
    if gap_s > 0:
        if gap_s - _HOUR_S <= min(near_s, 600) and _is_night_of_clock_change(clock, before):
            return gap_s - _HOUR_S, "goes forward an hour for summer time"
        return gap_s, ""
    for period_s in clock.periods_s:
        if 0 <= gap_s + period_s <= max(near_s, period_s / 100):
            return gap_s + period_s, f"goes round after {show_duration(period_s)}"
    is_time_of_day = clock.is_wall or (clock.periods_s and now_s > near_s)
    if is_time_of_day and 0 <= gap_s + _HOUR_S <= near_s:
        return gap_s + _HOUR_S, "goes back an hour for winter time"
    if wall and wall is not clock:
        wall_then_s, wall_now_s = wall.seconds[before], wall.seconds[row]
        if wall_then_s is not None and wall_now_s is not None and wall_now_s >= wall_then_s:
            return wall_now_s - wall_then_s, f"starts again, unlike {wall.column},"
    if not clock.is_wall and 0 <= now_s <= max(near_s, 60) and now_s <= then_s / 2:
        return now_s, "starts again"
    if -gap_s <= near_s:
        return 0.0, "slips back a little"
    raise InputError(
        f"the time in {clock.column} goes back by {show_duration(-gap_s)}, and not to zero. Sort the rows by "
        "time and remove any that repeat, or name another column, as in --columns time=2, or give --interval.",
        cells.place(row),
    )


def _is_night_of_clock_change(clock: Clock, row: int) -> bool:
    when = moment(clock, row)
    if when is None or when.tzinfo:
        return False
    return when.month in (3, 9, 10) and when.isoweekday() == 7 and when.hour < 3 and when.minute >= 50


def _spread(times: Sequence[float], tick_s: float) -> list[float]:
    groups = [(time_s, len(list(same))) for time_s, same in groupby(times)]
    full = median(count for _, count in groups[1:-1] or groups)
    spread: list[float] = []
    for n, (time_s, count) in enumerate(groups):
        room_s = min(tick_s, groups[n + 1][0] - time_s) if n + 1 < len(groups) else tick_s
        # The log began and ended part of the way through a tick.
        slots = max(full, count) if n in (0, len(groups) - 1) else count
        first = slots - count if n == 0 else 0
        spread += [time_s + room_s * (first + k) / slots for k in range(count)]
    return [round(time_s - spread[0], 6) for time_s in spread]
