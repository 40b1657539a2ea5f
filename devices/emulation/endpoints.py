"""Where a client reaches an emulated line: a loopback TCP port, or a pseudo-terminal."""

import os
import selectors
import socket
import sys
from abc import ABC, abstractmethod
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Protocol

_LOOPBACK = "127.0.0.1"
_SOCKET = f"socket://{_LOOPBACK}:"


class Listener(Protocol):
    def opened(self) -> None: ...

    def received(self, data: bytes) -> None: ...

    def closed(self) -> None: ...


class Endpoint(ABC):
    """Never blocks. What it registers with the selector carries the function to call when it is readable."""

    # What pyserial opens. It stays the same through unplugging.
    name: str
    # True while a client's arrival shows only by calling `poll`.
    needs_polling = False

    @abstractmethod
    def plug(self) -> None: ...

    @abstractmethod
    def unplug(self) -> None: ...

    @abstractmethod
    def send(self, data: bytes) -> None:
        """Like a serial line, it drops what the client does not take."""

    def poll(self) -> None:  # noqa: B027 (a socket needs none)
        """Look for a client."""

    def close(self) -> None:
        self.unplug()


class TcpEndpoint(Endpoint):
    """Replies go to the client that spoke last, so one that has hung does not lock out the next."""

    def __init__(self, selector: selectors.BaseSelector, listener: Listener, wanted: str = "") -> None:
        """It takes the name `wanted` if that is a free port on this computer."""
        self._selector = selector
        self._listener = listener
        self._clients: list[socket.socket] = []
        self._plugged = False
        number = wanted.removeprefix(_SOCKET)
        try:
            self._socket = self._bind(int(number) if number != wanted else 0)
        except (OSError, ValueError, OverflowError):
            self._socket = self._bind(0)
        self._number: int = self._socket.getsockname()[1]
        self.name = f"{_SOCKET}{self._number}"

    def plug(self) -> None:
        if not self._plugged:
            self._socket.listen()
            self._selector.register(self._socket, selectors.EVENT_READ, self._accept)
            self._plugged = True

    def unplug(self) -> None:
        if self._plugged:
            self.close()
            # Bound but not listening: it refuses clients, and nobody else gets its number.
            self._socket = self._bind(self._number)

    def close(self) -> None:
        for client in list(self._clients):
            self._drop(client)
        if self._plugged:
            self._selector.unregister(self._socket)
            self._plugged = False
        self._socket.close()

    def send(self, data: bytes) -> None:
        if self._clients:
            with suppress(OSError):
                self._clients[-1].send(data)

    @staticmethod
    def _bind(number: int) -> socket.socket:
        with ExitStack() as on_failure:
            bound = on_failure.enter_context(socket.socket())
            if sys.platform != "win32":
                bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            bound.bind((_LOOPBACK, number))
            bound.setblocking(False)
            on_failure.pop_all()
        return bound

    def _accept(self) -> None:
        with suppress(OSError):
            client, _ = self._socket.accept()
            client.setblocking(False)
            self._clients.append(client)
            self._selector.register(client, selectors.EVENT_READ, partial(self._read, client))
            self._listener.opened()
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _read(self, client: socket.socket) -> None:
        try:
            data = client.recv(4096)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if not data:
            self._drop(client)
            return
        self._clients.remove(client)
        self._clients.append(client)
        self._listener.received(data)

    def _drop(self, client: socket.socket) -> None:
        if client not in self._clients:
            return
        self._clients.remove(client)
        self._selector.unregister(client)
        client.close()
        if not self._clients:
            self._listener.closed()


class PtyEndpoint(Endpoint):
    """Its name is a link, as in /dev/serial/by-id, since a terminal's number changes with each plugging."""

    def __init__(self, selector: selectors.BaseSelector, listener: Listener, link: Path) -> None:
        self._selector = selector
        self._listener = listener
        self._link = link
        self._master: int | None = None
        self.name = str(link)

    def plug(self) -> None:
        if sys.platform == "win32":
            raise ValueError("Windows has no pseudo-terminals. Use TCP.")
        import tty

        if self._master is None:
            self._master, slave = os.openpty()
            tty.setraw(slave)
            self._link.symlink_to(os.ttyname(slave))
            # With our own end closed, reading tells whether a client has it open.
            os.close(slave)
            os.set_blocking(self._master, False)
            self.needs_polling = True

    def unplug(self) -> None:
        if self._master is not None:
            self._set_client(self._master, present=False)
            self._link.unlink(missing_ok=True)
            os.close(self._master)
            self._master = None
            self.needs_polling = False

    def send(self, data: bytes) -> None:
        if self._master is not None:
            with suppress(OSError):
                os.write(self._master, data)

    def poll(self) -> None:
        if self._master is None:
            return
        try:
            data = os.read(self._master, 4096)
            present = bool(data)
        except OSError as error:
            data, present = b"", isinstance(error, BlockingIOError)
        self._set_client(self._master, present=present)
        if data:
            self._listener.received(data)

    def _set_client(self, master: int, *, present: bool) -> None:
        if present != self.needs_polling:
            return
        self.needs_polling = not present
        if present:
            self._selector.register(master, selectors.EVENT_READ, self.poll)
            self._listener.opened()
        else:
            # With no client it is always readable, and the selector would spin.
            self._selector.unregister(master)
            self._listener.closed()
