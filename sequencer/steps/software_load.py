"""Constant power, resistance and voltage, made by moving the current of a load that stays in CC.

It makes one move, waits until the readings show it, and only then makes the next. So however slow the load is, the
delay cannot make it swing.
"""

import math

from sequencer.engine.signals import EPSILON_S, Sample
from sequencer.steps.demand import Demand
from sequencer.workflow.plan import Setup

# The share of a voltage error that one move takes out. It is stable until the source is 3 times softer than thought.
_GAIN = 0.6
# For this many moves after switch-on, the fall from open circuit still tells the source's resistance.
_LEARNING_MOVES = 4
_PROBE_A = 0.2


class SoftwareLoad:
    def __init__(self, setup: Setup, open_v: float) -> None:
        rig = self._rig = setup.rig
        self._pause_s = (rig.load.settle_s if rig.load else 0.0) + rig.reading_period_s
        self._most_w = min(
            setup.limit("max_power") or math.inf, rig.load.max_power_w if rig.load else math.inf
        )
        self._open_v = self._last_v = self._believed_v = open_v
        self._is_battery = setup.battery is not None
        self._moves = 0
        self._next_move_s = 0.0
        self._error_v = self._moved_a = 0.0
        self._demand, self._held_v, self._ceiling_a = Demand("cc", 0.0), 0.0, math.inf
        self.source_ohm = 0.0
        self.current_a = 0.0
        # The voltage to hold is what sets the current now.
        self.holds_voltage = False

    def aim(self, demand: Demand, held_v: float | None, ceiling_a: float, least_probe_a: float) -> None:
        """Sets `current_a` for a start or for new settings. While it holds a voltage, it goes on from where it is."""
        self._demand, self._held_v, self._ceiling_a = demand, held_v or 0.0, ceiling_a
        wanted_a = self._most_a(self._believed_v, self.current_a)
        if demand.mode == "cv" or self._open_v <= self._held_v:
            self.holds_voltage = True
        if self.holds_voltage:
            wanted_a = min(wanted_a, self.current_a or max(_PROBE_A, least_probe_a))
        elif demand.mode == "cr" and not (self.current_a or self._is_battery):
            # Until its resistance is known, a soft source would collapse under the open-circuit V/R.
            wanted_a = min(wanted_a, max(wanted_a / 10, least_probe_a))
        self.current_a = self._settable(wanted_a)
        self._next_move_s, self._error_v = math.inf, 0.0

    def follow(self, sample: Sample, now_s: float) -> bool:
        """Give it each settled reading. True if `current_a` has changed."""
        last_v, self._last_v = self._last_v, sample.voltage_v
        flowing_a = -sample.current_a
        if self._next_move_s == math.inf:
            self._next_move_s = now_s + self._rig.reading_period_s / 2
        if now_s + EPSILON_S < self._next_move_s:
            return False
        if flowing_a < 0.1 * self.current_a and self.current_a >= 4 * self._rig.current_floor_a:
            # A cable is off. Backing away would turn that into a taper, and hide it.
            return False
        voltage_v = sample.voltage_v
        if self._pause_s and abs(last_v - self._believed_v) < abs(voltage_v - self._believed_v):
            # Of two readings, a wild one is the further from where we were.
            voltage_v = last_v
        self._believed_v = voltage_v
        self._learn(voltage_v, flowing_a)
        wanted_a = self._most_a(voltage_v, flowing_a)
        if self._held_v:
            holding_a = self._holding_a(voltage_v, flowing_a)
            self.holds_voltage = holding_a < wanted_a
            wanted_a = min(wanted_a, holding_a)
        self._moved_a = self._settable(wanted_a) - self.current_a
        if abs(self._moved_a) < max(self._rig.current_step_a / 2, 0.001 * self.current_a):
            return False
        self.current_a = self._settable(wanted_a)
        self._next_move_s = now_s + self._pause_s
        return True

    def _learn(self, voltage_v: float, flowing_a: float) -> None:
        if self._moves < _LEARNING_MOVES:
            self._moves += 1
            # Erring by two counts towards a softer source makes the moves too small, never too large.
            fall_v = max(0.0, self._open_v - voltage_v) + 2 * self._rig.voltage_step_v
            self.source_ohm = fall_v / max(flowing_a, self._rig.current_floor_a)

    def _most_a(self, voltage_v: float, flowing_a: float) -> float:
        demand = self._demand
        if demand.mode == "cr":
            # Plain V/R would swing on a source with more resistance than the load.
            wanted_a = (voltage_v + flowing_a * self.source_ohm) / (demand.value + self.source_ohm)
        else:
            wanted_a = demand.current_at(voltage_v)
        if demand.mode == "cv":
            wanted_a = self._most_w / max(voltage_v, 0.01)
        return min(wanted_a, self._ceiling_a)

    def _holding_a(self, voltage_v: float, flowing_a: float) -> float:
        error_v = voltage_v - self._held_v
        swung = error_v * self._error_v < 0 and abs(error_v) > 0.5 * abs(self._error_v)
        if (
            swung
            and abs(self._moved_a) > 0.05 * self.current_a
            and abs(error_v) > 2 * self._rig.voltage_step_v
        ):
            self.source_ohm *= 2
        self._error_v = error_v
        # A source that cannot give the set current must not wind it up.
        from_a = self.current_a if flowing_a > 0.8 * self.current_a else flowing_a
        return max(from_a + _GAIN * error_v / self.source_ohm, from_a / 2)

    def _settable(self, current_a: float) -> float:
        step_a = self._rig.current_step_a
        return round(max(1, math.floor(current_a / step_a + 1e-6)) * step_a, 9)
