"""Tells a control loop that keeps swinging from one that settles, drifts or is only noisy."""

import math
from collections import deque

_SWINGS = 6
# Of the current.
_LEAST_SHARE = 0.05
# Swings that shrink to less than this share within two periods are dying away.
_SUSTAINED_SHARE = 0.7
# Turns that are further apart than this follow the source.
_MOST_READINGS_PER_SWING = 60


class Oscillation:
    def __init__(self, least_swing_a: float, noise: float) -> None:
        """`noise` is that of the measured value."""
        self._least_swing_a, self._noise = least_swing_a, noise
        self._swings_a: deque[float] = deque(maxlen=_SWINGS)
        self._direction = 1
        self._turn_a = self._extreme_a = 0.0
        self._lowest, self._highest = math.inf, -math.inf
        self._readings = 0

    def add(self, current_a: float, measured: float) -> float | None:
        """The swing of the current from peak to peak, once in every few periods of a sustained oscillation."""
        self._readings += 1
        self._lowest, self._highest = min(self._lowest, measured), max(self._highest, measured)
        back_a = (self._extreme_a - current_a) * self._direction
        if back_a <= 0:
            self._extreme_a = current_a
        if back_a <= max(self._least_swing_a, _LEAST_SHARE * self._extreme_a):
            return None
        swings_a = self._swings_a
        swings_a.append(abs(self._extreme_a - self._turn_a))
        if self._readings > _MOST_READINGS_PER_SWING:
            swings_a.clear()
        # The measured value lags, so it is judged over all the swings together.
        if len(swings_a) <= 1:
            self._lowest = self._highest = measured
        self._turn_a, self._extreme_a = self._extreme_a, current_a
        self._direction, self._readings = -self._direction, 0
        if len(swings_a) < _SWINGS:
            return None
        swing_a, spread = swings_a[-1], self._highest - self._lowest
        sustained = swing_a + swings_a[-2] >= _SUSTAINED_SHARE * (swings_a[0] + swings_a[1])
        swings_a.clear()
        return swing_a if sustained and spread > 3 * self._noise else None
