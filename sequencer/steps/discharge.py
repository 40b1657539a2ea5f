"""`discharge`: constant current, power or resistance, then perhaps constant voltage."""

import math
from collections.abc import Mapping
from typing import Any

from sequencer.engine.backstops import load_cut_off_v, load_output
from sequencer.engine.signals import OFF, Output, Sample
from sequencer.engine.step import Host, Step
from sequencer.engine.termination.collapse import Collapse
from sequencer.engine.watch import Watch
from sequencer.steps.demand import Demand
from sequencer.steps.discharge_rules import check_discharge
from sequencer.steps.discharge_settings import DischargeSettings
from sequencer.steps.on_charger import DischargeOnCharger
from sequencer.steps.pulse_pair import PulseReader
from sequencer.steps.pulse_settings import Pulse
from sequencer.steps.resistance_survey import ResistanceSurvey
from sequencer.steps.software_load import SoftwareLoad
from sequencer.workflow.plan import Setup, StepPlan
from sequencer.workflow.rig import Rig
from sequencer.workflow.step_check import StepCheck

_HALVE_ABOVE_END_V = 0.010
# A simulation's readings may be minutes apart, which is too slow to hold a voltage.
_SLOWEST_LOOP_S = 1.0
_EMPTYING = ("min_voltage", "min_cell_voltage", "min_current", "drop_threshold_voltage")
_PULSING = ("first_pulse", "second_pulse")


class Discharge(Step[DischargeSettings]):
    TYPE = "discharge"
    SETTINGS = DischargeSettings
    ROLE = "load"
    DIRECTION = -1
    TRANSITIONS = (
        # trigger, from, to
        ("begin", "ready", "switching_on"),
        ("flowing", ("switching_on", "halving"), "discharging"),
        ("voltage_reached", "discharging", "holding_voltage"),
        ("voltage_left", "holding_voltage", "discharging"),
        ("nearly_empty", "discharging", "halving"),
        ("measurement_due", ("discharging", "holding_voltage"), "first_pulse"),
        ("pulse_read", "first_pulse", "second_pulse"),
        ("pulse_read", "second_pulse", "recovering"),
        ("sagged", _PULSING, "recovering"),
        ("recovered", "recovering", "discharging"),
    )

    _pulses: tuple[Pulse, Pulse]
    _reader: PulseReader

    def __init__(self, plan: StepPlan[DischargeSettings], host: Host, sample: Sample) -> None:
        super().__init__(plan, host, sample)
        # A log holds neither our pulses nor our halving.
        surveys = not self.rig.open_loop
        self._survey = ResistanceSurvey(self.settings.ir, host) if self.settings.ir and surveys else None
        self._halved_at_ah: float | None = None
        self._nearly_empty: Watch | None = None
        # None while the load's own mode is used.
        self._software: SoftwareLoad | None = None
        # The current at which the voltage was last held, to go on from after a pause.
        self._tail_a: float | None = None
        self._collapse: Collapse | None = None
        self._watch_from_s = 0.0
        self._open_v = sample.voltage_v
        # What last flowed in the load's own mode. It changes slowly, unless a cable comes off.
        self._recent_a = 0.0

    @classmethod
    def role(cls, settings: DischargeSettings, rig: Rig) -> str | None:
        return "charger" if rig.bench and rig.charger and not rig.load else cls.ROLE

    @classmethod
    def runner(cls, settings: DischargeSettings, rig: Rig) -> type[Step[Any]]:
        return DischargeOnCharger if cls.role(settings, rig) == "charger" else cls

    @classmethod
    def check(cls, check: StepCheck[DischargeSettings]) -> None:
        (DischargeOnCharger.check if check.role == "charger" else check_discharge)(check)

    @classmethod
    def cut_off_holds(cls, settings: DischargeSettings) -> bool:
        stays_in_cc = settings.ir or (settings.voltage_v and settings.demand.mode != "cv")
        return bool(stays_in_cc) or settings.demand.mode in ("cc", "cp")

    @classmethod
    def estimate_s(cls, plan: StepPlan[DischargeSettings], setup: Setup) -> float | None:
        battery, settings = setup.battery, plan.settings
        if battery is None:
            return None
        nominal_v = battery.nominal_v
        current_a = min(settings.demand.current_at(nominal_v), settings.ceiling_a(setup))
        charge_ah = min(battery.capacity_ah, plan.ends.max_charge_ah or math.inf)
        return charge_ah / current_a * 3600 if 0 < current_a < math.inf else None

    def on_enter_switching_on(self) -> None:
        self._open_v, self._software = self.sample.voltage_v, None
        self._apply_demand()

    def on_enter_discharging(self) -> None:
        self.masked = False
        if self._software and self.output != (output := self._software_output(self._software)):
            # The load's cut-off was lowered for the pulses, and only now is their sag over.
            self.trim(output)

    def on_enter_halving(self) -> None:
        self._halved_at_ah, self.masked = round(self.charge_ah, 6), True
        self.host.tell(
            "half_current", f"Near the end voltage, at {self.charge_ah:.4g} Ah: the current is halved."
        )
        self._apply_demand()

    def on_enter_first_pulse(self) -> None:
        assert self._survey and self._software
        self.masked = True
        floor_v = load_cut_off_v(self.setup, self.ends, rides_dips=True) or 0.0
        floor_v = max(floor_v, self.setup.limit("min_voltage") or 0.0)
        self._pulses = self._survey.begin(self.sample, self.charge_ah, self._software, floor_v)
        self._start_pulse(self._pulses[0])

    def on_enter_second_pulse(self) -> None:
        self._start_pulse(self._pulses[1])

    def on_enter_recovering(self) -> None:
        self._apply_demand()

    def retune(self) -> None:
        if self.state not in _PULSING:
            self._apply_demand()

    def expected_current_a(self, sample: Sample) -> float:
        return self.output.value if self.output.mode == "cc" else self._recent_a

    def observe(self, sample: Sample) -> None:
        if self._survey and self.state in (*_PULSING, "recovering"):
            self._measure(self._survey, sample)
            return
        if not self.settled:
            return
        if self.state in ("switching_on", "halving"):
            self.trigger("flowing")
        if self._software:
            self._regulate(self._software, sample)
        elif -sample.current_a > 0.5 * self._recent_a:
            self._recent_a = -sample.current_a
        if self._survey or self._nearly_empty:
            self._look_for_levels(sample)
        collapse = self._collapse if self.elapsed_s >= self._watch_from_s and not self.masked else None
        if collapse and collapse.add(self.elapsed_s, sample.voltage_v, sample.current_a):
            self.finish("drop_threshold_voltage")

    def finish(self, end: str) -> None:
        """A voltage that falls fast passes the last measurement, or the halving, together with the end."""
        if end != "min_voltage" or self.state != "discharging" or self.sample.tripped or self.end:
            super().finish(end)
        elif self._survey and not self._survey.is_complete:
            self._survey.skip_to_last()
            self.trigger("measurement_due")
        elif self._nearly_empty:
            self.trigger("nearly_empty")
        else:
            super().finish(end)

    def conclude(self) -> None:
        if self._halved_at_ah is not None:
            self.details["halved_at_ah"] = self._halved_at_ah
            self.details["remark"] = f"current halved at {self._halved_at_ah:.4g} Ah"
        if self._survey:
            rated_ah = self.setup.battery.capacity_ah if self.setup.battery else None
            self.details |= self._survey.details(self.charge_ah if self.end in _EMPTYING else rated_ah)

    def save(self) -> dict[str, Any]:
        survey = self._survey.save() if self._survey else None
        return {"halved_at_ah": self._halved_at_ah, "tail_a": self._tail_a, "survey": survey}

    def restore(self, saved: Mapping[str, Any]) -> None:
        self._halved_at_ah, self._tail_a = saved.get("halved_at_ah"), saved.get("tail_a")
        if self._survey and saved.get("survey"):
            self._survey.restore(saved["survey"])

    def _apply_demand(self) -> None:
        settings, ends = self.settings, self.ends
        demand = settings.demand if self._halved_at_ah is None else settings.demand.halved()
        ceiling_a = settings.ceiling_a(self.setup)
        self._nearly_empty = None
        if (
            settings.half_current
            and self._halved_at_ah is None
            and ends.min_voltage_v
            and not self.rig.open_loop
        ):
            self._nearly_empty = Watch(
                "min_voltage", ends.min_voltage_v + _HALVE_ABOVE_END_V, ends.debounce_s
            )
        if self._software is None and self._needs_software(demand, ceiling_a):
            self._software = SoftwareLoad(self.setup, self._open_v)
            if self._tail_a:
                # The full current would pull a battery this empty far below the voltage.
                self._software.current_a, self._software.holds_voltage = self._tail_a, True
        if self._software:
            if self._halved_at_ah is not None:
                ceiling_a /= 2
            self._software.aim(demand, settings.voltage_v, ceiling_a, 2 * (ends.min_current_a or 0.0))
            self.drive(self._software_output(self._software))
        else:
            self._recent_a = 0.0 if demand.mode == "cv" else demand.current_at(self._open_v)
            self.drive(
                load_output(self.setup, ends, demand.mode, demand.value, rides_dips=settings.half_current)
            )
        self._watch_from_s = self.elapsed_s + settings.hold_off_s
        if settings.drop_v and settings.drop_s:
            self._collapse = Collapse(settings.drop_v, settings.drop_s, confirm=ends.debounce_s != 0)

    def _needs_software(self, demand: Demand, ceiling_a: float) -> bool:
        """A load's own modes have no current ceiling, and a change of mode switches its input off for a moment."""
        settings, load = self.settings, self.rig.load
        if load is None or self.rig.open_loop:
            return False
        if demand.mode not in load.modes:
            return True
        if demand.mode == "cv":
            return bool(settings.current_limit_a or self.setup.battery)
        lowest_v = 0.9 * (self.ends.min_voltage_v or self.setup.limit("min_voltage") or load.min_voltage_v)
        most_a = max(demand.current_at(lowest_v), demand.current_at(self._open_v))
        return bool(settings.voltage_v or self._survey) or most_a > ceiling_a

    def _software_output(self, software: SoftwareLoad) -> Output:
        most_a = self.settings.current_a or self.settings.ceiling_a(self.setup)
        rides_dips = self.settings.half_current or self.state == "recovering"
        if self.state == "recovering":
            # The load's own current limit must not close in while a pulse is still dying away.
            most_a = max(most_a, *(pulse.current_a for pulse in self._pulses))
        return load_output(
            self.setup, self.ends, "cc", software.current_a, most_a=most_a, rides_dips=rides_dips
        )

    def _regulate(self, software: SoftwareLoad, sample: Sample) -> None:
        if software.follow(sample, self.elapsed_s):
            self.trim(self.output._replace(value=software.current_a))
        if not self.settings.voltage_v:
            return
        self.wake_at_s = math.inf if self.rig.reading_period_s else self.elapsed_s + _SLOWEST_LOOP_S
        self._tail_a = software.current_a if software.holds_voltage else None
        if software.holds_voltage != (self.state == "holding_voltage"):
            self.trigger("voltage_reached" if software.holds_voltage else "voltage_left")

    def _look_for_levels(self, sample: Sample) -> None:
        if -sample.current_a < 0.1 * self.expected_current_a(sample):
            return
        end_v = max(self.settings.voltage_v or 0.0, self.ends.min_voltage_v or 0.0)
        if self._survey and self._survey.is_due(sample.voltage_v, end_v):
            self.trigger("measurement_due")
        elif self._nearly_empty and self._nearly_empty.fires(sample, lambda watch, first: None):
            self.trigger("nearly_empty")

    def _start_pulse(self, pulse: Pulse) -> None:
        most_a = max(self.output.value, *(pulse.current_a for pulse in self._pulses))
        on = load_output(self.setup, self.ends, "cc", pulse.current_a, most_a=most_a, rides_dips=True)
        self.drive(on if pulse.current_a else OFF)
        self._reader = PulseReader(pulse, self.elapsed_s, self.sample, self.rig)
        self.wake_at_s = self.elapsed_s + pulse.time_s

    def _measure(self, survey: ResistanceSurvey, sample: Sample) -> None:
        if self.state == "recovering":
            if self.settled and survey.has_recovered(sample.voltage_v, self.elapsed_s):
                self.trigger("recovered")
            else:
                self.wake_at_s = self.elapsed_s + _SLOWEST_LOOP_S
        elif survey.gives_up(sample):
            self.trigger("sagged")
        elif self.settled and self._reader.is_ended_by(sample, self.elapsed_s):
            survey.read(sample)
            self.trigger("pulse_read")
