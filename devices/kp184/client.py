"""The KP184's registers, in whichever dialect it speaks."""

from functools import partial

from devices.kp184 import codec
from devices.kp184.codec import Register, Status
from devices.link import Link, NoReplyError, Timing
from devices.modbus.client import RtuLine

TIMING = Timing(timeout_s=0.4, pause_s=0.02)
# Long enough for a status at 2400 baud.
_PROBE = Timing(timeout_s=0.25, pause_s=0.02, attempts=1)


class Kp184Client:
    def __init__(self, link: Link, address: int, dialect: str) -> None:
        self._line = RtuLine(link, address, TIMING)
        self.dialect = dialect

    def find_dialect(self) -> None:
        """It is silent to the wrong CRC order. Each is tried twice, as one reply may be lost."""
        for dialect in tuple(codec.CRC_ORDERS) * 2:
            self.dialect = dialect
            try:
                self.status(_PROBE)
            except NoReplyError:
                continue
            return
        raise NoReplyError(
            f"no KP184 answers at address {self._line.address}, in either dialect. Check its power and "
            "cable, that `baud` and `address` in the bench file are as on its panel, and that ONLI there "
            "is set to slave."
        )

    def status(self, timing: Timing | None = None) -> Status:
        order = codec.CRC_ORDERS[self.dialect]
        request = codec.read_request(self._line.address, Register.STATUS, order)
        return self._line.ask(request, partial(codec.parse_status, order=order), timing)

    def read(self, register: Register) -> int:
        order = codec.CRC_ORDERS[self.dialect]
        request = codec.read_request(self._line.address, register, order)
        return self._line.ask(request, partial(codec.parse_value, order=order))

    def read_if_present(self, register: Register) -> int | None:
        try:
            return self.read(register)
        except NoReplyError:
            # Silence means "no such register" only from a load that is still there.
            self.status()
            return None

    def write(self, register: Register, value: int) -> None:
        order = codec.CRC_ORDERS[self.dialect]
        request = codec.write_request(self._line.address, register, value, order)
        self._line.ask(request, partial(codec.parse_write_reply, order=order))
