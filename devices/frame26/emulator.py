"""What the emulated 26-byte loads share: taking frames off the line, and sinking current within limits."""

from abc import abstractmethod

from devices.emulation.circuit import Circuit
from devices.emulation.emulator import Emulator, Reply
from devices.frame26.codec import LENGTH, START, Frame, decode
from devices.models.source import OFF, Drive, operating_point
from devices.options import integer
from devices.roles import Options
from devices.spec import Spec

_FORGETS_FRAGMENT_S = 0.3
_RESPONSE_S = 0.02


class Frame26Load(Emulator):
    """Set `overheated` to trip it. The biases are added to what it measures."""

    measures_every_s: float

    def __init__(self, circuit: Circuit, options: Options, spec: Spec) -> None:
        super().__init__(circuit, options)
        self.spec = spec
        self.address = integer(options, "address")
        self.overheated = False
        self.voltage_bias_v = self.current_bias_a = 0.0
        self.input_on = self.remote = False
        self.max_voltage_v = self.max_current_a = self.max_power_w = 0.0
        self.measured_v = self.measured_a = 0.0
        self.limited_by: str | None = None
        self._drive = OFF
        self._measure_at = self._heard_at = 0.0
        self._heard = b""
        self.power_cycle()

    @abstractmethod
    def wanted(self) -> Drive:
        """What it would draw with its input on and no limits."""

    @abstractmethod
    def handle(self, frame: Frame, now: float) -> list[Reply]: ...

    def garbled(self, raw: bytes) -> list[Reply]:
        return []

    def is_addressed(self, address: int) -> bool:
        return address == self.address

    @property
    def output_on(self) -> bool:
        return self.input_on

    @property
    def over_voltage(self) -> bool:
        return self.circuit.voltage_of(self) > self.max_voltage_v

    def power_cycle(self) -> None:
        self.input_on = self.remote = False
        self.max_voltage_v = self.spec.max_voltage_v
        self.max_current_a = self.spec.max_current_a
        self.max_power_w = self.spec.max_power_w
        self._heard = b""
        self._regulate()

    def receive(self, data: bytes, now: float) -> list[Reply]:
        if now - self._heard_at > _FORGETS_FRAGMENT_S:
            self._heard = b""
        self._heard_at = now
        self._heard += data
        replies = []
        while (at := self._heard.find(START)) >= 0 and len(self._heard) >= at + LENGTH:
            raw, self._heard = self._heard[at : at + LENGTH], self._heard[at + LENGTH :]
            if self.is_addressed(raw[1]):
                frame = decode(raw)
                replies += self.handle(frame, now) if frame else self.garbled(raw)
                self._regulate()
        return replies

    def advance(self, now: float) -> list[Reply]:
        self._regulate()
        if now >= self._measure_at:
            self._measure_at = (now // self.measures_every_s + 1) * self.measures_every_s
            voltage_v = self.circuit.voltage_of(self) + self.voltage_bias_v
            current_a = self.circuit.current_of(self)
            self.measured_v = max(0.0, self.circuit.noisy(voltage_v, 0.0005))
            self.measured_a = max(
                0.0, current_a and self.circuit.noisy(current_a + self.current_bias_a, 0.0005)
            )
        return []

    def _regulate(self) -> None:
        if self.input_on and (self.overheated or self.over_voltage):
            self.input_on = False
        drive, self.limited_by = OFF, None
        if self.input_on:
            drive = self.wanted()._replace(voltage_v=self.spec.min_voltage_v)
            voltage_v, current_a = operating_point(self.circuit.source, drive)
            if -current_a > self.max_current_a:
                drive, self.limited_by = drive._replace(kind="cc", value=self.max_current_a), "current"
                voltage_v, current_a = operating_point(self.circuit.source, drive)
            if -current_a * voltage_v > self.max_power_w + 1e-6:
                drive, self.limited_by = drive._replace(kind="cp", value=self.max_power_w), "power"
        if drive != self._drive:
            self._drive = drive
            self.circuit.drive(self, drive, _RESPONSE_S)
