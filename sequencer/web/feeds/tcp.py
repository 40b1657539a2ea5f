"""Serves the KP184 program's feed. A reply is made from what was last seen, so no client reaches a run."""

import asyncio
import contextlib
import re
import socket
import threading
from collections.abc import Iterator
from dataclasses import dataclass

from sequencer.web.feeds.kp184_frame import NO_RUN, REQUEST, encode_reply
from sequencer.web.feeds.selection import Selection
from sequencer.web.listening import listen
from sequencer.workflow.problems import InputError, Place

MOST_CLIENTS = 64
CLIENT_WITHIN_S = 10.0
_FLAG = Place("--feed")
_SYNTAX = re.compile(r"(?:(.+)=)?(?:(?:\[([0-9A-Fa-f:.]+)\]|([\w.-]+)):)?([0-9]{1,5})", re.ASCII)


@dataclass(frozen=True)
class Outlet:
    port: int
    host: str = "127.0.0.1"
    channel: str | None = None

    @classmethod
    def parse(cls, text: str) -> "Outlet":
        """From `[CHANNEL=][ADDRESS:]PORT`."""
        found = _SYNTAX.fullmatch(text)
        if not found or int(found[4]) > 65535:
            raise InputError(f'"{text}" is not a port. Write 10000, or 0.0.0.0:10000 for the network.', _FLAG)
        return cls(int(found[4]), found[2] or found[3] or cls.host, found[1])

    def listen(self) -> socket.socket:
        return listen(self.host, self.port, "Give another port or address.", _FLAG)


def announcement(listener: socket.socket, channel: str | None) -> str:
    host, port = listener.getsockname()[:2]
    return f"The KP184 feed{f' of channel {channel}' if channel else ''} is on {host}, port {port}."


@contextlib.contextmanager
def serving(listener: socket.socket, selection: Selection) -> Iterator[None]:
    """Takes the listener over, and closes it."""
    loop, done = asyncio.SelectorEventLoop(), asyncio.Event()
    thread = threading.Thread(
        target=loop.run_until_complete, args=(_serve(listener, selection, done),), name="feed", daemon=True
    )
    with listener, contextlib.closing(loop):
        thread.start()
        try:
            yield
        finally:
            loop.call_soon_threadsafe(done.set)
            thread.join()


async def _serve(listener: socket.socket, selection: Selection, done: asyncio.Event) -> None:
    accepting = asyncio.create_task(_accept(listener, selection))
    await done.wait()
    accepting.cancel()
    await asyncio.wait([accepting])


async def _accept(listener: socket.socket, selection: Selection) -> None:
    loop = asyncio.get_running_loop()
    listener.setblocking(False)
    # Oldest first.
    clients: list[asyncio.Task[None]] = []
    try:
        while True:
            try:
                connection, _ = await loop.sock_accept(listener)
            except OSError:
                # The client has gone already, or the process is short of descriptors.
                await asyncio.sleep(0.05)
                continue
            clients = [client for client in clients if not client.done()]
            if len(clients) >= MOST_CLIENTS:
                # Refusing the newest would let silent clients lock the others out.
                clients.pop(0).cancel()
            clients.append(asyncio.create_task(_answer(connection, selection)))
            # An accept that need not wait gives the clients no turn.
            await asyncio.sleep(0)
    finally:
        for client in clients:
            client.cancel()
        await asyncio.gather(*clients, return_exceptions=True)


async def _answer(connection: socket.socket, selection: Selection) -> None:
    loop = asyncio.get_running_loop()
    with connection, contextlib.suppress(OSError):
        async with asyncio.timeout(CLIENT_WITHIN_S):
            heard = b""
            while not heard.startswith(REQUEST):
                more = await loop.sock_recv(connection, 256)
                heard += more
                if not more or not REQUEST.startswith(heard[: len(REQUEST)]):
                    return
            await loop.sock_sendall(connection, _reply(selection))
            connection.shutdown(socket.SHUT_WR)
            # A line end that came after we had closed would reset the connection, and could lose the reply.
            for _ in range(4):
                if not await loop.sock_recv(connection, 256):
                    return


def _reply(selection: Selection) -> bytes:
    if not (sightings := selection.sightings()):
        return NO_RUN
    # An old reading must not pass for a new one, and the reply cannot tell its age.
    return b"" if sightings[0].is_stale else encode_reply(sightings[0].view) or b""
