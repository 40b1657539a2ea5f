"""Serves emulators in real time, all from one thread, to anything that can open a port."""

import logging
import selectors
import socket
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import ExitStack
from functools import partial
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal, Self, TypeVar

from devices.clock import RealClock
from devices.emulation.emulator import Emulator
from devices.emulation.endpoints import Endpoint, PtyEndpoint, TcpEndpoint
from devices.emulation.wire import Wire

T = TypeVar("T")

_ADVANCE_EVERY_S = 0.1
_POLL_EVERY_S = 0.02


class _Line:
    """A wire behind an endpoint. A socket or a pty is instant, so requests are held for their wire time."""

    endpoint: Endpoint

    def __init__(self, wire: Wire, now: Callable[[], float]) -> None:
        self.wire = wire
        self.due_at = inf
        self._now = now
        self._requests: deque[tuple[float, bytes]] = deque()

    def opened(self) -> None:
        self.wire.connect(self._now())
        self.due_at = 0.0

    def received(self, data: bytes) -> None:
        start = self._requests[-1][0] if self._requests else self._now()
        self._requests.append((start + len(data) * self.wire.byte_s, data))
        self.due_at = 0.0

    def closed(self) -> None:
        # Requests stay: an "off" that was written just before closing still arrives.
        self.wire.disconnect()

    def pass_bytes(self) -> None:
        now = self._now()
        while self._requests and self._requests[0][0] <= now:
            self.wire.deliver(self._requests.popleft()[1], now)
        if data := self.wire.collect(now):
            self.endpoint.send(data)
        self.due_at = min(self.wire.next_arrival(), self._requests[0][0] if self._requests else inf)

    def advance(self) -> None:
        self.wire.advance(self._now())
        self.pass_bytes()


class EmulationServer:
    """A context manager. Once served, emulators and circuits belong to its thread: reach them by `call`.

    An exception in an emulator is logged, leaves the others running, and is raised again on leaving.
    """

    def __init__(self) -> None:
        self._clock = RealClock()
        self._started_at = self._clock.now()
        self._lines: dict[str, _Line] = {}
        self._calls: deque[Callable[[], None]] = deque()
        self._lock = threading.Lock()
        self._running = False
        self._failure: Exception | None = None
        self._pty_folder: Path | None = None
        self._resources = ExitStack()
        self._thread = threading.Thread(target=self._run, name="emulation", daemon=True)

    def __enter__(self) -> Self:
        self._selector = self._resources.enter_context(selectors.DefaultSelector())
        self._bell, heard = map(self._resources.enter_context, socket.socketpair())
        self._selector.register(heard, selectors.EVENT_READ, partial(heard.recv, 4096))
        self._running = True
        self._thread.start()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        with self._lock:
            self._running = False
            self._bell.send(b"!")
        self._thread.join()
        self._resources.close()
        if self._failure and kind is None:
            raise self._failure

    def now(self) -> float:
        """The time that its emulators and circuits live in."""
        return self._clock.now() - self._started_at

    def serve(
        self,
        emulators: Sequence[Emulator],
        kind: Literal["tcp", "pty"] = "tcp",
        baud: int | None = None,
        wanted: str = "",
    ) -> str:
        """Put these emulators on one line, and return its name for pyserial: `wanted`, if TCP can have it."""
        if kind not in ("tcp", "pty"):
            raise ValueError(f'a line is served on "tcp" or "pty", not on "{kind}"')
        return self.call(lambda: self._add_line(emulators, kind, baud, wanted))

    def unplug(self, port: str) -> None:
        """Pull the data cable: the port vanishes, and the instruments carry on as they were."""
        self.call(lambda: self._lines[port].endpoint.unplug())

    def plug(self, port: str) -> None:
        self.call(lambda: self._lines[port].endpoint.plug())

    def call(self, function: Callable[[], T]) -> T:
        """Run this on the server's thread, with every circuit up to date. Returns or raises as it does."""
        if threading.current_thread() is self._thread:
            return function()
        outcome: Future[T] = Future()

        def run() -> None:
            try:
                outcome.set_result(function())
            except BaseException as error:
                outcome.set_exception(error)

        with self._lock:
            if not self._running:
                raise RuntimeError("the emulation server is not running. Use it in a `with` block.")
            self._calls.append(run)
            self._bell.send(b"!")
        return outcome.result()

    def _add_line(self, emulators: Sequence[Emulator], kind: str, baud: int | None, wanted: str) -> str:
        line = _Line(Wire(emulators, baud, self.now()), self.now)
        if kind == "tcp":
            line.endpoint = TcpEndpoint(self._selector, line, wanted)
        else:
            if self._pty_folder is None:
                self._pty_folder = Path(
                    self._resources.enter_context(TemporaryDirectory(prefix="sequencer-"))
                )
            line.endpoint = PtyEndpoint(self._selector, line, self._pty_folder / f"tty{len(self._lines)}")
        self._resources.callback(line.endpoint.close)
        line.endpoint.plug()
        self._lines[line.endpoint.name] = line
        return line.endpoint.name

    def _run(self) -> None:
        lines = self._lines.values()
        advance_at = poll_at = 0.0
        while self._running or self._calls:
            wake_at = min(advance_at, poll_at, min((line.due_at for line in lines), default=inf))
            for key, _ in self._selector.select(max(0.0, wake_at - self.now())):
                self._contain(key.data)
            now = self.now()
            if now >= poll_at:
                for line in lines:
                    if line.endpoint.needs_polling:
                        self._contain(line.endpoint.poll)
                poll_at = now + _POLL_EVERY_S if self._pty_folder else inf
            for line in lines:
                if line.due_at <= now:
                    self._contain(line.pass_bytes)
            calls = len(self._calls)
            if calls or now >= advance_at:
                advance_at = now + _ADVANCE_EVERY_S
                for line in lines:
                    self._contain(line.advance)
            for _call in range(calls):
                self._calls.popleft()()
                poll_at = now

    def _contain(self, action: Callable[[], object]) -> None:
        try:
            action()
        except Exception as error:
            if self._failure is None:
                self._failure = error
                logging.getLogger(__name__).exception("An emulator failed")
