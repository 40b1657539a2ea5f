"""Picks out the readings of a charge that were taken at its steady current. Only their voltages compare."""

from typing import NamedTuple

from sequencer.engine.termination.noise import middle

_STEADY_SHARE = 0.05
# Under this share of the level, the charger is pausing or has finished.
_PAUSE_SHARE = 0.1
# Another current that lasts this long is a new level, not a dip.
_NEW_LEVEL_S = 45.0
_FIRST_LEVEL_S = 10.0
_CLOSEST_S = 0.9
# No full cell falls by this share from one reading to the next. A charger that has just paused may log such a
# voltage beside its full current, and a slow logger may catch that row every time.
_CLIFF_SHARE = 0.02


class Reading(NamedTuple):
    time_s: float
    voltage_v: float
    current_a: float


class SteadyCurrent:
    def __init__(self, floor_a: float) -> None:
        self._floor_a = floor_a
        self.level_a: float | None = None
        # How long the current was away before the readings that `add` last gave.
        self.away_s = 0.0
        self._others: list[Reading] = []
        self._left_s: float | None = None
        self._last_s = -_CLOSEST_S
        self._flowing_v = 0.0

    def add(self, reading: Reading) -> list[Reading]:
        """This reading if it is steady; those that made a new level, if it completes one; else none."""
        time_s, voltage_v, current_a = reading
        if time_s - self._last_s < _CLOSEST_S:
            return []
        self._last_s = time_s
        others, level_a = self._others, self.level_a
        flows = current_a > max(self._floor_a, _PAUSE_SHARE * (level_a or 0.0))
        if flows:
            before_v, self._flowing_v = self._flowing_v, voltage_v
            if voltage_v < before_v * (1 - _CLIFF_SHARE):
                return []
        if level_a is not None and self.is_near(current_a, level_a):
            self.away_s = 0.0 if self._left_s is None else time_s - self._left_s
            self._left_s = None
            others.clear()
            return [reading]
        if self._left_s is None:
            self._left_s = time_s
        if not flows:
            if others and time_s - others[-1].time_s > 2 * _NEW_LEVEL_S:
                others.clear()
            return []
        others.append(reading)
        if len(others) < 3 or time_s - others[0].time_s < (_NEW_LEVEL_S if level_a else _FIRST_LEVEL_S):
            return []
        self.level_a = middle(other.current_a for other in others[len(others) // 2 :])
        self.away_s, self._left_s, self._others = 0.0, None, []
        return [other for other in others if self.is_near(other.current_a, self.level_a)]

    def is_near(self, current_a: float, level_a: float, share: float = _STEADY_SHARE) -> bool:
        return abs(current_a - level_a) <= max(share * level_a, self._floor_a)

    def expect(self, current_a: float) -> None:
        """The current has been set so low that it would pass for a pause."""
        if self.level_a and current_a <= 2 * _PAUSE_SHARE * self.level_a:
            self.level_a = None
