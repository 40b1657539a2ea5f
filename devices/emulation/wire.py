"""One serial line with its emulators: who hears what, and when each reply has crossed it."""

from collections.abc import Sequence
from functools import partial
from heapq import heappop, heappush
from itertools import count
from math import inf

from devices.emulation.emulator import Emulator, Reply

# A start bit, eight data bits and a stop bit.
_BITS_PER_BYTE = 10


class Wire:
    def __init__(self, emulators: Sequence[Emulator], baud: int | None, now: float) -> None:
        self.emulators = tuple(emulators)
        self.byte_s = _BITS_PER_BYTE / baud if baud else 0.0
        self._listening = False
        self._replies: list[tuple[float, int, bytes]] = []
        self._order = count()
        self._free_at = -inf
        self._living = [each for each in self.emulators if type(each).advance is not Emulator.advance]
        # How soon an emulator might say something unasked.
        self.advance_every_s = min((each.advance_every_s for each in self._living), default=inf)
        for index, emulator in enumerate(self.emulators):
            emulator.leads = index == 0
            emulator.circuit.advance(now)
        for emulator in self._living:
            emulator.circuit.watch(emulator, partial(self._live, emulator), emulator.advance_every_s)

    def connect(self, now: float) -> None:
        self.advance(now)
        self._listening = True
        for emulator in self.emulators:
            self._queue(emulator.connected(now), now)

    def disconnect(self) -> None:
        """The instruments live on, but what they say is lost."""
        self._listening = False
        self._replies.clear()

    def advance(self, now: float) -> None:
        for emulator in self.emulators:
            emulator.circuit.advance(now)
        for emulator in self._living:
            self._live(emulator, now)

    def deliver(self, data: bytes, now: float) -> None:
        """These bytes have reached the instruments."""
        self.advance(now)
        for emulator in self.emulators:
            self._queue(emulator.receive(data, now), now)

    def next_arrival(self) -> float:
        """When the last byte of the next reply reaches the computer."""
        if not self._replies:
            return inf
        ready_at, _, data = self._replies[0]
        return max(ready_at, self._free_at) + len(data) * self.byte_s

    def collect(self, now: float) -> bytes:
        arrived = []
        # A clock that has slept until an arrival can be short of it by a rounding error.
        while (at := self.next_arrival()) <= now + 1e-7:
            self._free_at = at
            arrived.append(heappop(self._replies)[2])
        return b"".join(arrived)

    def _live(self, emulator: Emulator, now: float) -> None:
        self._queue(emulator.advance(now), now)

    def _queue(self, replies: list[Reply], now: float) -> None:
        if self._listening:
            for delay_s, data in replies:
                heappush(self._replies, (now + delay_s, next(self._order), data))
