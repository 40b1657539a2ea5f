"""Real drivers against emulators, with no port and no waiting."""

from collections.abc import Sequence
from typing import Literal

from devices.clock import Clock
from devices.emulation.circuit import Circuit
from devices.emulation.emulator import Emulator
from devices.emulation.wire import Wire
from devices.errors import LinkError
from devices.family import Family
from devices.link import Link
from devices.models.battery import Battery
from devices.models.source import Source
from devices.roles import Instrument, Options


class VirtualClock:
    def __init__(self) -> None:
        self._now = 0.0

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            self._now += seconds


class VirtualPort:
    """A `Port` that waits through its clock alone. Several may share one circuit and one clock."""

    def __init__(self, emulators: Sequence[Emulator], clock: Clock, baud: int | None = None) -> None:
        self.clock = clock
        self.transcript: list[tuple[float, Literal["sent", "received"], bytes]] = []
        self._closed = False
        self._wire = Wire(emulators, baud, clock.now())
        self.emulators = self._wire.emulators
        self._wire.connect(clock.now())

    def write(self, data: bytes) -> None:
        self._require_open()
        self.transcript.append((self.clock.now(), "sent", data))
        if self._wire.byte_s:
            self.clock.sleep(len(data) * self._wire.byte_s)
        self._wire.deliver(data, self.clock.now())

    def read(self, timeout_s: float) -> bytes:
        wire, now = self._wire, self.clock.now()
        deadline = now + timeout_s
        while True:
            self._require_open()
            wire.advance(now)
            if data := wire.collect(now):
                self.transcript.append((now, "received", data))
                return data
            if now >= deadline - 1e-7:
                return b""
            self.clock.sleep(min(deadline, self.silent_until()) - now)
            now = self.clock.now()

    def silent_until(self) -> float:
        """Nothing can arrive before this, unless something more is written."""
        return min(self._wire.next_arrival(), self.clock.now() + self._wire.advance_every_s)

    def close(self) -> None:
        self._closed = True
        self._wire.disconnect()

    def _require_open(self) -> None:
        if self._closed:
            raise LinkError("the port is closed")


def virtual_driver(
    family: Family, options: Options | None = None, source: Source | None = None
) -> tuple[Instrument, Emulator, VirtualClock]:
    """A family's driver on its own emulator. The source is a half-charged 6-cell NiMH module unless given."""
    examples = {option.name: option.example for option in family.options if option.example is not None}
    options = family.with_defaults(examples | dict(options or {}))
    emulator = family.emulator(Circuit(source or Battery("nimh", 6, 6.5)), options)
    clock = VirtualClock()
    port = VirtualPort([emulator], clock, family.line.baud if family.line else None)
    return family.driver(Link(port, clock), options), emulator, clock
