"""The contacts of an emulated relay, and their faults."""

from devices.emulation.circuit import Circuit
from devices.emulation.emulator import Emulator
from devices.roles import Options


class RelayEmulator(Emulator):
    """Set `closed` for a relay that was left closed, and `welded` for contacts that conduct regardless."""

    def __init__(self, circuit: Circuit, options: Options) -> None:
        super().__init__(circuit, options)
        self._closed = self._welded = False
        circuit.set_relay(self, False)

    @property
    def closed(self) -> bool:
        return self._closed

    @closed.setter
    def closed(self, closed: bool) -> None:
        self._closed = closed
        self.circuit.set_relay(self, self.output_on)

    @property
    def welded(self) -> bool:
        return self._welded

    @welded.setter
    def welded(self, welded: bool) -> None:
        self._welded = welded
        self.circuit.set_relay(self, self.output_on)

    @property
    def output_on(self) -> bool:
        return self._closed or self._welded

    def power_cycle(self) -> None:
        self.closed = False
