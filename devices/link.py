"""Paced, bounded request and reply over a port. One link serves all the instruments on its line."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeVar

from devices.clock import Clock
from devices.errors import LinkError

T = TypeVar("T")


class Port(Protocol):
    """Bytes in and out. `read` and `write` raise LinkError once the port is gone."""

    def write(self, data: bytes) -> None: ...

    def read(self, timeout_s: float) -> bytes:
        """What has arrived, as soon as there is any; nothing after the timeout."""

    def close(self) -> None: ...


class NoReplyError(LinkError):
    """The port works, but no attempt brought a usable reply."""


class IncompleteError(Exception):
    """Raised by a parser: the reply is right so far, and more must come."""


class BadReplyError(Exception):
    """Raised by a parser: these bytes are not the reply to this request."""


@dataclass(frozen=True)
class Timing:
    timeout_s: float = 0.5
    # The silence that the instrument needs after this exchange.
    pause_s: float = 0.01
    attempts: int = 3
    # For replies with no length or terminator: they are parsed only after this much silence.
    ends_after_s: float | None = None
    # Where the parser checks who replied: the bus address. Its late replies then hold up no other address.
    address: int | None = None


class Link:
    def __init__(self, port: Port, clock: Clock) -> None:
        self.port = port
        self.clock = clock
        # Called before every request and during waits. A port worker raises from it to let "off" go first.
        self.give_way: Callable[[], None] = lambda: None
        self._free_at = 0.0
        # By address: until then, the reply to a request that we gave up on may still arrive.
        self._unsettled_until: dict[int | None, float] = {}
        self._hurry = False
        # While true, no request is repeated: others on the line are waiting to be switched off.
        self.impatient = False

    def hurry(self) -> None:
        """The next request is an "off": it waits only for the pause. Later ones wait as usual."""
        self._hurry = True

    def ask(self, request: bytes, parse: Callable[[bytes], T], timing: Timing) -> T:
        """Send a request that is safe to repeat, and return its parsed reply."""
        cause = "no reply"
        first_sent_at = 0.0
        attempts = 1 if self.impatient else timing.attempts
        for attempt in range(attempts):
            self._send(request, timing, expects_reply=attempt == 0)
            sent_at = self.clock.now()
            first_sent_at = first_sent_at if attempt else sent_at
            try:
                value = self._receive(parse, timing, sent_at + timing.timeout_s)
            except BadReplyError as error:
                cause = str(error) or "a garbled reply"
                self._drain(0.05)
                self._distrust(timing, sent_at - first_sent_at)
            else:
                if attempt:
                    # That may have been the late reply to an earlier attempt, with another on its way.
                    self._distrust(timing, sent_at - first_sent_at)
                return value
            finally:
                self._free_at = self.clock.now() + timing.pause_s
        raise NoReplyError(f"{cause} after {attempts} attempt{'s' * (attempts > 1)}")

    def tell(self, request: bytes, timing: Timing) -> None:
        """Send a request that gets no reply."""
        self._send(request, timing, expects_reply=False)
        self._free_at = self.clock.now() + timing.pause_s

    def wait(self, seconds: float) -> None:
        """Let the instrument take its time, without holding up an "off"."""
        end = self.clock.now() + seconds
        while (left := end - self.clock.now()) > 1e-6:
            self.give_way()
            self.clock.sleep(min(left, 0.01))

    def _distrust(self, timing: Timing, requests_apart_s: float) -> None:
        # If replies are merely slow, they come as far apart as their requests went.
        until = self.clock.now() + max(timing.timeout_s, requests_apart_s + timing.timeout_s / 2)
        self._unsettled_until[timing.address] = max(self._unsettled_until.get(timing.address, 0.0), until)

    def _send(self, request: bytes, timing: Timing, *, expects_reply: bool) -> None:
        hurry, self._hurry = self._hurry, False
        if expects_reply and not hurry and timing.address in self._unsettled_until:
            # Most replies do not say which request they answer, so a late one would pass for this one's.
            self.wait(self._unsettled_until[timing.address] - self.clock.now())
            del self._unsettled_until[timing.address]
        self.clock.sleep(self._free_at - self.clock.now())
        self.give_way()
        self._drain(0.0)
        self.port.write(request)

    def _receive(self, parse: Callable[[bytes], T], timing: Timing, deadline: float) -> T:
        received = b""
        while (left := deadline - self.clock.now()) > 1e-6:
            if not (data := self.port.read(left)):
                break
            received += data
            if timing.ends_after_s is not None:
                received += self._drain(timing.ends_after_s)
            try:
                return parse(received)
            except IncompleteError:
                continue
        raise BadReplyError("a partial reply" if received else "no reply")

    def _drain(self, silence_s: float) -> bytes:
        """Read until the line is silent, but for no more than a second of one that never is."""
        give_up = self.clock.now() + 1.0
        drained = b""
        while (data := self.port.read(silence_s)) and self.clock.now() < give_up:
            drained += data
        return drained
