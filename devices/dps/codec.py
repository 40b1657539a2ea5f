"""The DPS and DPH modules' registers, and their models with their scales."""

from collections.abc import Mapping
from enum import IntEnum

from devices.errors import RefusedError
from devices.modbus.supply_map import Model
from devices.rdtech import Layout, unknown_model


class Register(IntEnum):
    VOLTAGE_SETPOINT = 0
    CURRENT_SETPOINT = 1
    VOLTAGE = 2
    CURRENT = 3
    POWER = 4
    INPUT_VOLTAGE = 5
    KEY_LOCK = 6
    PROTECTION = 7
    LIMITS_CURRENT = 8
    OUTPUT = 9
    MODEL = 11
    FIRMWARE = 12
    OVP = 82
    OCP = 83


_LAYOUT = Layout(Register.VOLTAGE_SETPOINT, Register.KEY_LOCK, Register.OVP)
register_map = _LAYOUT.register_map
decode_status = _LAYOUT.decode_status

MODELS_BY_ID = {
    3005: Model("DPS3005", 30, 5, 100, 1000),
    5005: Model("DPS5005", 50, 5, 100, 1000),
    5015: Model("DPS5015", 50, 15, 100, 100),
    5020: Model("DPS5020", 50, 20, 100, 100),
    8005: Model("DPS8005", 80, 5, 100, 1000),
    5205: Model("DPH5005", 50, 5, 100, 1000),
}
MODELS = {model.name: model for model in MODELS_BY_ID.values()}

# An RD60xx has its id where we have the voltage setpoint, and its current where we have the id.
_LEAST_RIDEN_ID = 60000


def find_model(registers: Mapping[int, int]) -> Model:
    if registers[Register.VOLTAGE_SETPOINT] >= _LEAST_RIDEN_ID:
        raise RefusedError("the supply answers like a Riden RD60xx. Put `driver: riden` in the bench file.")
    if (model_id := registers[Register.MODEL]) not in MODELS_BY_ID:
        raise unknown_model(model_id, MODELS)
    return MODELS_BY_ID[model_id]
