"""A DPS or DPH module."""

from collections.abc import Mapping

from devices.dps import codec
from devices.dps.codec import Register
from devices.emulation.circuit import Circuit
from devices.modbus.supply_emulator import SupplyEmulator
from devices.modbus.supply_map import named_model
from devices.roles import Options

_BLANK = dict.fromkeys(range(96), 0)


class DpsEmulator(SupplyEmulator):
    reply_delay_s = 0.03

    def __init__(self, circuit: Circuit, options: Options) -> None:
        model = named_model(options, codec.MODELS) or codec.MODELS["DPS5015"]
        super().__init__(circuit, options, codec.register_map(model))
        self.model_id = next(model_id for model_id, known in codec.MODELS_BY_ID.items() if known == model)

    def holding_registers(self) -> Mapping[int, int]:
        measured = self.measure()
        live: dict[int, int] = {
            Register.VOLTAGE: measured.voltage,
            Register.CURRENT: measured.current,
            Register.POWER: round(measured.power_w * 100),
            Register.INPUT_VOLTAGE: round(self.map.voltage.rating * 110),
            Register.PROTECTION: self.trip,
            Register.LIMITS_CURRENT: measured.limits_current,
            Register.MODEL: self.model_id,
            Register.FIRMWARE: 16,
        }
        return _BLANK | self.stored | live
