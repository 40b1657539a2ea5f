"""What the emulated Modbus supplies share: an output, its setpoints, and protections that cut it."""

from dataclasses import dataclass

from devices.emulation.circuit import Circuit
from devices.modbus.emulator import ModbusEmulator
from devices.modbus.supply_map import Setting, SupplyMap
from devices.models.source import OFF, Drive
from devices.roles import Options

_OVER_VOLTAGE, _OVER_CURRENT = 1, 2
_NOISE_COUNTS = 0.3
_PROTECTION_PERIOD_S = 0.25


@dataclass(frozen=True)
class Measurement:
    """In counts. Nothing is measured while the output is off."""

    voltage: int = 0
    current: int = 0
    power_w: float = 0.0
    limits_current: bool = False


class SupplyEmulator(ModbusEmulator):
    def __init__(self, circuit: Circuit, options: Options, supply_map: SupplyMap) -> None:
        super().__init__(circuit, options)
        self.map = supply_map
        # Every register that keeps what is written to it.
        self.stored = {supply_map.output: 0} | self._starting_setpoints()
        for guard in filter(None, (supply_map.ovp, supply_map.ocp)):
            self.stored[guard.register] = _highest(guard)
        if supply_map.key_lock is not None:
            self.stored[supply_map.key_lock] = 0
        # Which protection last cut the output: 1 for voltage, 2 for current.
        self.trip = 0
        circuit.drive(self, Drive("supply"))
        circuit.drive(self, OFF)
        circuit.watch(self, lambda now: self._protect(), _PROTECTION_PERIOD_S)

    def _starting_setpoints(self) -> dict[int, int]:
        voltage, current = self.map.voltage, self.map.current
        return {
            voltage.register: voltage.counts(min(5.0, voltage.rating)),
            current.register: current.counts(min(1.0, current.rating)),
        }

    @property
    def output_on(self) -> bool:
        return bool(self.stored[self.map.output])

    def power_cycle(self) -> None:
        self.stored |= self._starting_setpoints()
        self.trip = 0
        self.store(self.map.output, 0)

    def store(self, register: int, value: int) -> None:
        if register not in self.stored:
            return
        for setting in (self.map.voltage, self.map.current, self.map.ovp, self.map.ocp):
            if setting and setting.register == register:
                value = min(value, _highest(setting))
        if register == self.map.output and value:
            value, self.trip = 1, 0
        self.stored[register] = value
        drive = Drive("supply", self._value_of(self.map.current), self._value_of(self.map.voltage))
        self.circuit.drive(self, drive if self.output_on else OFF)
        self._protect()

    def measure(self) -> Measurement:
        if not self.output_on:
            return Measurement()
        voltage_v, current_a = self.circuit.voltage_of(self), self.circuit.current_of(self)
        return Measurement(
            self.noisy_counts(self.map.voltage, voltage_v),
            self.noisy_counts(self.map.current, current_a),
            voltage_v * current_a,
            limits_current=current_a >= self._value_of(self.map.current) * 0.999,
        )

    def noisy_counts(self, scale: Setting, value: float) -> int:
        return max(0, round(self.circuit.noisy(value * scale.counts_per_unit, _NOISE_COUNTS))) if value else 0

    def _value_of(self, setting: Setting) -> float:
        return self.stored[setting.register] / setting.counts_per_unit

    def _protect(self) -> None:
        if not self.output_on:
            return
        if self.map.ovp and self.circuit.voltage_of(self) > self._value_of(self.map.ovp):
            self.trip = _OVER_VOLTAGE
        elif self.map.ocp and self.circuit.current_of(self) > self._value_of(self.map.ocp):
            self.trip = _OVER_CURRENT
        else:
            return
        self.store(self.map.output, 0)


def _highest(setting: Setting) -> int:
    return min(setting.counts(setting.rating + setting.headroom), 0xFFFF)
