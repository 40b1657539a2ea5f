"""`cwl`: holds a power by moving the load's current, up to a limit."""

import math
from dataclasses import dataclass

from sequencer.engine.signals import Sample
from sequencer.engine.tuning import Probe
from sequencer.steps.regulated import LoopSettings, Regulated
from sequencer.workflow.keys import key
from sequencer.workflow.plan import Setup, StepPlan
from sequencer.workflow.step_check import StepCheck
from sequencer.workflow.units import Dimension, amps, show, volts

# Below this there is no source to speak of.
_LEAST_V = 0.5


@dataclass(frozen=True)
class CwlSettings(LoopSettings):
    power_w: float | None = key("power", Dimension.POWER, "The power to hold.", setpoint=True, live=True)

    @property
    def setpoint(self) -> float:
        return self.power_w or 0.0


class Cwl(Regulated[CwlSettings]):
    TYPE = "cwl"
    SETTINGS = CwlSettings
    HELD = Dimension.POWER
    SIGN = 1

    @classmethod
    def check(cls, check: StepCheck[CwlSettings]) -> None:
        super().check(check)
        power_w, limit_a = check.settings.power_w, check.settings.current_limit_a
        ends, battery = check.ends, check.battery
        if power_w:
            check.power("power", power_w)
        if power_w and limit_a and battery:
            nominal_v = battery.nominal_v
            if power_w > limit_a * nominal_v:
                check.warn(
                    "current_limit",
                    f"{show(power_w, Dimension.POWER)} takes {amps(power_w / nominal_v)} at {volts(nominal_v)}, "
                    "so current_limit will hold the power below that.",
                )
        check.needs_end(ends.bound_a_discharge(), "min_voltage or timeout")

    @classmethod
    def estimate_s(cls, plan: StepPlan[CwlSettings], setup: Setup) -> float | None:
        battery, settings, ends = setup.battery, plan.settings, plan.ends
        if not (battery and settings.power_w and settings.current_limit_a):
            return None
        nominal_v = battery.nominal_v
        charge_ah = min(
            battery.capacity_ah, ends.max_charge_ah or math.inf, (ends.max_energy_wh or math.inf) / nominal_v
        )
        return charge_ah / min(settings.power_w / nominal_v, settings.current_limit_a) * 3600

    def measured(self, sample: Sample) -> float:
        return -sample.voltage_v * sample.current_a

    def noise(self, sample: Sample) -> float:
        from_current = 2 * self.rig.current_step_a * abs(sample.voltage_v)
        return from_current + self.voltage_noise_v * abs(sample.current_a)

    def new_probe(self, current_a: float, shortfall: float, sample: Sample) -> Probe:
        # An ampere adds at most the present voltage to the power, as the voltage can only sag. The lower bound
        # keeps the gain sane on a source that is asked for more than it has.
        voltage_v = max(sample.voltage_v, _LEAST_V)
        return Probe(current_a, shortfall, self.noise(sample), (0.7 * voltage_v, voltage_v), math.inf)
