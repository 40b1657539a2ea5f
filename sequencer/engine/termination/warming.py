"""How fast a battery warms, for `temperature_rise`."""

from collections import deque
from statistics import median

_SMOOTHING = 5


class WarmingRate:
    def __init__(self, threshold_c_per_min: float, step_c: float) -> None:
        # On a probe that reads whole degrees, one step within a minute would pass for 1 °C/min.
        self._span_s = max(60.0, 2.5 * step_c / threshold_c_per_min * 60)
        self._recent: deque[tuple[float, float]] = deque(maxlen=_SMOOTHING)
        self._smoothed: deque[tuple[float, float]] = deque()

    def add(self, time_s: float, temperature_c: float) -> float | None:
        """In °C/min, once there are enough readings."""
        recent, smoothed = self._recent, self._smoothed
        if recent and time_s - recent[-1][0] < 0.9:
            return None
        recent.append((time_s, temperature_c))
        if len(recent) < _SMOOTHING:
            return None
        smoothed.append((recent[_SMOOTHING // 2][0], median(value for _, value in recent)))
        now_s, now_c = smoothed[-1]
        while len(smoothed) > 1 and now_s - smoothed[1][0] >= self._span_s:
            smoothed.popleft()
        then_s, then_c = smoothed[0]
        return (now_c - then_c) / (now_s - then_s) * 60 if now_s - then_s >= self._span_s else None
