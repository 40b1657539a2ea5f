"""The voltage peak of a nickel charge, for `delta_v` and `plateau`. docs/nickel.md explains each rule.

Raw readings are as noisy as the fall that we look for, and sag whenever the current dips. So the rules look at a
trailing median of the readings that were taken at the steady current.
"""

import math
from bisect import bisect_left, insort
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sequencer.engine.signals import Sample
from sequencer.engine.termination.noise import Noise, middle
from sequencer.engine.termination.steady import Reading, SteadyCurrent
from sequencer.workflow.plan import Setup

WINDOW_S = 100.0
# Where readings are few and noisy, the window grows until a fall of delta_v is this many times its scatter.
_LONGEST_WINDOW_S = 600.0
_SIGMAS = 8.0
# A median of fewer would follow one wild reading.
_FEWEST = 3
# With `plateau` alone, noise is judged against the usual 5 mV a cell, as a share of the voltage.
_USUAL_FALL = 0.0035

# A full cell shows more than the first while it is being charged, and more than the second at rest.
_FULL_CELL_V = 1.40
_FULL_RESTING_CELL_V = 1.28
# The longest that we put a fall down to a stored cell's hump, or to a current that was lowered.
_HUMP_S = 900.0
_RELAXING_S = 600.0
# A current that has slipped by this share since the peak explains a fall.
_SLIP_SHARE = 0.02
# A current so many times the one before is the true start of the charge.
_START_RATIO = 4.0

# The voltage is back at once after a shorter pause, and climbs for minutes after a longer one.
_SHORT_PAUSE_S, _LONG_PAUSE_S = 15.0, 60.0
_CLIMB_S = 180.0
_WARY_FOR_S = 900.0
# A meter on the edge between two values may show the lower for a while.
_ONE_STEP_S = 300.0


@dataclass
class _Seen:
    """What outlives a crash. Times are on the step's clock."""

    # Before the current first flowed, and when it did.
    resting_v: float | None = None
    started_s: float | None = None
    held_off: bool = True
    hump_is_judged: bool = False
    # The current, and the one before it with its peak.
    level_a: float | None = None
    earlier: tuple[float, float, float] | None = None
    peak_v: float | None = None
    peak_s: float = 0.0
    peak_a: float = 0.0
    # The lowest median since the peak.
    trough_v: float = 0.0
    # The highest median since the last long pause, and when it came.
    high_v: float = 0.0
    high_s: float = 0.0
    # Until this time, or until the voltage turns up, a fall has another cause than a full battery.
    excused_until_s: float = 0.0
    # Until this time, a fall must last for `wary_s`.
    wary_until_s: float = 0.0
    wary_s: float = 0.0


class PeakTracker:
    def __init__(self, setup: Setup, before: Sample) -> None:
        rig = setup.rig
        self._cells = setup.battery.cells if setup.battery else None
        self._step_v = rig.voltage_step_v
        self._steady = SteadyCurrent(rig.current_floor_a)
        self._noise = Noise()
        self._window: deque[Reading] = deque()
        self._ordered: list[float] = []
        self._fallen_since_s: float | None = None
        self._delta_v: float | None = None
        self._plateau_s: float | None = None
        self._hold_off_s = self._span_s = 0.0
        self._seen = _Seen(before.voltage_v if abs(before.current_a) <= rig.current_floor_a else None)

    @property
    def peak(self) -> tuple[float, float] | None:
        """Its voltage and its time."""
        return None if self._seen.peak_v is None else (self._seen.peak_v, self._seen.peak_s)

    def tune(
        self, delta_v: float | None, plateau_s: float | None, hold_off_s: float, current_a: float | None
    ) -> None:
        self._delta_v, self._plateau_s, self._hold_off_s = delta_v, plateau_s, hold_off_s
        if current_a:
            self._steady.expect(current_a)

    def add(self, time_s: float, voltage_v: float, current_a: float) -> str | None:
        """The name of the rule that ends the charge, once one does."""
        readings = self._steady.add(Reading(time_s, voltage_v, current_a))
        if not readings:
            return None
        if self._steady.level_a != self._seen.level_a:
            self._change_level(readings[0])
        elif self._steady.away_s >= _SHORT_PAUSE_S:
            self.interrupt(time_s, self._steady.away_s)
        for reading in readings:
            self._slide(reading)
        window, ordered = self._window, self._ordered
        count = len(ordered)
        self._span_s = time_s - window[0].time_s
        if count < _FEWEST or self._span_s < WINDOW_S / 2:
            return None
        return self._judge(time_s, (ordered[count // 2] + ordered[(count - 1) // 2]) / 2)

    def interrupt(self, time_s: float, pause_s: float = math.inf) -> None:
        """After a rest the voltage starts low and climbs back, which is no fall from the peak."""
        seen = self._seen
        if seen.peak_v is not None:
            seen.wary_s, seen.wary_until_s = min(4 * pause_s, _CLIMB_S), time_s + _WARY_FOR_S
        if pause_s > _LONG_PAUSE_S:
            self._forget_readings()
            # Where noise has widened the window, the climb takes that much longer to show.
            seen.wary_s += max(self._span_s - WINDOW_S, 0.0)
            seen.high_v = 0.0

    def save(self) -> dict[str, Any]:
        return dict(vars(self._seen))

    def restore(self, saved: Mapping[str, Any]) -> None:
        self._seen = _Seen(**saved)
        self._steady.level_a = self._seen.level_a

    def _change_level(self, first: Reading) -> None:
        seen, level_a = self._seen, self._steady.level_a or 0.0
        before_a, earlier = seen.level_a, seen.earlier
        counts = not (seen.held_off or seen.excused_until_s)
        seen.earlier = (before_a, seen.peak_v, seen.peak_s) if before_a and seen.peak_v and counts else None
        seen.level_a, seen.peak_v, seen.high_v, seen.excused_until_s = level_a, None, 0.0, 0.0
        self._forget_readings()
        if before_a and level_a < before_a:
            seen.excused_until_s = first.time_s + _RELAXING_S
        elif earlier and self._steady.is_near(level_a, earlier[0], _SLIP_SHARE):
            # The lower current was only a long dip.
            _, seen.peak_v, seen.peak_s = earlier
            seen.peak_a = level_a
            self.interrupt(first.time_s)
        elif before_a is None or level_a > _START_RATIO * before_a:
            seen.started_s, seen.held_off, seen.hump_is_judged = first.time_s, True, False

    def _forget_readings(self) -> None:
        self._window.clear()
        self._ordered.clear()
        self._fallen_since_s = None

    def _slide(self, reading: Reading) -> None:
        window, ordered = self._window, self._ordered
        self._noise.add(reading.voltage_v)
        window.append(reading)
        insort(ordered, reading.voltage_v)
        allowed_v = (self._delta_v or _USUAL_FALL * reading.voltage_v) / _SIGMAS
        while len(window) > _FEWEST and (age_s := reading.time_s - window[0].time_s) > WINDOW_S:
            if age_s <= _LONGEST_WINDOW_S and self._noise.of_median(len(window) - 1) > allowed_v:
                break
            del ordered[bisect_left(ordered, window.popleft().voltage_v)]

    def _judge(self, time_s: float, median_v: float) -> str | None:
        seen = self._seen
        delta_v = self._delta_v or _USUAL_FALL * median_v
        scatter_v = self._noise.of_median(len(self._window))
        if median_v > seen.high_v + 1e-9:
            seen.high_v, seen.high_s = median_v, time_s
        if seen.peak_v is None or median_v > seen.peak_v + 1e-9:
            self._set_peak(time_s, median_v, restart=seen.peak_v is None)
        seen.trough_v = min(seen.trough_v, median_v)
        turned_up = median_v - seen.trough_v > max(delta_v / 4, 4 * scatter_v, 1.1 * self._step_v)
        is_low = self._cells is not None and median_v < _FULL_CELL_V * self._cells
        if seen.held_off:
            if time_s < (seen.started_s or 0.0) + self._hold_off_s:
                return None
            seen.held_off = False
            if self._hold_off_s and turned_up:
                self._set_peak(time_s, median_v, restart=True)
        if not seen.excused_until_s and self._is_on_hump(median_v, is_low):
            seen.excused_until_s = (seen.started_s or 0.0) + _HUMP_S
        if seen.excused_until_s:
            if (is_low or not turned_up) and time_s < seen.excused_until_s:
                return None
            seen.excused_until_s = 0.0
            self._set_peak(time_s, median_v, restart=True)
        if self._delta_v and self._has_fallen(time_s, median_v, delta_v, scatter_v):
            return "delta_v"
        return "plateau" if self._plateau_s and time_s - seen.high_s >= self._plateau_s else None

    def _is_on_hump(self, median_v: float, is_low: bool) -> bool:
        """A full pack may peak during the hold-off too, but not one that is low, or was low at rest."""
        seen, cells = self._seen, self._cells
        if not self._hold_off_s or seen.hump_is_judged or median_v > (seen.peak_v or 0.0) - 1e-9:
            return False
        # The median shows a peak late.
        if seen.peak_s > (seen.started_s or 0.0) + self._hold_off_s + WINDOW_S:
            return False
        began_low = bool(cells and seen.resting_v and seen.resting_v < _FULL_RESTING_CELL_V * cells)
        seen.hump_is_judged = is_low or began_low
        return seen.hump_is_judged

    def _has_fallen(self, time_s: float, median_v: float, delta_v: float, scatter_v: float) -> bool:
        seen = self._seen
        fall_v = (seen.peak_v or 0.0) - median_v
        if fall_v < min(max(delta_v, _SIGMAS * scatter_v), 3 * delta_v) - 1e-9:
            self._fallen_since_s = None
            return False
        current_a = middle(reading.current_a for reading in self._window)
        if current_a < seen.peak_a and not self._steady.is_near(current_a, seen.peak_a, _SLIP_SHARE):
            self._set_peak(time_s, median_v, restart=True)
            seen.excused_until_s = time_s + WINDOW_S
            return False
        if self._fallen_since_s is None:
            self._fallen_since_s = time_s
        must_last_s = max(
            seen.wary_s if self._fallen_since_s < seen.wary_until_s else 0.0,
            _ONE_STEP_S if fall_v < 1.1 * self._step_v else 0.0,
        )
        return time_s - max(self._fallen_since_s, seen.high_s) >= must_last_s

    def _set_peak(self, time_s: float, median_v: float, *, restart: bool) -> None:
        seen = self._seen
        seen.peak_v = seen.high_v = median_v
        seen.peak_s = seen.high_s = time_s
        seen.peak_a = middle(reading.current_a for reading in self._window)
        # While a fall is excused, the way up from its lowest point must stay in sight.
        if restart or not seen.excused_until_s:
            seen.trough_v = median_v
        self._fallen_since_s = None
