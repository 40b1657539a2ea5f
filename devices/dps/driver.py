"""Drives an RDTech DPS or DPH module."""

from dataclasses import replace

from devices.dps import codec
from devices.dps.codec import Register
from devices.modbus.supply import ModbusSupply
from devices.modbus.supply_map import Model, Status, named_model
from devices.roles import Identity, Options
from devices.spec import Spec

# The most of each that any model has.
_ANY_MODEL = Model("DPS", 80, 20, 100, 1000)


def spec(options: Options) -> Spec:
    return replace(
        (named_model(options, codec.MODELS) or _ANY_MODEL).spec((0.005, 1), (0.005, 3)),
        reading_period_s=0.5,
        settle_s=1.0,
        power_up_advice='In the module\'s settings, turn "S-INI" off.',
    )


class Dps(ModbusSupply):
    def identify(self) -> Identity:
        registers = self.client.read(0, Register.FIRMWARE + 1)
        self.model = codec.find_model(registers)
        self.confirm_model()
        self.map = codec.register_map(self.model)
        learned = {"model": self.model.name}
        return Identity(
            self.model.name, spec(learned), firmware=str(registers[Register.FIRMWARE]), learned=learned
        )

    def poll(self) -> Status:
        return codec.decode_status(self.client.read(0, Register.OUTPUT + 1), self.model)
