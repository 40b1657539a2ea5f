"""One channel of an LCUS USB relay, byte for byte. It keeps its state when the port closes."""

from devices.emulation.circuit import Circuit
from devices.emulation.emulator import Reply
from devices.emulation.relay import RelayEmulator
from devices.lcus.codec import LENGTH, decode_switch
from devices.roles import Options


class LcusEmulator(RelayEmulator):
    def __init__(self, circuit: Circuit, options: Options) -> None:
        super().__init__(circuit, options)
        self._heard = b""

    def receive(self, data: bytes, now: float) -> list[Reply]:
        for byte in data:
            self._heard = (self._heard + bytes([byte]))[-LENGTH:]
            if (command := decode_switch(self._heard)) and command[0] == self.options["channel"]:
                self.closed = command[1]
        return []
