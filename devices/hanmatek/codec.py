"""The HM3xx supplies' registers. The supply itself gives its scales."""

from collections.abc import Mapping
from enum import IntEnum

from devices.errors import RefusedError
from devices.modbus.supply_map import Model, Status, SupplyMap, supply_map
from devices.roles import Reading


class Register(IntEnum):
    OUTPUT = 0x01
    PROTECTION = 0x02
    MODEL = 0x03
    DECIMALS = 0x05
    VOLTAGE = 0x10
    CURRENT = 0x11
    POWER_HIGH = 0x12
    POWER_LOW = 0x13
    OVP = 0x20
    OCP = 0x21
    VOLTAGE_SETPOINT = 0x30
    CURRENT_SETPOINT = 0x31


MAX_VOLTAGE_V = 30.0
MAX_CURRENTS_A = {"HM305P": 5.0, "HM310P": 10.0, "HM310T": 10.0}
HM310_ID = 3010
USUAL_DECIMALS = 0x0233
# In the order of their bits.
_PROTECTIONS = ("over-voltage", "over-current", "over-power", "over-temperature", "short-circuit")


def scaled_model(name: str, decimals: int) -> Model:
    volt_places, amp_places = decimals >> 8, decimals >> 4 & 0xF
    if not (1 <= volt_places <= 3 and 1 <= amp_places <= 3):
        raise RefusedError(
            f"the supply gives its decimal places as {decimals:#06x}, which no Hanmatek does, so nothing is "
            "written. Check `driver` and `port` in the bench file."
        )
    return Model(name, MAX_VOLTAGE_V, MAX_CURRENTS_A[name], 10**volt_places, 10**amp_places)


def register_map(model: Model) -> SupplyMap:
    return supply_map(
        model, output=Register.OUTPUT, setpoints=Register.VOLTAGE_SETPOINT, guards=Register.OVP, key_lock=None
    )


def decode_status(registers: Mapping[int, int], model: Model) -> Status:
    output_on = bool(registers[Register.OUTPUT])
    acted = [name for bit, name in enumerate(_PROTECTIONS) if registers[Register.PROTECTION] >> bit & 1]
    reading = Reading(
        voltage_v=registers[Register.VOLTAGE] / model.counts_per_volt if output_on else None,
        current_a=registers[Register.CURRENT] / model.counts_per_amp,
        output_on=output_on,
        tripped=f"{' and '.join(acted)} protection" if acted else None,
    )
    return Status(reading, registers[Register.VOLTAGE_SETPOINT], registers[Register.CURRENT_SETPOINT])
