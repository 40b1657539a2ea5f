"""Opens the port that a bench file names. Whatever goes wrong with it is a LinkError that says what to do."""

import errno
import io
import os
import select
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, TextIO
from urllib.parse import urlsplit

import serial

from devices.clock import Clock, RealClock
from devices.errors import LinkError, PortBusyError
from devices.family import Line
from devices.link import Port

if TYPE_CHECKING:
    from serial.tools.list_ports_common import ListPortInfo

_FAULTS: tuple[type[Exception], ...] = (OSError,)
if sys.platform != "win32":
    import termios

    # pyserial lets this one through, and it is no OSError.
    _FAULTS = (OSError, termios.error)

_OPENING_FAULTS: tuple[type[Exception], ...] = (*_FAULTS, ValueError, OverflowError, NotImplementedError)

_WRITE_TIMEOUT_S = 1.0
_CONNECT_TIMEOUT_S = 3.0
_POLL_S = 0.002
_CHUNK = 4096


def open_port(name: str, line: Line) -> Port:
    """`name` is a device, a pyserial URL, `usb:SERIALNUMBER` or a VISA resource."""
    if name.lower().startswith("socket://"):
        return _TcpPort(name)
    if "::" in name and "://" not in name:
        from devices.visa import open_visa

        return open_visa(name)
    if name.lower().startswith("usb:"):
        return _SerialPort(_find_adapter(name), line)
    return _SerialPort(name, line)


def list_ports() -> list[str]:
    """This computer's serial ports, each with its lasting `usb:` name where it has one."""
    return [
        f"{port.device} (usb:{port.serial_number})" if port.serial_number else port.device
        for port in _system_ports()
    ]


def lasting_names() -> dict[str, str | None]:
    """This computer's serial ports, each with its `usb:` name where no other port shares that."""
    ports = _system_ports()
    serials = [(port.serial_number or "").upper() for port in ports]
    return {
        port.device: f"usb:{port.serial_number}" if serial and serials.count(serial) == 1 else None
        for port, serial in zip(ports, serials, strict=True)
    }


def _system_ports() -> "list[ListPortInfo]":
    from serial.tools.list_ports import comports

    try:
        return sorted(comports())
    except (OSError, TypeError, ValueError):
        # An adapter that is pulled during the listing leaves its entry half gone.
        return []


def _ports_here() -> str:
    ports = list_ports()
    return f"Ports here: {', '.join(ports)}." if ports else "This computer shows no serial ports."


def _find_adapter(name: str) -> str:
    wanted = name[len("usb:") :].strip().upper()
    found = [
        port.device for port in _system_ports() if wanted and (port.serial_number or "").upper() == wanted
    ]
    if not found:
        raise LinkError(
            f"port {name}: no USB adapter has that serial number. Plug it in, or correct `port` in the "
            f"bench file. {_ports_here()}"
        )
    if len(found) > 1:
        raise LinkError(
            f"port {name}: {' and '.join(found)} share that serial number. Give one of these as `port`."
        )
    return found[0]


def _lost(name: str, cause: object) -> LinkError:
    return LinkError(f"port {name} was lost ({cause}). Check its cable and the instrument's power.")


def _cannot_open(name: str, error: Exception) -> LinkError:
    code, text = getattr(error, "errno", None), str(error)
    # On Windows pyserial keeps only the text of the cause, and "access denied" means that the port is open.
    if code in (errno.EAGAIN, errno.EBUSY) or "PermissionError" in text:
        return PortBusyError(
            f"port {name} is in use by another program. Close it, or stop the run that uses the port."
        )
    if code in (errno.EACCES, errno.EPERM):
        return LinkError(
            f"port {name}: permission denied. Join the group that owns it (on most Linux systems: "
            "sudo usermod -aG dialout $USER), then log in again."
        )
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in text:
        return LinkError(
            f"port {name} does not exist. Plug in its adapter, or correct `port` in the bench file. "
            f"{_ports_here()}"
        )
    return LinkError(
        f"port {name} cannot be opened as a serial port ({text}). Check `port` and `baud` in the bench file. "
        f"{_ports_here()}"
    )


class _SerialPort:
    def __init__(self, name: str, line: Line) -> None:
        self._name = name
        try:
            # Every setting is made before opening: a later change reconfigures the port, which a pty refuses.
            self._serial = serial.serial_for_url(
                name,
                do_not_open=True,
                baudrate=line.baud,
                # A pty has no parity, and refuses it from the second opening on.
                parity="N" if os.path.realpath(name).startswith(("/dev/pts/", "/dev/ttys")) else line.parity,
                stopbits=line.stop_bits,
                rtscts=line.rts_cts,
                timeout=0,
                write_timeout=None if name.lower().startswith("rfc2217://") else _WRITE_TIMEOUT_S,
                exclusive=True,
            )
            self._serial.dtr = line.dtr
            self._serial.rts = line.rts
            self._serial.open()
        except _OPENING_FAULTS as error:
            raise _cannot_open(name, error) from error
        try:
            self._descriptor: int | None = self._serial.fileno()
        except (io.UnsupportedOperation, AttributeError):
            self._descriptor = None

    def write(self, data: bytes) -> None:
        try:
            self._serial.write(data)
        except serial.SerialTimeoutException as error:
            # What is stuck must neither go out later, as a stale command, nor hold up closing.
            with suppress(*_FAULTS):
                self._serial.reset_output_buffer()
            raise _lost(self._name, "it takes no more data") from error
        except _FAULTS as error:
            raise _lost(self._name, error) from error

    def read(self, timeout_s: float) -> bytes:
        if not self._serial.is_open:
            raise _lost(self._name, "it was closed")
        try:
            if self._descriptor is None:
                return self._poll(timeout_s)
            ready, _, _ = select.select([self._descriptor], [], [], max(timeout_s, 0.0))
            return self._serial.read(_CHUNK) if ready else b""
        except _FAULTS as error:
            raise _lost(self._name, error) from error

    def _poll(self, timeout_s: float) -> bytes:
        deadline = time.perf_counter() + timeout_s
        while not (waiting := self._serial.in_waiting):
            if (left := deadline - time.perf_counter()) <= 0:
                return b""
            time.sleep(min(left, _POLL_S))
        return self._serial.read(waiting)

    def close(self) -> None:
        with suppress(*_FAULTS):
            self._serial.close()


class _TcpPort:
    """A plain socket: pyserial's own holds back small frames, and sleeps 0.3 s on closing."""

    def __init__(self, name: str) -> None:
        self._name = name
        try:
            url = urlsplit(name)
            host, number = url.hostname, url.port
        except ValueError:
            host = number = None
        if not host or not number:
            raise LinkError(f"port {name} is not a network address. Write it as socket://HOST:PORT.")
        try:
            self._socket = socket.create_connection((host, number), timeout=_CONNECT_TIMEOUT_S)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            # With a timeout, Python polls before each call, and hands the interpreter over twice as often.
            self._socket.setblocking(False)
        except (OSError, UnicodeError) as error:
            raise LinkError(
                f"port {name} cannot be reached ({error}). Check the address, "
                "and that the instrument, its network adapter or `sequencer emulate` is running."
            ) from error

    def write(self, data: bytes) -> None:
        try:
            self._socket.sendall(data)
        except BlockingIOError as error:
            raise _lost(self._name, "it takes no more data") from error
        except OSError as error:
            raise _lost(self._name, error) from error

    def read(self, timeout_s: float) -> bytes:
        try:
            if not select.select([self._socket], [], [], max(timeout_s, 0.0))[0]:
                return b""
            data = self._socket.recv(_CHUNK)
        except (OSError, ValueError) as error:
            raise _lost(self._name, error) from error
        if not data:
            raise _lost(self._name, "the other end closed it")
        return data

    def close(self) -> None:
        with suppress(OSError):
            self._socket.close()


class TracingPort:
    """Writes each burst of bytes to a text file, for a bug report: seconds, direction, hex."""

    def __init__(self, port: Port, file: TextIO, clock: Clock | None = None) -> None:
        self._port = port
        self._file = file
        self._clock = clock or RealClock()
        self._started = self._clock.now()

    def write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except LinkError as error:
            self._note("error", str(error))
            raise
        self._note("sent", data.hex(" ").upper())

    def read(self, timeout_s: float) -> bytes:
        try:
            data = self._port.read(timeout_s)
        except LinkError as error:
            self._note("error", str(error))
            raise
        if data:
            self._note("received", data.hex(" ").upper())
        return data

    def close(self) -> None:
        """Closes the port. The file stays its opener's."""
        self._port.close()

    def _note(self, what: str, text: str) -> None:
        # A full disk must never stand between an instrument and its "off".
        with suppress(OSError, ValueError):
            self._file.write(f"{self._clock.now() - self._started:10.4f} {what:<8} {text}\n")
            self._file.flush()


class _TracedToFile(TracingPort):
    def close(self) -> None:
        super().close()
        with suppress(OSError):
            self._file.close()


def traced(port: Port, path: Path) -> Port:
    """Adds the port's bytes to a file. If that cannot be opened, the port still works."""
    try:
        return _TracedToFile(port, path.open("a", encoding="utf-8", errors="replace"))
    except OSError:
        return port
