"""What an emulated supply or load does to the circuit, and what its meters make of it."""

from math import inf

from devices.emulation.circuit import Circuit
from devices.models.source import OFF, Drive, operating_point
from devices.spec import LoadMode


class Terminals:
    def __init__(self, circuit: Circuit, owner: object, noise: float) -> None:
        self._circuit = circuit
        self._owner = owner
        self._noise = noise
        self._drive = OFF

    @property
    def voltage_v(self) -> float:
        return self._circuit.voltage_of(self._owner)

    @property
    def current_a(self) -> float:
        return self._circuit.current_of(self._owner)

    @property
    def limits_current(self) -> bool:
        return self._drive.kind == "supply" and self.current_a >= self._drive.value - 1e-9

    def measured_v(self) -> float:
        return max(0.0, self._circuit.noisy(self.voltage_v, self._noise))

    def measured_a(self) -> float:
        return 0.0 if self._drive == OFF else max(0.0, self._circuit.noisy(self.current_a, self._noise))

    def supplied_v(self) -> float:
        """For supplies that are not known to show a battery's voltage with their output off."""
        return 0.0 if self._drive == OFF else self.measured_v()

    def off(self) -> None:
        self._set(OFF)

    def supply(self, voltage_v: float, current_a: float) -> None:
        self._set(Drive("supply", current_a, voltage_v))

    def sink(self, mode: LoadMode, value: float, least_v: float, most_a: float = inf) -> None:
        drive = Drive(mode, value, least_v)
        if -operating_point(self._circuit.source, drive)[1] > most_a:
            drive = Drive("cc", most_a, max(least_v, value) if mode == "cv" else least_v)
        self._set(drive)

    def _set(self, drive: Drive) -> None:
        if drive != self._drive:
            self._drive = drive
            self._circuit.drive(self._owner, drive)
