"""One step being run: its clock, its totals, the common end conditions, and whether its current really flows."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from sequencer.engine.results import StepResult
from sequencer.engine.signals import EPSILON_S, Fault, Sample
from sequencer.engine.step import Step
from sequencer.engine.watch import QUANTITIES, Watch
from sequencer.workflow.keys import keys_of
from sequencer.workflow.plan import Ends, StepPlan
from sequencer.workflow.units import amps, volts

# How long a current must be missing before that is a fault.
_STARVED_FOR_S = 1.5
_SAVED = ("number", "cycle", "start_s", "start_v", "end_v", "net_ah", "net_wh", "coldest_c", "hottest_c")


def _spread_v(sample: Sample) -> float:
    voltages_v = [cell.voltage_v for cell in sample.cells]
    return round(max(voltages_v) - min(voltages_v), 6)


class Execution:
    def __init__(
        self,
        step: Step[Any],
        number: int,
        cycle: int | None,
        now_s: float,
        ignored: Callable[[Watch, Sample], None],
    ) -> None:
        self.step, self.number, self.cycle = step, number, cycle
        self.start_s = now_s
        self.start_v = self.end_v = step.sample.voltage_v
        self.net_ah = self.net_wh = 0.0
        self.coldest_c = self.hottest_c = step.sample.temperature_c
        # An end condition has been met once, and the next reading will tell.
        self.in_doubt = False
        self._ignored = ignored
        self._zero_s = now_s
        self._closed_loop = not step.rig.open_loop
        self._least_expected_a = 4 * step.rig.current_floor_a
        self._starved_since_s: float | None = None
        self._current_has_risen = False
        if step.sample.cells:
            step.details["start_spread_v"] = _spread_v(step.sample)
        self._arm()

    def begin(self, now_s: float) -> None:
        """At the start, and again after each interruption."""
        self._zero_s = now_s - self.step.elapsed_s
        self._starved_since_s = None
        self._arm()
        self.step.trigger("begin")

    def interrupt(self) -> None:
        step = self.step
        step.wake_at_s, step.masked, step.settled, step.question = math.inf, False, False, None
        self._starved_since_s, self.in_doubt = None, False
        step.trigger("interrupted")

    def retune(self, plan: StepPlan[Any], *, running: bool) -> None:
        step = self.step
        changed = (step.settings, step.ends) != (plan.settings, plan.ends)
        step.plan, step.settings, step.ends = plan, plan.settings, plan.ends
        if changed:
            self._arm()
            if running:
                step.retune()

    def count(self, moved_ah: float, moved_wh: float) -> None:
        step = self.step
        if step.BOTH_WAYS:
            step.charge_ah += abs(moved_ah)
            step.energy_wh += abs(moved_wh)
            step.moved(moved_ah, moved_wh)
        elif step.DIRECTION == 0:
            self.net_ah += moved_ah
            self.net_wh += moved_wh
            step.charge_ah, step.energy_wh = abs(self.net_ah), abs(self.net_wh)
        elif moved_ah * step.DIRECTION > 0:
            step.charge_ah += abs(moved_ah)
            step.energy_wh += abs(moved_wh)

    @property
    def deadline_s(self) -> float:
        return self._zero_s + min(self.step.wake_at_s, self.step.ends.timeout_s or math.inf)

    def run_clock(self, now_s: float) -> None:
        step = self.step
        step.elapsed_s = elapsed_s = now_s - self._zero_s
        if elapsed_s + EPSILON_S >= step.wake_at_s and step.end is None:
            step.wake_at_s = math.inf
            step.wake()
        if step.ends.timeout_s is not None and elapsed_s + EPSILON_S >= step.ends.timeout_s:
            step.finish("timeout")

    def observe(self, now_s: float, sample: Sample, settled: bool) -> Fault | None:
        step, ends = self.step, self.step.ends
        step.sample, step.settled, step.elapsed_s = sample, settled, now_s - self._zero_s
        self.end_v = sample.voltage_v
        if (temperature_c := sample.temperature_c) is not None:
            if self.hottest_c is None or temperature_c > self.hottest_c:
                self.hottest_c = temperature_c
            if self.coldest_c is None or temperature_c < self.coldest_c:
                self.coldest_c = temperature_c
        if sample.tripped:
            return self._tripped(sample)
        if settled and self._closed_loop:
            expected_a = step.expected_current_a(sample)
            if expected_a < self._least_expected_a or sample.current_a * step.DIRECTION > 0.1 * expected_a:
                self._starved_since_s = None
            elif self._starved_since_s is None:
                self._starved_since_s = sample.time_s
            elif sample.time_s - self._starved_since_s >= _STARVED_FOR_S:
                return self.starvation(sample)
        # With a cable off, the voltage and the current say nothing about the battery.
        blind = step.masked or self._starved_since_s is not None
        self.in_doubt = self._starved_since_s is not None
        for watch in self._watches:
            if (blind and "temperature" not in watch.key) or (
                watch.key == "min_current" and not self._current_is_armed(watch, sample, settled)
            ):
                watch.first = None
            elif watch.fires(sample, self._ignored):
                step.finish(watch.key)
            elif watch.first is not None:
                self.in_doubt = True
        if ends.max_charge_ah is not None and step.charge_ah >= ends.max_charge_ah - 1e-9:
            step.finish("max_charge")
        if ends.max_energy_wh is not None and step.energy_wh >= ends.max_energy_wh - 1e-9:
            step.finish("max_energy")
        if step.end is None:
            step.observe(sample)
        return None

    def starvation(self, sample: Sample) -> Fault | None:
        if self._starved_since_s is None:
            return None
        return Fault(
            "interrupted_current",
            f"the current was interrupted: {amps(abs(sample.current_a))} flows where "
            f"{amps(self.step.expected_current_a(sample))} should, at {volts(sample.voltage_v)}. Check the power "
            "leads and the fuse; the battery's own protection may also have cut out.",
        )

    def conclude(self) -> None:
        step = self.step
        step.question = None
        step.conclude()
        if self.coldest_c is not None and self.hottest_c is not None:
            step.details |= {
                "min_temperature_c": round(self.coldest_c, 2),
                "max_temperature_c": round(self.hottest_c, 2),
            }
        if step.sample.cells:
            step.details["end_spread_v"] = _spread_v(step.sample)
            if step.end in ("min_cell_voltage", "max_cell_voltage"):
                step.details["end_cell"] = QUANTITIES[step.end].cell(step.sample)
        if step.state != "done":
            step.trigger("ended")

    def result(self) -> StepResult:
        step = self.step
        return StepResult(
            self.number,
            step.TYPE,
            step.plan.heading.name,
            self.cycle,
            step.DIRECTION,
            round(self.start_s, 3),
            self._settings,
            step.end,
            round(step.elapsed_s, 3),
            round(step.charge_ah, 9),
            round(step.energy_wh, 9),
            round(self.start_v, 6),
            round(self.end_v, 6),
            dict(step.details),
        )

    def save(self, own: Mapping[str, Any]) -> dict[str, Any]:
        """`own` is what the step's `save` gave."""
        step = self.step
        return {name: getattr(self, name) for name in _SAVED} | {
            "id": step.plan.id,
            "totals": [step.elapsed_s, step.charge_ah, step.energy_wh],
            # A step that was cut short goes on when its run is resumed.
            "end": None if step.end in ("aborted", "stopped") else step.end,
            "details": {name: value for name, value in step.details.items() if name != "cause"},
            "own": own,
        }

    def restore(self, saved: Mapping[str, Any]) -> None:
        for name in _SAVED:
            setattr(self, name, saved[name])
        step = self.step
        step.elapsed_s, step.charge_ah, step.energy_wh = saved["totals"]
        step.end, step.details = saved["end"], dict(saved["details"])
        step.restore(saved["own"])

    def _arm(self) -> None:
        ends = self.step.ends
        self._settings = str(self.step.plan)
        self._watches = [
            Watch(key.name, level, ends.debounce_s)
            for name, key in keys_of(Ends).items()
            if key.name in QUANTITIES and (level := getattr(ends, name)) is not None
        ]

    def _current_is_armed(self, watch: Watch, sample: Sample, settled: bool) -> bool:
        if self._closed_loop:
            return settled and not self.step.ramping
        # A log does not say when its output had settled; a current that has not yet risen is no taper.
        self._current_has_risen |= sample.current_a * (self.step.DIRECTION or sample.current_a) > watch.level
        return self._current_has_risen

    def _tripped(self, sample: Sample) -> Fault | None:
        step = self.step
        if sample.voltage_v < 0.2 * self.start_v:
            return Fault(
                "interrupted_current",
                f"the current was interrupted: the voltage fell to {volts(sample.voltage_v)}, and {sample.tripped}. "
                "Check the power leads and the fuse; the battery's own protection may also have cut out.",
            )
        if step.output.role == "load" and any(w.key == "min_voltage" and w.first for w in self._watches):
            # The battery fell through our end voltage so fast that the load's cut-off acted before our second reading.
            step.finish("min_voltage")
            return None
        return Fault(
            "instrument_protection",
            f"{sample.tripped}, at {volts(sample.voltage_v)}. Find the cause before you run it again.",
        )
