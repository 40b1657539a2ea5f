"""Modbus RTU frames: bytes in, values out."""

import struct
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

from devices.errors import RefusedError
from devices.link import BadReplyError, IncompleteError

# Modbus sends the low byte first.
CrcOrder = Literal["little", "big"]

READ = 0x03
WRITE_ONE = 0x06
WRITE_MANY = 0x10
EXCEPTION = 0x80

ILLEGAL_FUNCTION = 1
ILLEGAL_ADDRESS = 2
ILLEGAL_VALUE = 3
_REFUSALS = {
    ILLEGAL_FUNCTION: "unknown function",
    ILLEGAL_ADDRESS: "no such register",
    ILLEGAL_VALUE: "value not allowed",
}

# An RS-485 driver can leave a byte or two of noise as it lets go of the line.
_STRAY_BYTES = 2


class RejectedError(RefusedError):
    """The instrument answered with a Modbus exception that repeating the request will not cure."""


def _crc_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = (crc >> 1) ^ (0xA001 if crc & 1 else 0)
    return crc


_CRC_TABLE = tuple(map(_crc_of_byte, range(256)))


def seal(body: bytes, order: CrcOrder = "little") -> bytes:
    crc = 0xFFFF
    for byte in body:
        crc = (crc >> 8) ^ _CRC_TABLE[(crc ^ byte) & 0xFF]
    return body + crc.to_bytes(2, order)


def is_sealed(frame: bytes, order: CrcOrder = "little") -> bool:
    return seal(frame[:-2], order) == frame


def take_frame(received: bytes, head: bytes, length: int, order: CrcOrder = "little") -> bytes:
    """What follows `head` in the reply, less its CRC."""
    if not head.startswith(received[: len(head)]):
        raise BadReplyError("a reply that does not fit the request")
    if len(received) < length:
        raise IncompleteError
    frame, rest = received[:length], received[length:]
    if not is_sealed(frame, order):
        raise BadReplyError("a reply with a wrong checksum")
    if len(rest) > _STRAY_BYTES and not frame.startswith(rest):
        # There is no telling which of them is the fresh one.
        raise BadReplyError("two replies to one request")
    return frame[len(head) : -2]


@lru_cache(1024)
def read_request(address: int, start: int, count: int, order: CrcOrder = "little") -> bytes:
    return seal(struct.pack(">BBHH", address, READ, start, count), order)


def write_request(address: int, register: int, value: int, function: int = WRITE_ONE) -> bytes:
    if function == WRITE_ONE:
        return seal(struct.pack(">BBHH", address, function, register, value))
    return seal(struct.pack(">BBHHBH", address, function, register, 1, 2, value))


def read_reply(address: int, values: Sequence[int]) -> bytes:
    return seal(struct.pack(f">BBB{len(values)}H", address, READ, 2 * len(values), *values))


def parse_read_reply(request: bytes, received: bytes) -> tuple[int, ...]:
    _raise_if_exception(request, received)
    count = int.from_bytes(request[4:6])
    return struct.unpack(f">{count}H", take_frame(received, request[:2] + bytes([2 * count]), 5 + 2 * count))


def parse_write_reply(request: bytes, received: bytes) -> None:
    """The value in the reply is not compared: only reading it back shows what the instrument kept."""
    _raise_if_exception(request, received)
    take_frame(received, request[:4], 8)


def _raise_if_exception(request: bytes, received: bytes) -> None:
    head = bytes([request[0], request[1] | EXCEPTION])
    if not received.startswith(head):
        return
    (code,) = take_frame(received, head, 5)
    if code not in _REFUSALS:
        raise BadReplyError(f"Modbus exception {code}")
    raise RejectedError(
        f"the instrument rejects a request for register {int.from_bytes(request[2:4])} ({_REFUSALS[code]}). "
        "Check that `driver` and `port` in the bench file belong together."
    )
