"""Requests to one address on a Modbus line."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from devices.link import IncompleteError, Link, NoReplyError, Timing
from devices.modbus import rtu

T = TypeVar("T")


class RtuLine:
    """Asks, and sees through an RS-485 adapter that hears its own requests."""

    def __init__(self, link: Link, address: int, timing: Timing) -> None:
        self.link = link
        self.address = address
        self.timing = replace(timing, address=address)
        # A write's reply can equal its request, so only a read can show this.
        self._hears_itself = False

    def ask(self, request: bytes, parse: Callable[[bytes, bytes], T], timing: Timing | None = None) -> T:
        is_read = request[1] == rtu.READ

        def parse_after_echo(received: bytes) -> T:
            if is_read or self._hears_itself:
                if request.startswith(received):
                    raise IncompleteError
                echoed = received.startswith(request)
                value = parse(request, received.removeprefix(request))
                self._hears_itself = echoed
                return value
            return parse(request, received)

        timing = replace(timing, address=self.address) if timing else self.timing
        try:
            return self.link.ask(request, parse_after_echo, timing)
        except NoReplyError as error:
            raise NoReplyError(
                f"{error} at address {self.address}. Check the instrument's power and cable, and that `baud` "
                "and `address` in the bench file are as on its panel."
            ) from error


class ModbusClient(RtuLine):
    """Standard 16-bit holding registers."""

    def __init__(self, link: Link, address: int, timing: Timing, write_function: int = rtu.WRITE_ONE) -> None:
        super().__init__(link, address, timing)
        self._write_function = write_function

    def read(self, start: int, count: int, timing: Timing | None = None) -> dict[int, int]:
        values = self.ask(rtu.read_request(self.address, start, count), rtu.parse_read_reply, timing)
        return dict(enumerate(values, start))

    def read_one(self, register: int, timing: Timing | None = None) -> int:
        return self.read(register, 1, timing)[register]

    def write(self, register: int, value: int) -> None:
        self.ask(
            rtu.write_request(self.address, register, value, self._write_function), rtu.parse_write_reply
        )
