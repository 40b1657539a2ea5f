"""The voltage peak of a nickel charge, for `delta_v` and `plateau`.

Raw readings are as noisy as the fall that we look for, and sag whenever the current dips. So the rule looks at a
trailing median of the readings that were taken at the steady current.
"""

from bisect import bisect_left, insort
from collections import deque
from collections.abc import Mapping
from typing import Any

WINDOW_S = 100.0
# However slowly a log was sampled, a median of fewer would follow single readings.
_FEWEST = 5
_STEADY_SHARE = 0.05
# Another current that lasts this long is a new level, not a dip; the voltages before it no longer compare.
_NEW_LEVEL_S = 45.0
# The climb after an interruption is over when the median has not risen for this long.
_CLIMBED_AFTER_S = 120.0
# A nickel cell that is full shows more than this while it is being charged.
_FULL_CELL_V = 1.40
_SAVED = ("level_a", "voltage_v", "peak_v", "peak_s", "_trough_v", "_rebound_v", "_held_off")


class PeakTracker:
    def __init__(self, current_floor_a: float) -> None:
        self._floor_a = current_floor_a
        self.level_a: float | None = None
        self._unsteady: deque[tuple[float, float]] = deque(maxlen=400)
        self._held_off = True
        self._start_again()

    def add(self, time_s: float, voltage_v: float, current_a: float) -> bool:
        """True if the reading was used, and `voltage_v` is the median that it gave."""
        if not self._is_steady(time_s, current_a) or (self._window and time_s - self._window[-1][0] < 0.9):
            return False
        window, ordered = self._window, self._ordered
        window.append((time_s, voltage_v))
        insort(ordered, voltage_v)
        while len(window) > _FEWEST and time_s - window[0][0] > WINDOW_S:
            del ordered[bisect_left(ordered, window.popleft()[1])]
        count = len(ordered)
        if count < _FEWEST or time_s - window[0][0] < WINDOW_S / 2:
            return False
        self.voltage_v = median_v = (ordered[count // 2] + ordered[(count - 1) // 2]) / 2
        if self._climb and median_v > self._climb[0]:
            self._climb = (median_v, time_s)
        elif self._climb and time_s - self._climb[1] > _CLIMBED_AFTER_S:
            self._climb = None
        if self.peak_v is None or median_v > self.peak_v + 1e-9:
            self._set_peak(time_s)
        elif median_v < self._trough_v:
            self._trough_v, self._rebound_v = median_v, 0.0
        else:
            self._rebound_v = median_v - self._trough_v
        return True

    def end_hold_off(self, time_s: float, delta_v: float | None, cells: int | None) -> None:
        """Keep a peak seen during the hold-off if the pack was full; forget it if it was a stored cell's hump.

        After a hump the voltage turns up again, or lies lower than a full cell's. After a true peak it does neither.
        """
        if self._held_off and self.peak_v is not None:
            turned_up = self._rebound_v > (delta_v or 0.003 * self.voltage_v) / 4
            if self.voltage_v < self.peak_v and (
                turned_up or (cells and self.voltage_v < _FULL_CELL_V * cells)
            ):
                self._set_peak(time_s)
        self._held_off = False

    def interrupt(self, time_s: float) -> None:
        """After a rest the voltage starts low and takes minutes to climb back, which is no fall from the peak."""
        self._window.clear()
        self._ordered.clear()
        self._unsteady.clear()
        self._climb = None if self.peak_v is None else (0.0, time_s)

    @property
    def is_climbing_back(self) -> bool:
        return self._climb is not None

    def save(self) -> dict[str, Any]:
        return {name.lstrip("_"): getattr(self, name) for name in _SAVED}

    def restore(self, saved: Mapping[str, Any]) -> None:
        for name in _SAVED:
            setattr(self, name, saved[name.lstrip("_")])

    def _set_peak(self, time_s: float) -> None:
        self.peak_v, self.peak_s = self.voltage_v, time_s
        self._trough_v, self._rebound_v = self.voltage_v, 0.0

    def _start_again(self) -> None:
        self._window: deque[tuple[float, float]] = deque()
        self._ordered: list[float] = []
        # Since an interruption: the highest median, and when it came.
        self._climb: tuple[float, float] | None = None
        self.peak_v: float | None = None
        self.voltage_v = self.peak_s = self._trough_v = self._rebound_v = 0.0

    def _is_steady(self, time_s: float, current_a: float) -> bool:
        if current_a <= self._floor_a:
            self._unsteady.clear()
            return False
        level_a = self.level_a
        if level_a is not None and abs(current_a - level_a) <= max(_STEADY_SHARE * level_a, self._floor_a):
            self._unsteady.clear()
            return True
        unsteady = self._unsteady
        unsteady.append((time_s, current_a))
        if len(unsteady) >= 3 and time_s - unsteady[0][0] >= (10.0 if level_a is None else _NEW_LEVEL_S):
            recent = sorted(current for _, current in list(unsteady)[len(unsteady) // 2 :])
            self.level_a = recent[len(recent) // 2]
            unsteady.clear()
            self._start_again()
        return False
