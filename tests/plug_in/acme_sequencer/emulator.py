"""The made-up load, byte for byte."""

from devices.emulation.circuit import Circuit
from devices.emulation.emulator import Emulator, Reply
from devices.models.source import Drive
from devices.roles import Options


class AcmeEmulator(Emulator):
    def __init__(self, circuit: Circuit, options: Options) -> None:
        super().__init__(circuit, options)
        self._heard = b""
        self.power_cycle()

    @property
    def output_on(self) -> bool:
        return bool(self._held["INPUT"])

    def power_cycle(self) -> None:
        self._held = {"MODEL": 1.0, "AMPS": 0.0, "INPUT": 0.0}
        self._apply()

    def receive(self, data: bytes, now: float) -> list[Reply]:
        *lines, self._heard = (self._heard + data).split(b"\n")
        return [Reply(0.005, f"{self._answer(line.decode('latin-1'))}\n".encode()) for line in lines]

    def _answer(self, line: str) -> object:
        name, _, value = line.partition(" ")
        if name == "READ?":
            circuit = self.circuit
            return f"{circuit.voltage_of(self):.3f} {circuit.current_of(self):.3f} {self.output_on:d}"
        if name in ("AMPS", "INPUT") and value.replace(".", "", 1).isdecimal():
            self._held[name] = float(value)
            self._apply()
            return 0
        return self._held.get(name.removesuffix("?"), "ERROR")

    def _apply(self) -> None:
        self.circuit.drive(self, Drive("cc", self._held["AMPS"]) if self.output_on else Drive("off"))
