"""A cell that collapses during a discharge, for `drop_threshold_voltage`."""

from collections import deque


class Collapse:
    """Sees the voltage fall by `drop_v` within `within_s`, at a steady load."""

    def __init__(self, drop_v: float, within_s: float, *, confirm: bool) -> None:
        self._drop_v, self._within_s, self._confirm = drop_v, within_s, confirm
        self._last: tuple[float, float, float] | None = None
        # Candidates for the highest voltage in the window; each is lower and later than the one before.
        self._highs: deque[tuple[float, float]] = deque()
        self._before_v = 0.0
        # After one low reading: the voltage that the next must stay under.
        self._under_v: float | None = None

    def add(self, time_s: float, voltage_v: float, current_a: float) -> bool:
        last, self._last = self._last, (time_s, voltage_v, current_a)
        highs = self._highs
        if last is None or abs(current_a - last[2]) > 0.3 * max(abs(current_a), abs(last[2])):
            # A change of load moves the voltage too.
            highs.clear()
            self._under_v, self._before_v = None, voltage_v
            return False
        if self._under_v is not None and voltage_v <= self._under_v:
            return True
        last_s, last_v, _ = last
        # Flanked by lower readings, a high one is wild, and falling from it is no collapse.
        high_v, self._before_v = min(last_v, max(self._before_v, voltage_v)), last_v
        if time_s - last_s > self._within_s:
            # Readings are further apart than the window, so only its share of their difference counts.
            high_v = voltage_v + (high_v - voltage_v) * self._within_s / (time_s - last_s)
            last_s = time_s - self._within_s
        while highs and highs[-1][1] <= high_v:
            highs.pop()
        highs.append((last_s, high_v))
        while time_s - highs[0][0] > self._within_s + 1e-6:
            highs.popleft()
        level_v = highs[0][1] - self._drop_v + 1e-9
        self._under_v = level_v if voltage_v <= level_v else None
        return self._under_v is not None and not self._confirm
