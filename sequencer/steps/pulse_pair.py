"""Reads a battery at the end of two pulses, and works out its resistance. `ir` and `discharge` both use it."""

import math
from dataclasses import dataclass

from sequencer.engine.signals import EPSILON_S, Sample
from sequencer.steps.pulse_settings import Pulse
from sequencer.workflow.rig import Rig

# An uncertainty of this share of the result swamps it.
_SWAMPS = 0.25
# How many more readings a pulse is held for when its last one looks wrong.
_MOST_RETRIES = 2
# Longer than the engine takes to report a current that is missing.
_WAIT_FOR_CURRENT_S = 3.0


@dataclass(frozen=True)
class Resistance:
    ohm: float
    uncertainty_ohm: float

    @property
    def is_swamped(self) -> bool:
        return self.uncertainty_ohm >= _SWAMPS * self.ohm

    def __str__(self) -> str:
        decimals = max(0, 1 - math.floor(math.log10(self.uncertainty_ohm * 1000)))
        return f"{self.ohm * 1000:.{decimals}f} ± {self.uncertainty_ohm * 1000:.{decimals}f} mΩ"


def resistance_between(first: Sample, second: Sample, rig: Rig) -> Resistance | None:
    """None if the two currents cannot be told apart."""
    rise_a = first.current_a - second.current_a
    if abs(rise_a) < 2 * rig.current_floor_a:
        return None
    ohm = (first.voltage_v - second.voltage_v) / rise_a
    error_v = _error(rig.voltage_accuracy, rig.voltage_step_v, first.voltage_v, second.voltage_v)
    error_a = _error(rig.current_accuracy, rig.current_step_a, first.current_a, second.current_a)
    return Resistance(ohm, math.hypot(error_v, ohm * error_a) / abs(rise_a))


def _error(accuracy: tuple[float, float], step: float, *readings: float) -> float:
    """Of the difference between two readings, which is never better than a count on each."""
    return max(accuracy[0] * max(map(abs, readings)) + accuracy[1], 2 * step)


class PulseReader:
    """Picks the reading that ends one pulse: the first settled one once the pulse has lasted its time."""

    def __init__(self, pulse: Pulse, began_s: float, before: Sample, rig: Rig) -> None:
        self.pulse = pulse
        self._began_s, self._before_v, self._rig = began_s, before.voltage_v, rig
        self._last: Sample | None = None
        self._retries = 0

    def is_ended_by(self, sample: Sample, now_s: float) -> bool:
        """Give it each settled reading. `now_s` is on the same clock as `began_s`."""
        last, self._last = self._last, sample
        # A slow link starts the pulse late, and that must not shorten it.
        over_s = min(now_s - self._began_s, sample.time_s - sample.applied_s) - self.pulse.time_s
        if over_s < -EPSILON_S:
            return False
        if self.pulse.current_a and -sample.current_a < 0.1 * self.pulse.current_a:
            return over_s >= _WAIT_FOR_CURRENT_S
        self._retries += 1
        return self._retries > _MOST_RETRIES or self._is_steady(sample, last)

    def _is_steady(self, sample: Sample, last: Sample | None) -> bool:
        rig = self._rig
        if not rig.reading_period_s:
            return True
        wanted_a = self.pulse.current_a if last is None else -last.current_a
        if abs(sample.current_a + wanted_a) > 0.02 * wanted_a + 2 * rig.current_floor_a:
            return False
        if last is None:
            return True
        drift_v = 0.05 * abs(last.voltage_v - self._before_v) + 3 * rig.voltage_step_v
        return abs(sample.voltage_v - last.voltage_v) <= drift_v
