"""How fast a battery warms, for `temperature_rise`."""

from collections import deque

from sequencer.engine.termination.noise import Noise, middle

_SMOOTHING_S = 30.0
_FEWEST = 3
_SHORTEST_SPAN_S, _LONGEST_SPAN_S = 60.0, 600.0
# The rise that ends the charge is at least this many steps of the probe, and this many times the scatter.
_STEPS, _SIGMAS = 2.5, 10.0


class WarmingRate:
    """Compares two short medians a minute apart; further apart where the probe is coarse or noisy."""

    def __init__(self, threshold_c_per_min: float, step_c: float) -> None:
        self._seconds_per_c = 60 / threshold_c_per_min
        self._step_c = step_c
        self._noise = Noise()
        self._recent: deque[tuple[float, float]] = deque()
        self._smoothed: deque[tuple[float, float]] = deque()

    def add(self, time_s: float, temperature_c: float) -> float | None:
        """In °C/min, once there are enough readings."""
        recent, smoothed = self._recent, self._smoothed
        if recent and time_s - recent[-1][0] < 0.9:
            return None
        self._noise.add(temperature_c)
        recent.append((time_s, temperature_c))
        while len(recent) > _FEWEST and time_s - recent[0][0] > _SMOOTHING_S:
            recent.popleft()
        if len(recent) < _FEWEST or time_s - recent[0][0] < _SMOOTHING_S / 3:
            return None
        now_s, now_c = recent[(len(recent) - 1) // 2][0], middle(value for _, value in recent)
        smoothed.append((now_s, now_c))
        noisy_s = _SIGMAS * self._noise.of_median(len(recent)) * self._seconds_per_c
        coarse_s = _STEPS * self._step_c * self._seconds_per_c
        span_s = max(_SHORTEST_SPAN_S, coarse_s + min(noisy_s, _LONGEST_SPAN_S))
        while len(smoothed) > 1 and now_s - smoothed[1][0] >= span_s:
            smoothed.popleft()
        then_s, then_c = smoothed[0]
        return (now_c - then_c) / (now_s - then_s) * 60 if now_s - then_s >= span_s else None
