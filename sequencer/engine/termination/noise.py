"""How noisy a series of readings is, so that a rule can look at more of them where it must."""

from collections import deque
from collections.abc import Iterable
from math import sqrt

_KEPT = 60
# Of fewer than this, most may come from the bends at switch-on, so only the smaller ones are believed.
_TRUSTED = 12
_FEWEST = 5
# The median size of a third difference of Gaussian noise, and the scatter of a median, in standard deviations.
_JERK_SIGMAS = 0.6745 * sqrt(20)
_MEDIAN_SIGMAS = 1.25


def middle(values: Iterable[float]) -> float:
    """A median that is one of the values, so it is never half a step of a coarse instrument."""
    ordered = sorted(values)
    return ordered[(len(ordered) - 1) // 2]


class Noise:
    """From third differences, which a smooth curve hardly moves; by their median, which a wild reading does not."""

    def __init__(self) -> None:
        self._last: deque[float] = deque(maxlen=4)
        self._jerks: deque[float] = deque(maxlen=_KEPT)
        self._count = 0
        self._sigma = 0.0

    def add(self, value: float) -> None:
        last, jerks = self._last, self._jerks
        last.append(value)
        if len(last) < 4:
            return
        jerks.append(abs(last[3] - last[0] + 3 * (last[1] - last[2])))
        self._count += 1
        if _FEWEST <= self._count < _KEPT or self._count % 10 == 0:
            self._sigma = sorted(jerks)[len(jerks) // (2 if len(jerks) >= _TRUSTED else 3)] / _JERK_SIGMAS

    def of_median(self, count: int) -> float:
        """The standard deviation of a median of so many readings."""
        return _MEDIAN_SIGMAS * self._sigma / sqrt(count)
