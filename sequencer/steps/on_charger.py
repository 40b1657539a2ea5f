"""Plain `charge` and `discharge` on a channel whose charger does the work. The charger's end or ours comes first."""

from typing import Any

from sequencer.engine.signals import Sample
from sequencer.engine.watch import Watch
from sequencer.steps.charge_rules import check_cap, check_chemistry
from sequencer.steps.charge_settings import ChargeSettings
from sequencer.steps.charger_job import ChargerStep, Job, check_battery, check_current, preview
from sequencer.steps.charging import Charging
from sequencer.steps.discharge_settings import DischargeSettings
from sequencer.workflow.battery import Battery
from sequencer.workflow.step_check import StepCheck
from sequencer.workflow.units import volts

# A voltage this near to the charger's own counts as the same.
_SAME_VOLTAGE = 0.005


class ChargeOnCharger(ChargerStep[ChargeSettings], Charging):
    _ceiling: Watch | None = None

    @classmethod
    def check(cls, check: StepCheck[ChargeSettings]) -> None:
        settings = check.settings
        if settings.balance:
            check.error("balance", f"{check.unit} cannot balance. Remove it, or charge from a supply.")
        check_cap(check)
        check_chemistry(check)
        if (battery := _check_basics(check, settings.current_a)) is None:
            return
        usual = preview(check, Job.of("charge", battery, settings.current_a, None))
        asked_v = settings.voltage_v
        if usual is None or asked_v is None:
            return
        own = f"{check.unit} cannot be told a voltage: it holds its own setting, usually {volts(usual.full_v or 0.0)}"
        if usual.full_v is None:
            check.warn(
                "voltage", f"{check.unit} cannot hold a voltage on nickel cells. Passing it ends the step."
            )
        elif asked_v < usual.full_v * (1 - _SAME_VOLTAGE):
            check.error("voltage", f"{own}. Leave voltage out, and give max_voltage to end the charge lower.")
        elif asked_v > usual.full_v * (1 + _SAME_VOLTAGE):
            other = " For 4.2 V a cell, name the battery as lipo." * (battery.chemistry.name == "li-ion")
            check.warn("voltage", f"{own}, so the battery will be less full than you ask.{other}")

    def job(self, battery: Battery) -> Job:
        return Job.of("charge", battery, self.settings.current_a, None)

    def on_enter_charging(self) -> None:
        self.mark_gap()
        self._tune()

    def retune(self) -> None:
        self._tune()
        super().retune()

    def observe(self, sample: Sample) -> None:
        super().observe(sample)
        if self.state != "charging" or not self.settled:
            return
        if self._ceiling and self._ceiling.fires(sample, lambda watch, first: None):
            self.details["remark"] = "passed its voltage, which the charger cannot hold"
            self.finish("max_voltage")
        else:
            self.end_if_full(sample)

    def _tune(self) -> None:
        # The charger may have lowered the current, so the peak is sought at whatever flows.
        self.tune_ends(None)
        voltage_v = self.settings.voltage_v
        self._ceiling = Watch("max_voltage", voltage_v * (1 + 2 * _SAME_VOLTAGE)) if voltage_v else None


class DischargeOnCharger(ChargerStep[DischargeSettings]):
    TYPE = "discharge"
    SETTINGS = DischargeSettings
    DIRECTION = -1
    OWN_END = "min_voltage"

    @classmethod
    def check(cls, check: StepCheck[DischargeSettings]) -> None:
        settings = check.settings
        beyond = {
            "power": settings.power_w,
            "resistance": settings.resistance_ohm,
            "voltage": settings.voltage_v,
            "current_limit": settings.current_limit_a,
            "half_current": settings.half_current,
            "ir": settings.ir,
            "drop_threshold_voltage": settings.drop_v or settings.drop_s,
        }
        if refused := [name for name, value in beyond.items() if value]:
            for name in refused:
                check.error(
                    name,
                    f"{check.unit} discharges at one constant current and reads slowly, so it cannot honour {name}. "
                    "Remove it, or use a load.",
                )
        elif battery := _check_basics(check, settings.current_a):
            usual = preview(check, Job.of("discharge", battery, None, settings.current_a))
            end_v = check.ends.min_voltage_v
            if usual and end_v and end_v < usual.empty_v * (1 - _SAME_VOLTAGE):
                check.warn(
                    "min_voltage",
                    f"{check.unit} stops at its own end voltage, usually {volts(usual.empty_v)}, before min_voltage "
                    f"{volts(end_v)}. To go lower, change the charger's settings.",
                )

    def job(self, battery: Battery) -> Job:
        return Job.of("discharge", battery, None, self.settings.current_a)


def _check_basics(check: StepCheck[Any], current_a: float | None) -> Battery | None:
    """The battery, if there is enough to make a job."""
    battery = check_battery(check)
    if current_a is None:
        check.missing(f'a {check.plan.kind.TYPE} on a charger needs "current". Add it, as in current: 0.5 C.')
        return None
    check.taper_from("current", current_a)
    if battery:
        check_current(check, "current", current_a)
    return battery
