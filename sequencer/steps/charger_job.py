"""A step that hands its work to a charger, and follows the charger through it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from sequencer.engine.signals import OFF, Fault, Output, Sample
from sequencer.engine.step import Step
from sequencer.workflow.battery import Battery
from sequencer.workflow.plan import SettingsT
from sequencer.workflow.problems import InputError
from sequencer.workflow.rig import EndVoltages
from sequencer.workflow.step_check import StepCheck
from sequencer.workflow.units import Dimension, amps, show

# The charger's phases, which are also states of the step.
PHASES = ("waiting", "charging", "discharging", "pause", "trickle")
_UNDER_WAY = ("starting", *PHASES)
# It waits for a moment at every start.
_WAITS_FOR_POWER_AFTER_S = 30.0


class Job(NamedTuple):
    """The station makes the drivers' ChargerSetting of it, field for field: steps may not import `devices`."""

    program: str
    chemistry: str
    cells: int
    capacity_ah: float
    charge_a: float
    discharge_a: float
    forming_a: float | None = None
    pause_s: float | None = None
    activator: bool = False
    slot: int | None = None

    @classmethod
    def of(cls, program: str, battery: Battery, charge_a: float | None, discharge_a: float | None) -> "Job":
        rating = (battery.chemistry.name, battery.cells, battery.capacity_ah)
        return cls(program, *rating, charge_a or 0.0, discharge_a or 0.0)


class ChargerStep(Step[SettingsT]):
    ROLE = "charger"
    TRANSITIONS = (
        # trigger, from, to
        ("begin", "ready", "starting"),
        ("waits", _UNDER_WAY, "waiting"),
        ("charges", _UNDER_WAY, "charging"),
        ("discharges", _UNDER_WAY, "discharging"),
        ("pauses", _UNDER_WAY, "pause"),
        ("trickles", _UNDER_WAY, "trickle"),
        # A charger cannot change a job that is running.
        ("job_changed", _UNDER_WAY, "stopping"),
        ("stopped", "stopping", "starting"),
    )
    _TRIGGERS: Mapping[str, str] = dict(
        zip(PHASES, ("waits", "charges", "discharges", "pauses", "trickles"), strict=True)
    )
    # The step's `end` when the charger has finished.
    OWN_END = "done"

    def job(self, battery: Battery) -> Job:
        raise NotImplementedError

    def leave_phase(self, phase: str, sample: Sample) -> None:
        """The charger has gone on from this phase by itself."""

    def on_enter_starting(self) -> None:
        self.ramping = True
        self.drive(self._wanted())

    def on_enter_waiting(self) -> None:
        self.wake_at_s = self.elapsed_s + _WAITS_FOR_POWER_AFTER_S

    def on_enter_stopping(self) -> None:
        self.ramping = True
        self.drive(OFF)

    def wake(self) -> None:
        if self.state == "waiting":
            self.host.tell(
                "charger_waits",
                "The charger waits, since its other channels use the power that this needs. It will start by itself.",
                "warning",
            )

    def retune(self) -> None:
        if self.state != "stopping" and self._wanted() != self.output:
            self.trigger("job_changed")

    def observe(self, sample: Sample) -> None:
        if self.state == "stopping":
            if self.settled:
                self.trigger("stopped")
            return
        phase = self._logged_phase(sample) if self.rig.open_loop else sample.phase
        self.ramping = phase not in ("charging", "discharging")
        if phase is None or phase == self.state:
            return
        if phase == "idle" and "finished" not in sample.flags:
            self.host.abort(
                Fault(
                    "instrument_changed",
                    f"{self.rig.charger} stopped before its program had finished. It was stopped at its panel, or the "
                    "battery came off. Look at its display.",
                )
            )
            return
        self.leave_phase(self.state, sample)
        if phase == "idle":
            self.details.setdefault("remark", "ended by the charger")
            self.finish(self.OWN_END)
        else:
            self.trigger(self._TRIGGERS[phase])

    def _wanted(self) -> Output:
        battery = self.setup.battery
        # Only a replay gets here with no battery.
        return Output("charger", program=self.job(battery) if battery else None)

    def _logged_phase(self, sample: Sample) -> str:
        if abs(sample.current_a) <= self.rig.current_floor_a:
            return "pause"
        return "charging" if sample.current_a > 0 else "discharging"


def check_battery(check: StepCheck[Any]) -> Battery | None:
    """The battery, where there is a job to check."""
    if check.battery is None:
        check.needs_setpoint(
            'a charger must be told the chemistry, the cells and the capacity. Add "battery:" to the workflow, or give '
            "--battery CHEMISTRY:CELLS:CAPACITY."
        )
    return None if check.rig.open_loop else check.battery


def check_current(check: StepCheck[Any], key: str, current_a: float, what: str | None = None) -> None:
    """The currents of keys with "discharge" in their name, and of discharge steps, leave the battery."""
    battery, unit = check.battery, check.unit
    assert battery is not None
    charging = "discharge" not in key and check.plan.kind.TYPE != "discharge"
    check.current(key, current_a, charging=charging, what=what)
    power_w = current_a * battery.nominal_v * (1.25 if charging else 1.0)
    if unit and power_w > unit.max_power_w and current_a <= unit.max_current_a:
        rating = show(unit.max_power_w, Dimension.POWER)
        check.warn(
            key,
            f"{what or f'{key} {amps(current_a)}'} may need more than {unit} has ({rating}). It will use less.",
        )
    if (limit := check.setup.limits.get("max_power")) and power_w > limit.value:
        check.error(
            key, f"{what or f'{key} {amps(current_a)}'} would pass {limit}, and abort the run. Lower it."
        )


def preview(check: StepCheck[Any], job: Job) -> EndVoltages | None:
    """Reports a job that the charger would refuse, or end beyond our limits. Gives the pack's usual end voltages."""
    unit = check.unit
    if unit is None or unit.preview is None or max(job.charge_a, job.discharge_a) > unit.max_current_a:
        return None
    try:
        usual = unit.preview(job)
    except InputError as error:
        check.error("program", f"{unit}: {error}")
        return None
    ends = check.ends
    floor, ceiling = check.setup.limits.get("min_voltage"), check.setup.limits.get("max_voltage")
    advice = "That would abort the run. Change the limit, or the charger's settings."
    if floor and job.program != "charge" and usual.empty_v <= floor.value and not ends.min_voltage_v:
        check.warn(None, f"{unit} usually discharges to {usual.empty_v:g} V, past {floor}. {advice}")
    charges = job.program != "discharge" and not ends.max_voltage_v
    if ceiling and charges and usual.full_v and usual.full_v >= ceiling.value:
        check.warn(None, f"{unit} usually charges to {usual.full_v:g} V, past {ceiling}. {advice}")
    return usual
