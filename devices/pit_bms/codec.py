"""The I2C adapter's text commands, and the scales of the boards behind it."""

import re
import struct
from dataclasses import dataclass
from enum import IntEnum

from devices.link import BadReplyError, IncompleteError

MAX_CELLS = 8
FULL_SCALE = 1023
PRESENT = 0x42
MAX_MINUTES = 255

_STEP_V = 2.048 / FULL_SCALE
VOLTAGE_STEP_V = _STEP_V
TEMPERATURE_STEP_C = _STEP_V / 0.01
# An amplifier with a gain of 305 on a shunt of 21 µΩ.
CURRENT_STEP_A = _STEP_V / 305 / 21e-6
_ZERO_CURRENT = 945


class Command(IntEnum):
    BYPASS = 0x00
    ADDRESS = 0x01
    DURATION = 0x02
    VOLTAGE = 0x10
    TEMPERATURE = 0x11
    CURRENT = 0x12
    BYPASSED = 0x14
    PRESENCE = 0x17
    BYPASS_TIME = 0x1E


@dataclass(frozen=True)
class Request:
    bus: int
    cell: int
    command: int
    # A write has a word; a read has none, and a length in bytes.
    word: int | None = None
    length: int = 2


_REQUEST = re.compile(rb"G(\d)S([0-9A-F]{2})([0-9A-F]{2})(?:R([0-9A-F]{2})|([0-9A-F]{4}))P\Z")


def encode_request(request: Request) -> bytes:
    tail = f"R{request.length:02X}" if request.word is None else f"{request.word:04X}"
    return f"G{request.bus}S{2 * request.cell:02X}{request.command:02X}{tail}P".encode("ascii")


def decode_request(text: bytes) -> Request | None:
    """The request that the text ends with."""
    if not (match := _REQUEST.search(text)):
        return None
    bus, address, command, length, word = match.groups()
    head = int(bus), int(address, 16) // 2, int(command, 16)
    return Request(*head, word=int(word, 16)) if word else Request(*head, length=int(length, 16))


def decode_reply(received: bytes, length: int) -> tuple[int, ...] | None:
    """The words read, or None if no board answered, which leaves the bus at all ones."""
    # The adapter's end character is not documented, and there may be two.
    text = received.lstrip(b"\r\n")
    digits, end = text[: 2 * length], text[2 * length : 2 * length + 1]
    if re.search(rb"[^0-9A-Fa-f]", digits) or re.match(rb"[0-9A-Fa-f]", end):
        raise BadReplyError("a garbled reply")
    if not end:
        raise IncompleteError
    data = bytes.fromhex(digits.decode("ascii"))
    return None if set(data) == {0xFF} else struct.unpack(f">{length // 2}H", data)


def encode_reply(words: tuple[int, ...], length: int) -> bytes:
    data = struct.pack(f">{len(words)}H", *words).ljust(length, b"\xff")[:length]
    return data.hex().upper().encode("ascii") + b"\n"


def decode_voltage_v(raw: float) -> float:
    return 4.096 - raw * VOLTAGE_STEP_V


def decode_temperature_c(raw: float) -> float:
    return raw * TEMPERATURE_STEP_C - 50


def decode_current_a(raw: float) -> float:
    return (raw - _ZERO_CURRENT) * CURRENT_STEP_A


def decode_time_s(words: tuple[int, ...]) -> float | None:
    """None for words that are not a time."""
    minutes, seconds, milliseconds = words
    if minutes > MAX_MINUTES or seconds > 59 or milliseconds > 999:
        return None
    return minutes * 60 + seconds + milliseconds / 1000


def encode_voltage(voltage_v: float) -> int:
    return _converted((4.096 - voltage_v) / VOLTAGE_STEP_V)


def encode_temperature(temperature_c: float) -> int:
    return _converted((temperature_c + 50) / TEMPERATURE_STEP_C)


def encode_current(current_a: float) -> int:
    return _converted(current_a / CURRENT_STEP_A + _ZERO_CURRENT)


def encode_time(time_s: float) -> tuple[int, ...]:
    seconds, milliseconds = divmod(round(time_s * 1000), 1000)
    return *divmod(seconds, 60), milliseconds


def _converted(steps: float) -> int:
    return min(max(round(steps), 0), FULL_SCALE)
