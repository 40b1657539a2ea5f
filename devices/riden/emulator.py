"""An RD60xx, with the battery on its green terminal."""

from collections.abc import Mapping

from devices.emulation.circuit import Circuit
from devices.modbus.supply_emulator import SupplyEmulator
from devices.modbus.supply_map import named_model
from devices.riden import codec
from devices.riden.codec import Register
from devices.roles import Options

_BLANK = dict.fromkeys(range(120), 0)
_UNPLUGGED_PROBE_C = -191
_LEAST_BATTERY_V = 0.5


class RidenEmulator(SupplyEmulator):
    def __init__(self, circuit: Circuit, options: Options) -> None:
        default = codec.TWO_RANGES if options.get("low_range") else "RD6018"
        self._model = named_model(options, codec.MODELS) or codec.MODELS[default]
        super().__init__(circuit, options, codec.register_map(self._model))
        ids = next(ids for ids, model in codec.MODELS_BY_IDS.items() if model == self._model)
        self.model_id = ids[0] if self._model.name.endswith("P") or len(ids) == 1 else ids[1]
        self.serial_number = 12_000 + self.address
        self.probe_plugged_in = options.get("probe") is not False
        if self._model.name == codec.TWO_RANGES:
            self.stored[Register.HIGH_RANGE] = 1

    def store(self, register: int, value: int) -> None:
        if register == Register.HIGH_RANGE:
            self.map = codec.register_map(codec.in_range(self._model, high=bool(value)))
        super().store(register, value)

    def holding_registers(self) -> Mapping[int, int]:
        measured, terminals_v = self.measure(), self.circuit.voltage_of(self)
        has_battery = terminals_v >= _LEAST_BATTERY_V
        temperature_c = self.circuit.source.temperature_c if self.probe_plugged_in else None
        probe_c = _UNPLUGGED_PROBE_C if temperature_c is None else round(temperature_c)
        power = round(measured.power_w * 100)
        live: dict[int, int] = {
            Register.MODEL: self.model_id,
            Register.SERIAL_HIGH: self.serial_number >> 16,
            Register.SERIAL_LOW: self.serial_number & 0xFFFF,
            Register.FIRMWARE: 136,
            Register.INNER_TEMPERATURE: 28,
            Register.VOLTAGE: measured.voltage,
            Register.CURRENT: measured.current,
            Register.POWER_HIGH: power >> 16,
            Register.POWER_LOW: power & 0xFFFF,
            Register.INPUT_VOLTAGE: 6800,
            Register.PROTECTION: self.trip,
            Register.LIMITS_CURRENT: measured.limits_current,
            Register.BATTERY_DETECTED: has_battery,
            Register.BATTERY_VOLTAGE: self.noisy_counts(self.map.voltage, terminals_v) if has_battery else 0,
            Register.PROBE_IS_NEGATIVE: probe_c < 0,
            Register.PROBE: abs(probe_c),
            Register.PRESET_VOLTAGE: self.stored[Register.VOLTAGE_SETPOINT],
            Register.PRESET_CURRENT: self.stored[Register.CURRENT_SETPOINT],
        }
        return _BLANK | self.stored | live
