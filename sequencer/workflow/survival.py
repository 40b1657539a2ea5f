"""What would still protect the battery in each step if the computer died, and what to add."""

from sequencer.workflow.limits import SLOW_RATE
from sequencer.workflow.outline import title
from sequencer.workflow.plan import Plan, Setup, StepPlan


def survival_lines(plan: Plan) -> list[str]:
    lines = []
    for step in plan.step_plans():
        if role := step.kind.role(step.settings, plan.setup.rig):
            lines.append(f"{step.id}. {title(step)}: {_what_holds(step, role, plan.setup)}")
    return lines


def _what_holds(step: StepPlan[object], role: str, setup: Setup) -> str:
    unit, battery = setup.rig.unit(role), setup.battery
    assert unit is not None
    if role == "charger":
        return f"{unit} ends its own program, by its own limits and not ours."
    if role == "load":
        if step.ends.min_voltage_v is None and "min_voltage" not in setup.limits:
            return f"{unit} goes on drawing current: there is no end voltage to set it to."
        if unit.voltage_protection == "cuts" and step.kind.cut_off_holds(step.settings):
            return f"{unit} cuts off by itself, a little below the end voltage."
        if unit.voltage_protection != "none":
            return f"{unit} at best throttles near the end voltage, and does not switch off. Add a low-voltage cut-out."
        return f"{unit} goes on until the battery is flat. Add a low-voltage cut-out."
    own = ", and cuts off at its OVP" if unit.voltage_protection == "cuts" else ""
    holds = f"{unit} stays on, held to its voltage and current{own}."
    if not (battery and battery.chemistry.is_nickel):
        return f"{holds} Nothing ends the charge or watches single cells. Add a timer."
    current_a = getattr(step.settings, "current_a", None) or unit.max_current_a
    if current_a <= SLOW_RATE * battery.capacity_ah:
        return f"{holds} Nothing ends the charge, but nickel cells bear C/10 for some hours. A timer is wise."
    return f"{holds} NOTHING ENDS THIS CHARGE. Add a timer or a thermal cut-out that opens a relay."
