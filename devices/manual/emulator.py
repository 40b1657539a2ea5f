"""A supply whose output is always on, so that only a relay keeps it from the battery."""

from devices.emulation.circuit import Circuit
from devices.emulation.emulator import Emulator, Reply
from devices.manual.driver import spec
from devices.models.source import Drive
from devices.roles import Options


class ManualEmulator(Emulator):
    def __init__(self, circuit: Circuit, options: Options) -> None:
        super().__init__(circuit, options)
        knobs = spec(options)
        self.turn_knobs(knobs.max_voltage_v, knobs.max_current_a)

    @property
    def output_on(self) -> bool:
        return True

    def turn_knobs(self, voltage_v: float, current_a: float) -> None:
        self.circuit.drive(self, Drive("supply", current_a, voltage_v))

    def receive(self, data: bytes, now: float) -> list[Reply]:
        return []
