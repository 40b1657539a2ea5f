"""The keys of `charge`."""

from dataclasses import dataclass

from sequencer.steps.charge_balance import BalanceSettings, read_balance
from sequencer.workflow.keys import key
from sequencer.workflow.plan import Ends, Setup
from sequencer.workflow.rig import Rig, Unit
from sequencer.workflow.units import Dimension


@dataclass(frozen=True)
class ChargeSettings:
    current_a: float | None = key(
        "current", Dimension.CURRENT, "The charge current.", setpoint=True, live=True
    )
    voltage_v: float | None = key(
        "voltage", Dimension.VOLTAGE, "The voltage that is held once reached.", setpoint=True, live=True
    )
    delta_v: float | None = key(
        "delta_v",
        Dimension.VOLTAGE,
        "Nickel: ends when the voltage has fallen this far from its peak.",
        live=True,
    )
    plateau_s: float | None = key(
        "plateau", Dimension.TIME, "Nickel: ends when the voltage has not risen for this long.", live=True
    )
    temperature_rise: float | None = key(
        "temperature_rise", Dimension.TEMPERATURE_RATE, "Ends when the battery warms this fast.", live=True
    )
    hold_off_s: float = key(
        "hold_off", Dimension.TIME, "delta_v and plateau wait this long at the start.", default=240.0, low=0
    )
    balance: BalanceSettings | None = key(
        "balance", read_balance, "Bypasses the cells that run ahead: true, or `threshold` and `time`."
    )


def set_by_hand(rig: Rig) -> Unit | None:
    """The supply, if it can give nothing but what its knobs are set to."""
    return rig.supply if rig.supply and not rig.supply.programmable else None


def charge_current_a(settings: ChargeSettings, rig: Rig) -> float | None:
    return knobs.max_current_a if (knobs := set_by_hand(rig)) else settings.current_a


def charge_voltage_v(settings: ChargeSettings, ends: Ends, setup: Setup) -> float | None:
    """The supply's voltage. It may be left out where it is only a ceiling that the charge does not reach."""
    if knobs := set_by_hand(setup.rig):
        return knobs.max_voltage_v
    if settings.voltage_v:
        return settings.voltage_v
    limit_v = setup.limit("max_voltage")
    end_v = ends.max_voltage_v
    if not end_v and ends.max_cell_voltage_v and setup.battery:
        end_v = ends.max_cell_voltage_v * setup.battery.cells
    if end_v:
        return min(end_v * 1.03 + 0.05, ((limit_v or 1e6) + end_v) / 2)
    if limit_v and setup.battery and setup.battery.chemistry.is_nickel:
        return round(limit_v * 0.98, 2)
    return None
