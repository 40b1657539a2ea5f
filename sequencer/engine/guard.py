"""The limits, held on every reading in every state."""

import math
from collections.abc import Callable

from sequencer.engine.signals import Fault, Sample
from sequencer.engine.watch import Watch
from sequencer.workflow.limits import charge_cap_ah
from sequencer.workflow.plan import Setup
from sequencer.workflow.units import Dimension, show

COLDEST_C, HOTTEST_C = -45.0, 150.0
# No battery here has thousands of volts or amperes; a meter's overflow code does.
_LARGEST = 5000.0
# Charging is never wholly efficient, so what is taken out makes room for this much more going in.
_ROOM_PER_AH_OUT = 1.5
_SENSOR_GRACE_S = 2.0
# A charger may keep a full battery topped up for weeks at up to this rate, in C.
_TRICKLE_RATE = 0.05

_ADVICE = {
    "max_voltage": "Check the number of cells, the supply's setting and the leads.",
    "min_voltage": "Check the leads, and the battery for a dead cell.",
    "max_temperature": "Let the battery cool, and find the cause before you use it again.",
    "min_charge_temperature": "Warm the battery before charging it.",
}


class Guard:
    def __init__(self, setup: Setup, ignored: Callable[[Watch, Sample], None]) -> None:
        self._setup, self._ignored = setup, ignored
        rig = setup.rig
        self._watches = []
        for key, limit in setup.limits.items():
            if key == "max_charge" or ("cell" in key and rig.cell_range_v is None):
                continue
            # A setpoint may equal its limit, so these allow for the meter's error. Other limits are passed, not met.
            slack = limit.value * 0.01 + rig.current_floor_a if "current" in key or "power" in key else 1e-9
            self._watches.append(Watch(key, limit.value + (slack if limit.is_ceiling else -slack), forgive=3))
        # Nearly every reading lies well inside all limits, which a few comparisons show.
        self._calm_v = self._span(-_LARGEST, _LARGEST, "voltage")
        self._calm_c = self._span(COLDEST_C, HOTTEST_C, "temperature", "charge_temperature")
        most_a = self._span(0.0, _LARGEST, "current")[1]
        self._calm_a = -most_a, self._span(0.0, most_a, "charge_current")[1]
        self._calm_w = self._span(0.0, math.inf, "power")[1]
        self._cap = setup.limits.get("max_charge")
        self._needs_probe = rig.temperature_step_c is not None and not rig.open_loop
        self._bad_since_s: float | None = None
        self._max_current_a = (setup.limit("max_current") or math.inf) * 1.5
        self._was_over_current = False
        # Put in since the battery was last emptied.
        self.filled_ah = 0.0
        # A limit has been crossed once, and the next reading will tell.
        self.in_doubt = False

    def is_calm(self, sample: Sample) -> bool:
        """True if this reading, like those before it, is believable and crosses no threshold."""
        voltage_v, current_a, temperature_c = sample[1:4]
        (low_v, high_v), (low_a, high_a), (low_c, high_c) = self._calm_v, self._calm_a, self._calm_c
        return (
            low_v < voltage_v < high_v
            and low_a < current_a < high_a
            and (not self._needs_probe if temperature_c is None else low_c < temperature_c < high_c)
            and abs(voltage_v * current_a) < self._calm_w
            and self._bad_since_s is None
            and not (self.in_doubt or self._was_over_current or sample.cells)
        )

    def impossible(self, sample: Sample) -> str | None:
        """Why this reading cannot be believed, if it cannot. The comparisons are all false for NaN."""
        if not -_LARGEST < sample.voltage_v < _LARGEST:
            return f"a voltage of {sample.voltage_v:g} V is impossible"
        if not -_LARGEST < sample.current_a < _LARGEST:
            return f"a current of {sample.current_a:g} A is impossible"
        return None

    def probe_problem(self, sample: Sample) -> str | None:
        if sample.temperature_c is None:
            return "the temperature probe gives no reading" if self._needs_probe else None
        if not COLDEST_C < sample.temperature_c < HOTTEST_C:
            return f"a temperature of {sample.temperature_c:g} °C is impossible"
        return None

    def sensor_fault(self, problem: str | None, time_s: float) -> Fault | None:
        """A bad reading is passed over; bad readings that go on are a fault."""
        if problem is None:
            self._bad_since_s = None
        elif self._bad_since_s is None:
            self._bad_since_s = time_s
        elif time_s - self._bad_since_s >= _SENSOR_GRACE_S:
            return Fault("sensor", f"{problem}. Check the sensor and its plug.")
        return None

    def is_spike(self, current_a: float) -> bool:
        """The first reading far beyond the current limit must not add to the charge."""
        over = abs(current_a) > self._max_current_a
        spike, self._was_over_current = over and not self._was_over_current, over
        return spike

    def check(self, sample: Sample, moved_ah: float, charging: bool) -> Fault | None:
        self.in_doubt = False
        for watch in self._watches:
            exempt = watch.key == "min_charge_temperature" and not charging
            if watch.fires(sample._replace(temperature_c=HOTTEST_C) if exempt else sample, self._ignored):
                advice = _ADVICE.get(watch.key, "Find the cause before you run it again.")
                return Fault(
                    "limit", f"{watch.describe(sample)}, beyond {self._setup.limits[watch.key]}. {advice}"
                )
            if watch.first is not None:
                self.in_doubt = True
        return self.count(sample, moved_ah)

    def count(self, sample: Sample, moved_ah: float) -> Fault | None:
        """Holds the cap on the charge put in."""
        if moved_ah <= 0:
            self.filled_ah = max(0.0, self.filled_ah + moved_ah * _ROOM_PER_AH_OUT)
            return None
        battery = self._setup.battery
        if sample.phase == "trickle" and battery and sample.current_a <= _TRICKLE_RATE * battery.capacity_ah:
            return None
        self.filled_ah += moved_ah
        if self._cap is None or self.filled_ah <= self._cap.value:
            return None
        # The reading may be a little above a setpoint of C/10.
        if self.filled_ah <= charge_cap_ah(self._cap, sample.current_a * 0.95, self._setup.battery):
            return None
        return Fault(
            "limit",
            f"{show(self.filled_ah, Dimension.CHARGE)} went in since the battery was last emptied, beyond "
            f"{self._cap}. The end of the charge was missed, or the battery's capacity is given too low.",
        )

    def _span(self, low: float, high: float, *quantities: str) -> tuple[float, float]:
        levels = {watch.key: watch.level for watch in self._watches}
        return (
            max(low, *(levels.get(f"min_{quantity}", low) for quantity in quantities)),
            min(high, *(levels.get(f"max_{quantity}", high) for quantity in quantities)),
        )
