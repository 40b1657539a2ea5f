"""Measures how strongly a source answers a current, and chooses a gain from that.

A *shortfall* is the error, signed so that more current lessens it. A *slope* is how much an ampere lessens it: the
source's resistance when a voltage is held, and about its voltage when a power is.
"""

import math

# Each stair goes this share of the way to the least that the final current can be.
_REACH = 0.88
# With this share of the shortfall gone, the slope is known well enough, and near enough to where it matters.
_ENOUGH = 0.6
# A battery that is recovering from an earlier step hides some of its sag, so no one reading is trusted far.
_MOST_GROWTH = 20.0
# An integrator behind a delay does not overshoot while gain × slope × delay is below 1/e. The delay that a rig
# states is its worst, so this is a little more.
_GAIN_SLOPE_DELAY = 0.5
# A faster loop would only chase noise.
_LEAST_DELAY_S = 0.5


class Probe:
    """A staircase of currents that stays below the final one on any source that is a straight line."""

    def __init__(
        self, current_a: float, shortfall: float, noise: float, slopes: tuple[float, float], first_a: float
    ) -> None:
        """`slopes` are the least and the most to expect. The first stair is no higher than `first_a`."""
        self._base_a = self._current_a = current_a
        self._shortfall, self._noise, self._most_rise_a = shortfall, noise, first_a
        # `slope` errs on the steep side, which makes for small stairs and a gentle gain.
        self._least_slope, self.slope = slopes
        self._gained = 0.0

    @property
    def is_rough(self) -> bool:
        """The answer was lost in the noise, so the slope may be far less than `slope`."""
        return self._gained < 2 * self._noise

    def measure(self, shortfall: float) -> None:
        """From a settled reading on the present stair."""
        rise_a = self._current_a - self._base_a
        self._gained = max(self._shortfall - shortfall, 0.0)
        self.slope = max((self._gained + self._noise) / rise_a, self._least_slope)
        self._most_rise_a = rise_a * _MOST_GROWTH

    def next_a(self, most_a: float, step_a: float) -> float | None:
        """The next stair, in whole steps of `step_a`; None once another would tell nothing new."""
        rise_a = min(_REACH * self._shortfall / self.slope, self._most_rise_a, most_a - self._base_a)
        rise_a = math.floor(rise_a / step_a + 1e-6) * step_a
        if self._gained >= _ENOUGH * self._shortfall or rise_a <= 1.1 * (self._current_a - self._base_a):
            return None
        self._current_a = self._base_a + rise_a
        return self._current_a


def integral_gain(slope: float, delay_s: float) -> float:
    """Its magnitude. A source answers at once, so there is no lag for P or D to cancel, only noise to pass on."""
    return _GAIN_SLOPE_DELAY / (slope * max(delay_s, _LEAST_DELAY_S))
