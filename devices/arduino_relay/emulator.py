"""The pit station's Arduino and its relay, byte for byte."""

from collections import deque
from math import ceil, floor

from devices.arduino_relay import codec
from devices.arduino_relay.codec import LOOP_S
from devices.emulation.circuit import Circuit
from devices.emulation.emulator import Reply
from devices.emulation.relay import RelayEmulator
from devices.roles import Options

_BOOT_S = 1.0
_BUFFER_BYTES = 63


class ArduinoRelayEmulator(RelayEmulator):
    """Clear `resets_on_open` for a board that keeps running, and its relay closed, when the port is opened."""

    def __init__(self, circuit: Circuit, options: Options) -> None:
        super().__init__(circuit, options)
        self.resets_on_open = True
        # The most bytes that any "open" has found waiting ahead of it.
        self.most_ahead_of_open = 0
        self._running_from = 0.0
        self._banner_due = False
        self._queue: deque[tuple[float, int]] = deque()

    def connected(self, now: float) -> list[Reply]:
        if self.resets_on_open:
            self.power_cycle()
        return []

    def power_cycle(self) -> None:
        super().power_cycle()
        self._queue.clear()
        self._banner_due = True
        # On the grid of `advance`, so that the contacts move at the very time of each look.
        self._running_from = ceil((self.circuit.now + _BOOT_S) / self.advance_every_s) * self.advance_every_s

    def advance(self, now: float) -> list[Reply]:
        while self._queue and self._queue[0][0] <= now:
            if (byte := self._queue.popleft()[1]) in codec.CLOSE + codec.OPEN:
                self.closed = byte in codec.CLOSE
        if self._banner_due and now >= self._running_from:
            self._banner_due = False
            return [Reply(0.0, codec.BANNER)]
        return []

    def receive(self, data: bytes, now: float) -> list[Reply]:
        if now < self._running_from:
            return []
        replies = []
        next_look = self._running_from + (floor((now - self._running_from) / LOOP_S) + 1) * LOOP_S
        for byte in data[: _BUFFER_BYTES - len(self._queue)]:
            if byte in codec.OPEN:
                self.most_ahead_of_open = max(self.most_ahead_of_open, len(self._queue))
            taken_at = next_look + len(self._queue) * LOOP_S
            self._queue.append((taken_at, byte))
            if byte in codec.PING:
                replies.append(Reply(taken_at - now, codec.PONG))
        return replies
