"""The RD60xx's registers, and its models with their scales."""

from collections.abc import Mapping
from dataclasses import replace
from enum import IntEnum

from devices.modbus.supply_map import Model, Status
from devices.rdtech import Layout, unknown_model


class Register(IntEnum):
    """Calibration, 54 to 62, is left out so that nothing can write it."""

    MODEL = 0
    SERIAL_HIGH = 1
    SERIAL_LOW = 2
    FIRMWARE = 3
    INNER_TEMPERATURE = 5
    VOLTAGE_SETPOINT = 8
    CURRENT_SETPOINT = 9
    VOLTAGE = 10
    CURRENT = 11
    POWER_HIGH = 12
    POWER_LOW = 13
    INPUT_VOLTAGE = 14
    KEY_LOCK = 15
    PROTECTION = 16
    LIMITS_CURRENT = 17
    OUTPUT = 18
    HIGH_RANGE = 20
    BATTERY_DETECTED = 32
    BATTERY_VOLTAGE = 33
    PROBE_IS_NEGATIVE = 34
    PROBE = 35
    PRESET_VOLTAGE = 80
    PRESET_CURRENT = 81
    OVP = 82
    OCP = 83


_LAYOUT = Layout(Register.VOLTAGE_SETPOINT, Register.KEY_LOCK, Register.OVP)
register_map = _LAYOUT.register_map

TWO_RANGES = "RD6012P"
# By id, never by a tenth of it: that takes a P model for a plain one, whose scales are ten times coarser.
MODELS_BY_IDS = {
    range(60060, 60065): Model("RD6006", 60, 6, 100, 1000),
    range(60065, 60066): Model("RD6006P", 60, 6, 1000, 10000),
    range(60120, 60125): Model("RD6012", 60, 12, 100, 100),
    range(60125, 60130): Model(TWO_RANGES, 60, 12, 1000, 1000),
    range(60180, 60190): Model("RD6018", 60, 18, 100, 100),
    range(60241, 60242): Model("RD6024", 60, 24, 100, 100),
}
MODELS = {model.name: model for model in MODELS_BY_IDS.values()}

# An unplugged probe reads far outside this.
_PROBE_RANGE_C = (-40, 125)


def find_model(model_id: int) -> Model:
    for ids, model in MODELS_BY_IDS.items():
        if model_id in ids:
            return model
    raise unknown_model(model_id, MODELS, "; a DPS or DPH takes `driver: dps`")


def in_range(model: Model, *, high: bool) -> Model:
    if model.name != TWO_RANGES:
        return model
    return MODELS[TWO_RANGES] if high else replace(model, max_current_a=6, counts_per_amp=10000)


def decode_status(registers: Mapping[int, int], model: Model) -> Status:
    """From one read of the setpoints through to the probe."""
    model = in_range(model, high=bool(registers[Register.HIGH_RANGE]))
    status = _LAYOUT.decode_status(registers, model)
    voltage = registers[Register.VOLTAGE]
    battery = registers[Register.BATTERY_VOLTAGE] if registers[Register.BATTERY_DETECTED] else 0
    # The output's own meter shows nothing while off, nor until its first refresh after that.
    if battery and not (status.reading.output_on and voltage):
        voltage = battery
    probe_c = registers[Register.PROBE] * (-1 if registers[Register.PROBE_IS_NEGATIVE] else 1)
    reading = replace(
        status.reading,
        voltage_v=voltage / model.counts_per_volt,
        temperature_c=float(probe_c) if _PROBE_RANGE_C[0] <= probe_c <= _PROBE_RANGE_C[1] else None,
    )
    return Status(reading, status.voltage_counts, status.current_counts)
