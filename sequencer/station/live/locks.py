"""Locks on benches and ports. The system frees them when their owner dies, so none is ever stale."""

import contextlib
import hashlib
import os
from dataclasses import replace
from pathlib import Path

from filelock import BaseFileLock, FileLock

from devices.errors import LinkError, PortBusyError
from devices.family import Line
from devices.link import Port
from devices.ports import open_port
from sequencer.station.system import home


def live_folder() -> Path:
    folder = home() / "live"
    folder.mkdir(mode=0o700, exist_ok=True)
    return folder


def bench_key(bench: Path) -> str:
    return _digest(os.path.normcase(bench.resolve()))


def bench_lock(bench: Path) -> BaseFileLock:
    return FileLock(live_folder() / f"bench-{bench_key(bench)}.lock", thread_local=False)


def take_port(name: str, wait_s: float = 0.0) -> BaseFileLock:
    """The lock outlasts a reconnection, and covers network ports, which the system cannot lock."""
    lock = FileLock(_port_file(name, "lock"), thread_local=False)
    try:
        lock.acquire(timeout=wait_s, poll_interval=0.02)
    except TimeoutError:
        raise PortBusyError(
            f"{name} is in use by another Sequencer process. `sequencer status` shows the live runs."
        ) from None
    return lock


def call_off(name: str) -> None:
    """Asks whatever only reads this port to give it up, so that its outputs can be switched off."""
    with contextlib.suppress(OSError):
        _port_file(name, "off").write_bytes(os.urandom(8))


def off_call(name: str) -> bytes:
    """Changes with each `call_off`."""
    try:
        return _port_file(name, "off").read_bytes()
    except OSError:
        return b""


def real_port(name: str) -> str:
    """The same for the different spellings of one port."""
    if name.startswith("/"):
        return os.path.realpath(name)
    return name.lower().replace("localhost", "127.0.0.1").removeprefix("\\\\.\\")


def _port_file(name: str, suffix: str) -> Path:
    return live_folder() / f"port-{_digest(real_port(name))}.{suffix}"


class NoPort:
    """For an instrument that is worked by hand."""

    def write(self, data: bytes) -> None:
        raise LinkError("it has no port")

    def read(self, timeout_s: float) -> bytes:
        raise LinkError("it has no port")

    def close(self) -> None:
        pass


def connect(port: str | None, line: Line | None, baud: int | None) -> Port:
    if port is None or line is None:
        return NoPort()
    return open_port(port, replace(line, baud=baud or line.baud))


def _digest(text: str) -> str:
    return hashlib.sha256(os.fsencode(text)).hexdigest()[:16]
