"""An HM305P, HM310P or HM310T."""

from collections.abc import Mapping

from devices.emulation.circuit import Circuit
from devices.hanmatek import codec
from devices.hanmatek.codec import Register
from devices.modbus.supply_emulator import SupplyEmulator
from devices.options import known_model
from devices.roles import Options

# Nobody has confirmed the real one, so the driver must not depend on it.
_HM305P_ID = 305


class HanmatekEmulator(SupplyEmulator):
    reply_delay_s = 0.015

    def __init__(self, circuit: Circuit, options: Options) -> None:
        model = codec.scaled_model(
            known_model(options, codec.MAX_CURRENTS_A) or "HM310P", codec.USUAL_DECIMALS
        )
        super().__init__(circuit, options, codec.register_map(model))
        self.model_id = _HM305P_ID if model.name == "HM305P" else codec.HM310_ID
        self.decimals = codec.USUAL_DECIMALS

    def holding_registers(self) -> Mapping[int, int]:
        measured = self.measure()
        power_mw = round(measured.power_w * 1000)
        live: dict[int, int] = {
            Register.PROTECTION: self.trip,
            Register.MODEL: self.model_id,
            Register.DECIMALS: self.decimals,
            Register.VOLTAGE: measured.voltage,
            Register.CURRENT: measured.current,
            Register.POWER_HIGH: power_mw >> 16,
            Register.POWER_LOW: power_mw & 0xFFFF,
        }
        return self.stored | live
