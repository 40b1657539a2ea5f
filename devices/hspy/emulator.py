"""An HSPY, which answers even at the broadcast address."""

from collections.abc import Mapping

from devices.emulation.circuit import Circuit
from devices.hspy import codec
from devices.hspy.codec import Register
from devices.modbus.supply_emulator import SupplyEmulator
from devices.roles import Options

_BLANK = dict.fromkeys(range(Register.OCP + 1), 0)


class HspyEmulator(SupplyEmulator):
    reply_delay_s = 0.01

    def __init__(self, circuit: Circuit, options: Options) -> None:
        super().__init__(circuit, options, codec.register_map(options, 0))
        self.stored |= {Register.MODE: 0, Register.ON_AT_POWER_UP: 0}
        # Where its map appears, and how far it goes: a small unit may end at the output's register.
        self.first_registers: tuple[int, ...] = codec.FIRST_REGISTERS
        self.last_register = Register.OCP

    def power_cycle(self) -> None:
        super().power_cycle()
        self.store(Register.OUTPUT, self.stored[Register.ON_AT_POWER_UP])

    def store(self, register: int, value: int) -> None:
        super().store(register % codec.FIRST_REGISTERS[1], value)

    def holding_registers(self) -> Mapping[int, int]:
        measured = self.measure()
        live: dict[int, int] = {Register.VOLTAGE: measured.voltage, Register.CURRENT: measured.current}
        return {
            first + register: value
            for register, value in (_BLANK | self.stored | live).items()
            for first in self.first_registers
            if register <= self.last_register
        }
