"""What `check` asks of a discharge."""

import math

from sequencer.steps.discharge_settings import DischargeSettings
from sequencer.steps.pulse_settings import check_pulses
from sequencer.workflow.step_check import StepCheck
from sequencer.workflow.units import amps, volts

Check = StepCheck[DischargeSettings]


def check_discharge(check: Check) -> None:
    settings = check.settings
    given = {"current": settings.current_a, "power": settings.power_w, "resistance": settings.resistance_ohm}
    names = [name for name, value in given.items() if value]
    if len(names) > 1:
        check.error(names[1], f"give only one of {' and '.join(names)}. Remove the other, or set it to -1.")
    elif names:
        _demand(check, names[0])
    elif not settings.voltage_v:
        check.needs_setpoint("a discharge needs one of current, power, resistance and voltage. Add it.")
    if settings.current_limit_a:
        check.current("current_limit", settings.current_limit_a, charging=False)
    if settings.voltage_v:
        _voltage(check, settings.voltage_v)
    if (settings.drop_v is None) != (settings.drop_s is None):
        check.missing("drop_threshold_voltage and drop_threshold_time go together. Add the other.")
    _half_current(check)
    _survey(check)
    _can_end(check)


def _demand(check: Check, name: str) -> None:
    settings, battery, demand = check.settings, check.battery, check.settings.demand
    low_v = settings.voltage_v or check.ends.min_voltage_v or check.setup.limit("min_voltage")
    high_v = battery.full_v if battery else low_v
    ceiling_a = settings.ceiling_a(check.setup)
    if settings.current_a:
        check.current(name, settings.current_a, charging=False)
        if settings.current_limit_a and settings.current_a > settings.current_limit_a:
            check.error(name, f"current is above current_limit {amps(settings.current_limit_a)}. Lower it.")
    elif not settings.current_limit_a:
        usual_v = battery.nominal_v if battery else low_v
        worst_v = low_v if settings.power_w else high_v
        if usual_v and (usual_a := demand.current_at(usual_v)) > ceiling_a:
            check.current(
                name, usual_a, charging=False, what=f"this {name} at {volts(usual_v)}, {amps(usual_a)}"
            )
        elif worst_v and (worst_a := demand.current_at(worst_v)) > ceiling_a:
            check.warn(
                name,
                f"this {name} needs {amps(worst_a)} at {volts(worst_v)}, and the current will be held to "
                f"{amps(ceiling_a)}. Lower the load, or give current_limit to say that this is meant.",
            )
    if settings.power_w:
        check.power("power", settings.power_w)
    elif high_v:
        current_a = min(demand.current_at(high_v), settings.current_limit_a or math.inf)
        check.power(name, current_a * high_v, f"{amps(current_a)} at {volts(high_v)}")


def _voltage(check: Check, voltage_v: float) -> None:
    settings, unit, end_v = check.settings, check.unit, check.ends.min_voltage_v
    check.voltage("voltage", voltage_v)
    if unit and voltage_v < unit.min_voltage_v:
        check.warn(
            "voltage", f"{unit} cannot pull below {volts(unit.min_voltage_v)}, so it will not reach this."
        )
    if end_v and end_v >= voltage_v:
        check.warn(
            "min_voltage",
            f"min_voltage {volts(end_v)} ends this step before it can hold voltage {volts(voltage_v)}. Lower it.",
        )
    if (
        settings.demand.mode == "cv"
        and check.battery
        and not (settings.current_limit_a or check.rig.open_loop)
    ):
        check.warn(
            "voltage",
            "voltage alone draws all that the battery can give, up to the limits. Add current or current_limit.",
        )


def _half_current(check: Check) -> None:
    if not check.settings.half_current:
        return
    if check.settings.voltage_v:
        check.error("half_current", "half_current and voltage are two ways to end gently. Keep one.")
    elif check.ends.min_voltage_v is None:
        check.missing("half_current acts just before min_voltage. Add min_voltage.")


def _survey(check: Check) -> None:
    settings, survey = check.settings, check.settings.ir
    if survey is None:
        return
    if settings.demand.mode == "cv":
        check.error(
            "ir", "ir needs a voltage that falls, and voltage alone holds it. Add current, or remove ir."
        )
    elif not (settings.voltage_v or check.ends.min_voltage_v):
        check.missing("ir spreads its measurements down to the end voltage. Add min_voltage.")
    pulses = survey.pulses_for(check.setup, settings.current_a or 0.0)
    check_pulses(check, survey, pulses, within="ir")
    most_a = max(pulse.current_a for pulse in pulses)
    if settings.current_limit_a and most_a > settings.current_limit_a:
        check.error(
            "ir",
            f"a pulse of {amps(most_a)} is above current_limit {amps(settings.current_limit_a)}. Lower it.",
        )


def _can_end(check: Check) -> None:
    settings, ends = check.settings, check.ends
    tapers = ends.min_current_a and (settings.resistance_ohm or settings.voltage_v or check.rig.open_loop)
    remedy = f"{'min_current' if settings.voltage_v else 'min_voltage'} or timeout"
    check.needs_end(bool(ends.bound_a_discharge(settings.voltage_v) or tapers or settings.drop_v), remedy)
    check.taper_from("current", settings.current_a)
