"""`discharge`: constant current, power or resistance."""

import math
from dataclasses import dataclass
from typing import Literal

from sequencer.engine.backstops import load_output
from sequencer.engine.signals import Sample
from sequencer.engine.step import Step
from sequencer.engine.termination.collapse import Collapse
from sequencer.workflow.keys import key
from sequencer.workflow.plan import Setup, StepPlan
from sequencer.workflow.step_check import StepCheck
from sequencer.workflow.units import Dimension, amps, volts


@dataclass(frozen=True)
class DischargeSettings:
    current_a: float | None = key("current", Dimension.CURRENT, "Constant current.", setpoint=True, live=True)
    power_w: float | None = key("power", Dimension.POWER, "Constant power.", setpoint=True, live=True)
    resistance_ohm: float | None = key(
        "resistance", Dimension.RESISTANCE, "Constant resistance.", setpoint=True, live=True
    )
    drop_v: float | None = key(
        "drop_threshold_voltage",
        Dimension.VOLTAGE,
        "Ends when the voltage falls this much within drop_threshold_time.",
    )
    drop_s: float | None = key("drop_threshold_time", Dimension.TIME, "The time for drop_threshold_voltage.")
    hold_off_s: float = key(
        "hold_off",
        Dimension.TIME,
        "The drop is not looked for in this time after switch-on.",
        default=10.0,
        low=0,
    )

    @property
    def demand(self) -> tuple[Literal["cc", "cp", "cr"], float]:
        if self.power_w:
            return "cp", self.power_w
        return ("cr", self.resistance_ohm) if self.resistance_ohm else ("cc", self.current_a or 0.0)

    def current_at(self, voltage_v: float) -> float:
        mode, value = self.demand
        return value if mode == "cc" else value / max(voltage_v, 0.01) if mode == "cp" else voltage_v / value


class Discharge(Step[DischargeSettings]):
    TYPE = "discharge"
    SETTINGS = DischargeSettings
    ROLE = "load"
    DIRECTION = -1
    TRANSITIONS = (
        # trigger, from, to
        ("begin", "ready", "switching_on"),
        ("flowing", "switching_on", "discharging"),
    )

    _collapse: Collapse | None = None
    _watch_from_s = 0.0
    _loaded_v = 0.0

    @classmethod
    def check(cls, check: StepCheck[DischargeSettings]) -> None:
        settings, ends, battery = check.settings, check.ends, check.battery
        given = {
            "current": settings.current_a,
            "power": settings.power_w,
            "resistance": settings.resistance_ohm,
        }
        names = [name for name, value in given.items() if value]
        if len(names) > 1:
            check.error(
                names[1], f"give only one of {' and '.join(names)}. Remove the other, or set it to -1."
            )
        elif not names:
            check.needs_setpoint("a discharge needs one of current, power and resistance. Add it.")
        else:
            low_v = ends.min_voltage_v or check.setup.limit("min_voltage")
            high_v = battery.cells * battery.chemistry.nominal_v * 1.12 if battery else low_v
            if worst_v := (low_v if settings.power_w else high_v) or (1.0 if settings.current_a else None):
                current_a = settings.current_at(worst_v)
                what = (
                    None if settings.current_a else f"this {names[0]} at {volts(worst_v)}, {amps(current_a)}"
                )
                check.current(names[0], current_a, charging=False, what=what)
            if settings.power_w:
                check.power("power", settings.power_w)
            elif high_v:
                current_a = settings.current_at(high_v)
                check.power(names[0], current_a * high_v, f"{amps(current_a)} at {volts(high_v)}")
        if (settings.drop_v is None) != (settings.drop_s is None):
            check.missing("drop_threshold_voltage and drop_threshold_time go together. Add the other.")
        by_level = ends.min_voltage_v or ends.min_cell_voltage_v or ends.max_temperature_c is not None
        by_amount = ends.max_charge_ah or ends.max_energy_wh
        tapers = ends.min_current_a and (settings.resistance_ohm or check.rig.open_loop)
        check.needs_end(bool(by_level or by_amount or tapers or settings.drop_v), "min_voltage or timeout")

    @classmethod
    def estimate_s(cls, plan: StepPlan[DischargeSettings], setup: Setup) -> float | None:
        battery = setup.battery
        if battery is None:
            return None
        current_a = plan.settings.current_at(battery.cells * battery.chemistry.nominal_v)
        return (
            min(battery.capacity_ah, plan.ends.max_charge_ah or math.inf) / current_a * 3600
            if current_a
            else None
        )

    def on_enter_switching_on(self) -> None:
        self._loaded_v = self.sample.voltage_v
        self.retune()

    def retune(self) -> None:
        settings = self.settings
        self.drive(load_output(self.setup, self.ends, *settings.demand))
        self._watch_from_s = self.elapsed_s + settings.hold_off_s
        if settings.drop_v and settings.drop_s:
            self._collapse = Collapse(settings.drop_v, settings.drop_s, confirm=self.ends.debounce_s != 0)

    def expected_current_a(self, sample: Sample) -> float:
        return self.settings.current_at(self._loaded_v)

    def observe(self, sample: Sample) -> None:
        if not self.settled:
            return
        if self.state == "switching_on":
            self.trigger("flowing")
        if -sample.current_a > 0.5 * self.settings.current_at(sample.voltage_v) > 0:
            self._loaded_v = sample.voltage_v
        if self._collapse and self.elapsed_s >= self._watch_from_s:
            if self._collapse.add(self.elapsed_s, sample.voltage_v, sample.current_a):
                self.finish("drop_threshold_voltage")
