"""A port through PyVISA, for instruments on USBTMC or VXI-11. PyVISA is the optional extra `visa`."""

import time
from collections import deque
from contextlib import suppress
from typing import TYPE_CHECKING

from devices.errors import LinkError, PortBusyError, RefusedError
from devices.link import Port

if TYPE_CHECKING:
    from pyvisa.resources import MessageBasedResource

_INSTALL = 'Install it with: pip install "battery-sequencer[visa]"'
_TIMEOUT_MS = 2000
# A USB transfer that is given less time is broken off halfway.
_LEAST_TIMEOUT_MS = 20
# A reply that has not come by then is taken to be lost.
_OWED_FOR_S = 5.0


def open_visa(name: str) -> Port:
    """`name` is a VISA resource, such as USB0::0x1AB1::0x0E11::DL3A204800938::INSTR."""
    try:
        import pyvisa
    except ImportError as error:
        raise RefusedError(f"port {name} needs PyVISA. {_INSTALL}") from error
    try:
        # PyVISA hands the same manager to every port, so it is never closed.
        resources = pyvisa.ResourceManager()
    except (ValueError, OSError) as error:
        raise RefusedError(f"port {name} needs a VISA library, and none was found. {_INSTALL}") from error
    try:
        resource = resources.open_resource(name, open_timeout=_TIMEOUT_MS)
    except Exception as error:  # Each backend lets the errors of its own USB or network library through.
        cause = " ".join(str(error).split()).rstrip(".")
        if "busy" in cause.lower() or "locked" in cause.lower():
            raise PortBusyError(f"port {name} is held by another program. Close that one.") from error
        raise LinkError(
            f"port {name} cannot be opened: {cause}. Check its name, its cable and that it is switched on."
        ) from error
    if not isinstance(resource, pyvisa.resources.MessageBasedResource):
        resource.close()
        raise RefusedError(f"port {name} is not an instrument that takes commands. Check its name.")
    return VisaPort(name, resource)


class VisaPort:
    def __init__(self, name: str, resource: "MessageBasedResource") -> None:
        self._name = name
        self._resource = resource
        self._is_stream = name.upper().startswith("ASRL") or name.upper().endswith("::SOCKET")
        if self._is_stream:
            resource.read_termination = "\n"
        # When each unanswered query was sent. Over USBTMC and VXI-11 a read is itself a request, and one
        # with no query before it is an error at the instrument.
        self._owed: deque[float] = deque(maxlen=16)

    def write(self, data: bytes) -> None:
        try:
            self._resource.timeout = _TIMEOUT_MS
            self._resource.write_raw(data)
        except Exception as error:
            raise self._gone(error) from error
        if b"?" in data:
            self._owed.append(time.monotonic())

    def read(self, timeout_s: float) -> bytes:
        from pyvisa.constants import StatusCode

        while self._owed and time.monotonic() - self._owed[0] > _OWED_FOR_S:
            self._owed.popleft()
        if not (self._is_stream or self._owed):
            return b""
        try:
            self._resource.timeout = max(timeout_s * 1000, 1 if self._is_stream else _LEAST_TIMEOUT_MS)
            data = self._resource.read_raw()
        except Exception as error:
            if getattr(error, "error_code", None) == StatusCode.error_timeout:
                return b""
            raise self._gone(error) from error
        if self._owed:
            self._owed.popleft()
        # A message has its own end there, and some instruments leave the line feed out.
        return data if self._is_stream or not data or b"\n" in data else data + b"\n"

    def close(self) -> None:
        with suppress(Exception):
            self._resource.close()

    def _gone(self, error: Exception) -> LinkError:
        return LinkError(f"port {self._name} is gone ({error}). Check its cable and that it is switched on.")
