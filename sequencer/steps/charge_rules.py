"""What `check` says of a charge."""

import math

from sequencer.steps.charge_settings import ChargeSettings, charge_current_a, charge_voltage_v, set_by_hand
from sequencer.workflow.limits import SLOW_RATE, charge_cap_ah
from sequencer.workflow.rig import Unit
from sequencer.workflow.step_check import StepCheck
from sequencer.workflow.units import Dimension, amps, show, volts

# A nickel cell's voltage falls by 5 to 15 mV once it is full, and dependably only from this rate up.
_DEPENDABLE_RATE = 0.5
_LARGEST_FALL_V = 0.03
# As near as a knob can be set.
_KNOB_TOLERANCE = 0.01


def check_charge(check: StepCheck[ChargeSettings]) -> None:
    if knobs := set_by_hand(check.rig):
        _check_knobs(check, knobs)
    else:
        _check_setpoints(check)
    _check_ends(check)
    check_cap(check)
    _check_balance(check)
    check_chemistry(check)


def check_chemistry(check: StepCheck[ChargeSettings]) -> None:
    if check.settings.temperature_rise:
        check.needs_sense("temperature_rise", 0.0)
    if check.battery and check.battery.chemistry.is_nickel:
        _check_nickel(check)
    elif check.battery:
        for name in ("delta_v", "plateau"):
            if name in check.plan.places:
                check.error(
                    name,
                    f"{name} is for nickel cells. The voltage of {check.battery.chemistry.title} has no peak, so it "
                    "would be overcharged. End this charge with min_current, at a set voltage.",
                )


def _check_setpoints(check: StepCheck[ChargeSettings]) -> None:
    settings, ends = check.settings, check.ends
    voltage_v = charge_voltage_v(settings, ends, check.setup)
    if settings.current_a is None:
        check.needs_setpoint('a charge needs "current". Add it, as in current: 0.5 C.')
    else:
        check.current("current", settings.current_a, charging=True)
    if voltage_v is None:
        check.needs_setpoint('this charge needs "voltage", the most that the supply may give. Add it.')
    else:
        check.voltage("voltage", voltage_v)
        if settings.current_a:
            power_w = settings.current_a * voltage_v
            check.power("current", power_w, f"{amps(settings.current_a)} at {volts(voltage_v)}")


def _check_knobs(check: StepCheck[ChargeSettings], knobs: Unit) -> None:
    settings, ends = check.settings, check.ends
    knob_a, knob_v = knobs.max_current_a, knobs.max_voltage_v
    for name, asked, knob, shown in (
        ("current", settings.current_a, knob_a, amps),
        ("voltage", settings.voltage_v, knob_v, volts),
    ):
        if asked and not math.isclose(asked, knob, rel_tol=_KNOB_TOLERANCE):
            check.error(
                name,
                f"{name} {shown(asked)} cannot be given: {knobs} is set by hand to {shown(knob)}. Give that, or leave "
                f"{name} out; or turn the knob and correct the bench file.",
            )
    what = f"the {amps(knob_a)} that {knobs} is set to"
    check.current("current", knob_a, charging=True, what=what)
    check.power("current", knob_a * knob_v, f"{amps(knob_a)} at {volts(knob_v)}")
    if knob_a > check.rig.max_reading_a:
        check.error(
            "current",
            f"{what} cannot be measured: the current is read only up to {amps(check.rig.max_reading_a)}. Turn it down.",
        )
    limit = check.setup.limits.get("max_voltage")
    if limit is None or knob_v <= limit.value:
        return
    above = f"{knobs} is set by hand to {volts(knob_v)}, above {limit}"
    nickel = check.battery is not None and check.battery.chemistry.is_nickel
    if nickel or ends.max_voltage_v or ends.max_cell_voltage_v:
        check.warn(
            "voltage",
            f"{above}. If the computer dies with the relay closed, the battery is overcharged. Turn it down.",
        )
    else:
        check.error(
            "voltage",
            f"{above}, and no voltage ends this charge. Turn it down, or add max_cell_voltage or max_voltage.",
        )


def _check_balance(check: StepCheck[ChargeSettings]) -> None:
    balance, rig = check.settings.balance, check.rig
    if balance is None or rig.open_loop:
        return
    if rig.cell_range_v is None:
        check.error(
            "balance", "balance needs a cell monitor, and this channel has none. Add one, or remove it."
        )
    elif not rig.can_balance:
        check.error(
            "balance",
            "this cell monitor cannot be told to balance. Remove balance; max_cell_voltage works without it.",
        )
    elif check.ends.max_cell_voltage_v is None and "max_cell_voltage" not in check.setup.limits:
        check.missing("a bypass cannot hold a full cell down. Add max_cell_voltage, which ends the charge.")


def _check_ends(check: StepCheck[ChargeSettings]) -> None:
    settings, ends = check.settings, check.ends
    nickel = check.battery is not None and check.battery.chemistry.is_nickel
    knobs, current_a = set_by_hand(check.rig), charge_current_a(settings, check.rig)
    held_v = knobs.max_voltage_v if knobs else settings.voltage_v
    reaches_end_v = ends.max_voltage_v is not None and ends.max_voltage_v <= (held_v or 1e6)
    tapers = bool(ends.min_current_a and (held_v or check.rig.open_loop))
    # The fullest cell is at least at the mean. Where the mean stays lower, it may never get there.
    cells = check.battery.cells if check.battery else 1
    cell_is_reached = ends.max_cell_voltage_v and ends.max_cell_voltage_v * cells <= (held_v or 1e6) + 1e-9
    by_amount = ends.max_charge_ah or ends.max_energy_wh or cell_is_reached
    by_shape = settings.delta_v or settings.plateau_s or settings.temperature_rise
    by_heat = ends.max_temperature_c is not None
    remedy = "delta_v, max_charge or timeout" if nickel else "min_current, max_charge or timeout"
    if ends.max_voltage_v and held_v and not reaches_end_v:
        remedy += f"; the supply holds {volts(held_v)}, so max_voltage is never reached"
    elif ends.max_cell_voltage_v and held_v and not cell_is_reached:
        remedy += f"; the supply holds {volts(held_v)}, so max_cell_voltage may never be reached"
    check.needs_end(bool(reaches_end_v or tapers or by_amount or by_shape or by_heat), remedy)
    check.taper_from("current", current_a)
    if held_v and check.battery and not check.rig.open_loop:
        nominal_v = check.battery.nominal_v
        if held_v < nominal_v * 0.95:
            check.warn(
                "voltage", f"voltage is below the battery's nominal {volts(nominal_v)}, so little will go in."
            )


def check_cap(check: StepCheck[ChargeSettings]) -> None:
    cap, ends = check.setup.limits.get("max_charge"), check.ends
    current_a = charge_current_a(check.settings, check.rig)
    if cap and ends.max_charge_ah:
        cap_ah = charge_cap_ah(cap, current_a or 0.0, check.battery)
        if ends.max_charge_ah >= cap_ah:
            check.error(
                "max_charge",
                f"max_charge {show(ends.max_charge_ah, Dimension.CHARGE)} would never end this step: {cap.owner} cap "
                f"on the charge put in ({show(cap_ah, Dimension.CHARGE)} at this current) would abort the run first. "
                "Lower it.",
            )


def _check_nickel(check: StepCheck[ChargeSettings]) -> None:
    settings, battery = check.settings, check.battery
    assert battery is not None
    rate = (charge_current_a(settings, check.rig) or 0.0) / battery.capacity_ah
    if settings.delta_v:
        if settings.delta_v > _LARGEST_FALL_V * battery.cells:
            per_cell = volts(settings.delta_v / battery.cells)
            check.error(
                "delta_v",
                f"delta_v {volts(settings.delta_v)} is {per_cell} a cell. A full cell falls by only 5 to 15 mV, so the "
                "peak would be missed and the battery overcharged. Write 5 mV/cell.",
            )
        if 0 < rate < _DEPENDABLE_RATE - 1e-6:
            check.warn(
                "delta_v",
                f"delta_v cannot be trusted at {rate:.2g} C: below {_DEPENDABLE_RATE} C the voltage may not fall. "
                "Rely on max_charge or timeout.",
            )
        if settings.delta_v < 4 * check.rig.voltage_step_v:
            check.warn(
                "delta_v",
                f"delta_v cannot be trusted: {volts(settings.delta_v)} is under four steps of the voltage reading "
                f"({volts(check.rig.voltage_step_v)} each). Add a finer meter, or plateau and max_charge.",
            )
    if rate > SLOW_RATE and check.role == "supply" and check.rig.use in ("check", "run"):
        check.warn(
            "current",
            f"if the computer dies, nothing ends this {rate:.2g} C charge: a full nickel cell's voltage falls, so no "
            "voltage limit acts. Above C/10, add an independent timer or thermal cut-out.",
        )
