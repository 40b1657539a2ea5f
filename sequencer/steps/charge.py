"""`charge`: constant current up to a voltage, then constant voltage."""

import math
from typing import Any

from sequencer.engine.backstops import supply_output
from sequencer.engine.signals import Sample
from sequencer.engine.step import Host, Step
from sequencer.steps.charge_balance import Balancer
from sequencer.steps.charge_rules import check_charge
from sequencer.steps.charge_settings import ChargeSettings, charge_current_a, charge_voltage_v, set_by_hand
from sequencer.steps.charging import Charging
from sequencer.steps.on_charger import ChargeOnCharger
from sequencer.workflow.plan import Setup, StepPlan
from sequencer.workflow.rig import Rig
from sequencer.workflow.step_check import StepCheck
from sequencer.workflow.units import amps, show_duration, volts


class Charge(Charging):
    ROLE = "supply"
    TRANSITIONS = (
        # trigger, from, to
        ("begin", "ready", "switching_on"),
        ("flowing", "switching_on", "constant_current"),
        ("voltage_reached", "constant_current", "constant_voltage"),
        ("voltage_left", "constant_voltage", "constant_current"),
    )

    def __init__(self, plan: StepPlan[ChargeSettings], host: Host, sample: Sample) -> None:
        super().__init__(plan, host, sample)
        # The current of the last readings; a taper falls from it slowly, and a cable that comes off at once.
        self._recent_a = 0.0
        self._balancer = Balancer()
        self._checks_knob = set_by_hand(self.rig) is not None

    @classmethod
    def role(cls, settings: ChargeSettings, rig: Rig) -> str | None:
        return "charger" if rig.bench and rig.charger and not rig.supply else cls.ROLE

    @classmethod
    def runner(cls, settings: ChargeSettings, rig: Rig) -> type[Step[Any]]:
        return ChargeOnCharger if cls.role(settings, rig) == "charger" else cls

    @classmethod
    def check(cls, check: StepCheck[ChargeSettings]) -> None:
        (ChargeOnCharger.check if check.role == "charger" else check_charge)(check)

    @classmethod
    def estimate_s(cls, plan: StepPlan[ChargeSettings], setup: Setup) -> float | None:
        full_ah = setup.battery.capacity_ah * 1.2 if setup.battery else math.inf
        current_a = charge_current_a(plan.settings, setup.rig)
        return (plan.ends.max_charge_ah or full_ah) / current_a * 3600 if current_a else None

    def on_enter_switching_on(self) -> None:
        self.mark_gap()
        self._recent_a = 0.0
        self._balancer = Balancer()
        if self.settings.balance and not self.rig.open_loop:
            self.details.setdefault("bypasses", 0)
        self.retune()

    def retune(self) -> None:
        settings = self.settings
        voltage_v = charge_voltage_v(settings, self.ends, self.setup)
        current_a = charge_current_a(settings, self.rig)
        output = supply_output(self.setup, current_a or 0.0, voltage_v or math.inf)
        if settings.balance:
            # The boards' own timer ends a bypass if we die. It counts whole minutes.
            timer_s = math.ceil(round(settings.balance.time_s / 60, 6)) * 60.0
            output = output._replace(bypass=self._balancer.bypassed, bypass_s=timer_s)
        self.drive(output)
        self.tune_ends(None if self.rig.open_loop else current_a)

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
        if self._checks_knob and self.state == "constant_current" and sample.current_a > 0.1 * output.value:
            self._check_knob(sample.current_a)
        if settings.balance and not self.rig.open_loop:
            self._balance(sample)
        self.end_if_full(sample)

    def wake(self) -> None:
        if self.settings.balance:
            self._balancer.expire(self.settings.balance, self.elapsed_s)
            self._apply_bypasses()

    def _check_knob(self, current_a: float) -> None:
        self._checks_knob = False
        if abs(current_a - self.output.value) > 0.15 * self.output.value + self.rig.current_floor_a:
            self.host.tell(
                "knob_differs",
                f"{amps(current_a)} flows, but the bench file has {self.rig.supply} set to {amps(self.output.value)}. "
                "Check its knob, and the calibration of the current.",
                "warning",
            )

    def _balance(self, sample: Sample) -> None:
        balance = self.settings.balance
        assert balance is not None
        for cell, above_v in self._balancer.follow(balance, self.elapsed_s, sample).items():
            self.details["bypasses"] += 1
            self.host.tell(
                "bypass_on",
                f"Cell {cell} is {volts(above_v)} above the lowest: bypassed for {show_duration(balance.time_s)}.",
            )
        self._apply_bypasses()

    def _apply_bypasses(self) -> None:
        assert self.settings.balance is not None
        self.wake_at_s = self._balancer.next_end_s(self.settings.balance)
        if (bypassed := self._balancer.bypassed) != self.output.bypass:
            for cell in sorted(self.output.bypass - bypassed):
                self.host.tell("bypass_off", f"The bypass of cell {cell} has ended.")
            self.trim(self.output._replace(bypass=bypassed))
