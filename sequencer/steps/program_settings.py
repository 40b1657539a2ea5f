"""The keys of `program`, the job that they make, and what `check` asks of them."""

import math
from dataclasses import dataclass

from sequencer.steps.charger_job import Job, check_battery, check_current, preview
from sequencer.workflow.battery import Battery
from sequencer.workflow.keys import key
from sequencer.workflow.limits import SLOW_RATE
from sequencer.workflow.rig import Rig
from sequencer.workflow.step_check import StepCheck
from sequencer.workflow.units import Dimension, amps

PROGRAMS = ("charge", "discharge", "discharge-charge", "test", "maintain", "form", "cycle", "refresh")
_FOR_NICKEL = ("form", "cycle", "refresh")
# Refresh uses this rate from its second charge on, whatever it is told.
REFRESH_RATE = 0.5
_FORMING_RATE = 0.1
# The least that every channel can give.
_LEAST_A = 0.04


@dataclass(frozen=True)
class ProgramSettings:
    program: str = key(
        "program", "text", "The charger's own program.", default="", choices=PROGRAMS, required=True
    )
    charge_a: float | None = key("charge_current", Dimension.CURRENT, "For its charges.", setpoint=True)
    discharge_a: float | None = key(
        "discharge_current", Dimension.CURRENT, "For its discharges.", setpoint=True
    )
    forming_a: float | None = key(
        "forming_current", Dimension.CURRENT, "For the first charge of form. Left out: 0.1 C.", setpoint=True
    )
    pause_s: float | None = key(
        "pause",
        Dimension.TIME,
        "The rest between a charge and a discharge, in whole minutes.",
        low=0,
        high=3600,
    )
    activator: bool = key("activator", "flag", "The lead activator; on channel 2 only.", default=False)
    slot: int | None = key(
        "slot",
        "integer",
        "An entry of the charger's database, for its pause and charge limit.",
        low=1,
        high=40,
    )

    def job(self, battery: Battery, rig: Rig) -> Job:
        charge_a, discharge_a, forming_a = self.charge_a, self.discharge_a, None
        if self.program == "refresh":
            most_a = rig.charger.max_current_a if rig.charger else math.inf
            charge_a = discharge_a = round(min(REFRESH_RATE * battery.capacity_ah, most_a), 4)
        elif self.program == "form":
            usual_a = max(round(_FORMING_RATE * battery.capacity_ah, 4), _LEAST_A)
            forming_a = self.forming_a or min(usual_a, charge_a or usual_a)
        return Job.of(self.program, battery, charge_a, discharge_a)._replace(
            forming_a=forming_a, pause_s=self.pause_s, activator=self.activator, slot=self.slot
        )


def check_program(check: StepCheck[ProgramSettings]) -> None:
    settings, program = check.settings, check.settings.program
    if check.ends.min_current_a:
        check.error("min_current", "min_current would end the program at its first pause. Remove it.")
    if program == "maintain":
        check.needs_end(False, "timeout: maintain goes on until it is stopped")
    if not (battery := check_battery(check)) or not program:
        return
    if check.unit and check.unit.programs and program not in check.unit.programs:
        known = ", ".join(sorted(check.unit.programs))
        check.error("program", f'{check.unit} has no program "{program}". Use one of: {known}.')
    elif program in _FOR_NICKEL and not battery.chemistry.is_nickel:
        check.error("program", f'{program} is for nickel cells. For {battery.chemistry.title}, use "test".')
    elif settings.activator and battery.chemistry.name != "lead-acid":
        check.error("activator", "the activator is for lead-acid batteries. Remove it.")
    elif _check_currents(check, battery, job := settings.job(battery, check.rig)):
        preview(check, job)


def _check_currents(check: StepCheck[ProgramSettings], battery: Battery, job: Job) -> bool:
    """False if one is missing."""
    settings, program = check.settings, job.program
    complete = True
    for name, given_a, current_a, is_used in (
        ("charge_current", settings.charge_a, job.charge_a, program != "discharge"),
        ("discharge_current", settings.discharge_a, job.discharge_a, program != "charge"),
        ("forming_current", settings.forming_a, job.forming_a, program == "form"),
    ):
        if not is_used:
            if given_a:
                check.warn(name, f"{program} does not use {name}. Remove it.")
        elif not current_a:
            complete = False
            check.missing(f'{program} needs "{name}". Add it, as in {name}: 0.5 C.')
        elif program == "refresh":
            check_current(check, name, current_a, f"the {amps(current_a)} that refresh always uses")
            if given_a and not math.isclose(given_a, current_a, rel_tol=0.01):
                check.warn(name, f"refresh ignores {name}: it uses 0.1 C, then {amps(current_a)}. Remove it.")
        else:
            check_current(check, name, current_a)
    if job.forming_a and job.forming_a > max(SLOW_RATE * battery.capacity_ah, _LEAST_A):
        check.warn(
            "forming_current",
            "a forming charge goes on past full, and above 0.1 C the cap on the charge put in may abort it. Lower it.",
        )
    return complete
