from devices.emulation.circuit import Circuit
from devices.emulation.emulator import Emulator, Reply
from devices.models.resistive import ResistiveSource
from devices.models.source import OFF, Drive


class ToyLoad(Emulator):
    """Echoes what starts with its address after 50 ms. "+" draws 1 A, and "!" is a bug in it."""

    def __init__(self, circuit=None, address=b"a", greeting=b"", cut_off_v=0.0):
        super().__init__(circuit or Circuit(ResistiveSource(12, 2)), {})
        self.address, self.greeting, self.cut_off_v = address, greeting, cut_off_v
        self.on = False

    def receive(self, data, now):
        if not data.startswith(self.address):
            return []
        if b"!" in data:
            raise ZeroDivisionError
        if b"+" in data:
            self.on = True
            self.circuit.drive(self, Drive("cc", 1))
        return [Reply(0.05, data)]

    def advance(self, now):
        if self.on and self.circuit.voltage_v < self.cut_off_v:
            self.on = False
            self.circuit.drive(self, OFF)
            return [Reply(0, b"cut")]
        return []

    def connected(self, now):
        return [Reply(0.2, self.greeting)] if self.greeting else []
