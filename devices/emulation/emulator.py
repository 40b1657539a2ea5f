"""What every emulated instrument is: bytes in, delayed bytes out, and a hand on the circuit."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from devices.emulation.circuit import Circuit
from devices.roles import Options


class Reply(NamedTuple):
    delay_s: float
    data: bytes


class Emulator(ABC):
    """In every call, the circuit has already been advanced to `now`."""

    # Of several outputs behind one port, the one that leads answers what is common to them.
    leads = True
    # `advance` is called at least this often, and before every `receive`.
    advance_every_s = 0.25

    def __init__(self, circuit: Circuit, options: Options) -> None:
        self.circuit = circuit
        self.options = options

    @abstractmethod
    def receive(self, data: bytes, now: float) -> list[Reply]:
        """Bytes from the line, in any chunking. On a shared line, those for other addresses come too."""

    def advance(self, now: float) -> list[Reply]:
        """Its own life: refreshing a measurement, tripping, running a program, talking unprompted."""
        return []

    def connected(self, now: float) -> list[Reply]:
        """The port was opened."""
        return []

    def power_cycle(self) -> None:  # noqa: B027 (a meter has nothing to lose)
        """Come back as after a mains cut."""

    @property
    def output_on(self) -> bool:
        """The truth, whatever it reports."""
        return False
