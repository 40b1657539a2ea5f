"""What a channel and a port worker share about one instrument.

Each field has one writer and is replaced whole, so the tick never waits for a lock.
"""

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from devices.roles import Identity, Reading
from sequencer.station.bench import Device


class Wish(NamedTuple):
    serial: int
    on: bool = False
    setting: Any = None


class Done(NamedTuple):
    wish: Wish
    at: float


class Taken(NamedTuple):
    reading: Reading
    asked_at: float
    at: float
    # The wish that had been confirmed when it was asked for.
    under: Wish | None


class Handle:
    def __init__(self, device: Device) -> None:
        self.device = device
        self.role = device.family.role
        self.wake_worker: Callable[[], None] = lambda: None
        self.wake_channel: Callable[[], None] = lambda: None

        # The channel writes these.
        self.wish = Wish(0)
        self.closing = False

        # The worker writes these.
        self.identity: Identity | None = None
        self.done: Done | None = None
        self.taken: Taken | None = None
        # True until "off" has been read back, and again from the moment that anything is sent to switch it on.
        self.may_be_on = self.role != "meter"
        # A supply that was on when it was first reached.
        self.found_on = False
        # Why the link is lost, while it is.
        self.trouble: str | None = None
        # Why it will not do as it is told. This does not pass.
        self.refusal: str | None = None
        self.corrections: deque[str] = deque()
        self.closed = False

    def want(self, on: bool, setting: Any = None, *, again: bool = False) -> None:
        if again or (on, setting) != self.wish[1:]:
            self.wish = Wish(self.wish.serial + 1, on, setting)
            self.wake_worker()

    @property
    def is_confirmed(self) -> bool:
        done = self.done
        return done is not None and done.wish is self.wish

    @property
    def is_off(self) -> bool:
        return not self.wish.on and self.is_confirmed
