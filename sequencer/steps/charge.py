"""`charge`: constant current up to a voltage, then constant voltage."""

import math
from collections.abc import Mapping
from typing import Any

from sequencer.engine.backstops import supply_output
from sequencer.engine.signals import Sample
from sequencer.engine.step import Host, Step
from sequencer.engine.termination.peak import PeakTracker
from sequencer.engine.termination.warming import WarmingRate
from sequencer.steps.charge_rules import check_charge
from sequencer.steps.charge_settings import ChargeSettings, charge_voltage_v
from sequencer.workflow.plan import Setup, StepPlan
from sequencer.workflow.step_check import StepCheck


class Charge(Step[ChargeSettings]):
    TYPE = "charge"
    SETTINGS = ChargeSettings
    ROLE = "supply"
    DIRECTION = 1
    RESULTS = ("peak_v", "peak_s")
    TRANSITIONS = (
        # trigger, from, to
        ("begin", "ready", "switching_on"),
        ("flowing", "switching_on", "constant_current"),
        ("voltage_reached", "constant_current", "constant_voltage"),
        ("voltage_left", "constant_voltage", "constant_current"),
    )

    def __init__(self, plan: StepPlan[ChargeSettings], host: Host, sample: Sample) -> None:
        super().__init__(plan, host, sample)
        self._peak = PeakTracker(self.setup, sample)
        self._warming: WarmingRate | None = None
        # The current of the last readings; a taper falls from it slowly, and a cable that comes off at once.
        self._recent_a = 0.0

    @classmethod
    def check(cls, check: StepCheck[ChargeSettings]) -> None:
        check_charge(check)

    @classmethod
    def estimate_s(cls, plan: StepPlan[ChargeSettings], setup: Setup) -> float | None:
        full_ah = setup.battery.capacity_ah * 1.2 if setup.battery else math.inf
        current_a = plan.settings.current_a
        return (plan.ends.max_charge_ah or full_ah) / current_a * 3600 if current_a else None

    def on_enter_switching_on(self) -> None:
        self._peak.interrupt(self.elapsed_s)
        self._recent_a = 0.0
        self.retune()

    def retune(self) -> None:
        settings = self.settings
        voltage_v = charge_voltage_v(settings, self.ends, self.setup)
        self.drive(supply_output(self.setup, settings.current_a or 0.0, voltage_v or math.inf))
        set_a = None if self.rig.open_loop else settings.current_a
        self._peak.tune(settings.delta_v, settings.plateau_s, settings.hold_off_s, set_a)
        if settings.temperature_rise:
            self._warming = WarmingRate(settings.temperature_rise, self.rig.temperature_step_c or 0.0)

    def expected_current_a(self, sample: Sample) -> float:
        if sample.voltage_v < self.output.voltage_v * 0.97 - 0.05:
            return self.output.value
        return self._recent_a if self._recent_a > 0.2 * self.output.value else 0.0

    def observe(self, sample: Sample) -> None:
        if not self.settled:
            return
        settings, output = self.settings, self.output
        if sample.current_a > 0.1 * self._recent_a:
            self._recent_a = min(sample.current_a, output.value)
        if self.state == "switching_on":
            self.trigger("flowing")
        if self.state == "constant_current":
            if sample.current_a < 0.95 * output.value and sample.voltage_v > 0.97 * output.voltage_v:
                self.trigger("voltage_reached")
        elif sample.current_a > 0.99 * output.value:
            self.trigger("voltage_left")
        if self._warming and settings.temperature_rise and sample.temperature_c is not None:
            rate = self._warming.add(self.elapsed_s, sample.temperature_c)
            if rate is not None and rate >= settings.temperature_rise - 1e-9:
                self.finish("temperature_rise")
        watches_peak = settings.delta_v or settings.plateau_s
        if watches_peak and (end := self._peak.add(self.elapsed_s, sample.voltage_v, sample.current_a)):
            self.finish(end)

    def conclude(self) -> None:
        if peak := self._peak.peak:
            self.details |= {"peak_v": round(peak[0], 6), "peak_s": round(peak[1], 2)}

    def save(self) -> dict[str, Any]:
        return {"peak": self._peak.save()}

    def restore(self, saved: Mapping[str, Any]) -> None:
        self._peak.restore(saved["peak"])
