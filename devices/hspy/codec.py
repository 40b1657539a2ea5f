"""The HSPY's registers. It reports no model and no scale, so those come from the bench file."""

from collections.abc import Mapping
from dataclasses import replace
from enum import IntEnum

from devices.errors import RefusedError
from devices.modbus.supply_map import Model, Setting, Status, SupplyMap, supply_map
from devices.options import number
from devices.roles import Options, Reading


class Register(IntEnum):
    """Counted from the first register. Small units may have none after OUTPUT."""

    VOLTAGE_SETPOINT = 0
    CURRENT_SETPOINT = 1
    VOLTAGE = 2
    CURRENT = 3
    OUTPUT = 4
    MODE = 9
    ON_AT_POWER_UP = 0x0A
    OVP = 0x14
    OCP = 0x15


FIRST_REGISTERS = (0x0000, 0x1000)
CONSTANT_POWER = 2
_REQUIRED = ("max_voltage", "max_current", "counts_per_volt", "counts_per_amp")


def described_model(options: Options) -> Model:
    if missing := [f"`{name}`" for name in _REQUIRED if not number(options, name) > 0]:
        raise RefusedError(
            f"an HSPY reports no ratings and no scales. Put {', '.join(missing)} in the bench file. "
            "A display that shows 12.34 V means `counts_per_volt: 100`; 1.234 A means `counts_per_amp: 1000`."
        )
    model = Model("HSPY", *(number(options, name) for name in _REQUIRED))
    if max(model.max_voltage_v * model.counts_per_volt, model.max_current_a * model.counts_per_amp) > 0xFFFF:
        raise RefusedError(
            "at these scales the HSPY's ratings do not fit its registers (65535 counts). "
            "Check `counts_per_volt` and `counts_per_amp` in the bench file against its display."
        )
    return model


def register_map(options: Options, first: int) -> SupplyMap:
    plain = supply_map(
        described_model(options),
        output=first + Register.OUTPUT,
        setpoints=first + Register.VOLTAGE_SETPOINT,
        guards=first + Register.OVP,
        key_lock=None,
    )
    # The protections have scales of their own.
    ovp = _rescaled(plain.ovp, number(options, "ovp_counts_per_volt"))
    ocp = _rescaled(plain.ocp, number(options, "ocp_counts_per_amp"))
    if (ovp is None) != (ocp is None):
        raise RefusedError(
            "give both `ovp_counts_per_volt` and `ocp_counts_per_amp` in the bench file, or neither."
        )
    return replace(plain, ovp=ovp, ocp=ocp)


def _rescaled(guard: Setting | None, counts_per_unit: float) -> Setting | None:
    return replace(guard, counts_per_unit=counts_per_unit) if guard and counts_per_unit else None


def decode_status(registers: Mapping[int, int], first: int, model: Model) -> Status:
    voltage_counts, current_counts, voltage, current, output = (
        registers[first + offset] for offset in range(Register.OUTPUT + 1)
    )
    reading = Reading(
        voltage_v=voltage / model.counts_per_volt if output else None,
        current_a=current / model.counts_per_amp,
        output_on=bool(output),
    )
    return Status(reading, voltage_counts, current_counts)
