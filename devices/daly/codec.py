"""Daly frames: 0xA5, an address, a command, 8, eight bytes of data and their sum. Numbers are big-endian.

Bytes that a reply does not use hold leftovers of earlier replies, so none is ever checked for zero.
"""

import struct
from collections.abc import Iterator, Sequence
from enum import IntEnum
from math import ceil
from typing import NamedTuple

from devices.link import BadReplyError, IncompleteError

START, LENGTH = 0xA5, 13
COMPUTER, APP, BOARD = 0x40, 0x80, 0x01
RESTING, CHARGING, DISCHARGING = range(3)
MAX_CELLS = 48
CELLS_PER_FRAME, SENSORS_PER_FRAME = 3, 7
ZERO_CURRENT, ZERO_C = 30000, 40

# By bit, counted from the lowest of byte 0. Each of the first ten is the second level of a pair, whose first
# only warns. Alarms on the state of charge, the spreads, the clock and the board's links stop nothing.
PROTECTIONS = {
    1: "cell over-voltage",
    3: "cell under-voltage",
    5: "pack over-voltage",
    7: "pack under-voltage",
    9: "too hot to charge",
    11: "too cold to charge",
    13: "too hot to discharge",
    15: "too cold to discharge",
    17: "charge over-current",
    19: "discharge over-current",
    **dict.fromkeys((32, 33), "MOSFETs too hot"),
    **dict.fromkeys(range(34, 40), "MOSFET fault"),
    40: "front-end chip fault",
    41: "sense wire lost",
    42: "temperature sensor fault",
    48: "current sensor fault",
    49: "pack voltage sensor fault",
    50: "short circuit",
    51: "too low to charge",
}


class Command(IntEnum):
    PACK = 0x90
    CELL_RANGE = 0x91
    TEMPERATURE_RANGE = 0x92
    MOSFETS = 0x93
    COUNTS = 0x94
    CELLS = 0x95
    TEMPERATURES = 0x96
    BALANCING = 0x97
    FAULTS = 0x98


class Pack(NamedTuple):
    voltage_v: float
    # Which sign charges differs between boards.
    raw_current_a: float
    soc_percent: float


class Extremes(NamedTuple):
    highest: float
    highest_at: int
    lowest: float
    lowest_at: int


class Mosfets(NamedTuple):
    state: int
    charge_on: bool
    discharge_on: bool
    counter: int
    remaining_mah: int


class Counts(NamedTuple):
    cells: int
    sensors: int
    has_charger: bool
    has_load: bool
    pins: int
    cycles: int


PACK = struct.Struct(">H2xHH")
CELL_RANGE = struct.Struct(">HBHB")
MOSFETS = struct.Struct(">B??BI")
COUNTS = struct.Struct(">BB??BH")


def encode_frame(address: int, command: int, data: bytes = bytes(8)) -> bytes:
    head = bytes([START, address, command, 8]) + data
    return head + bytes([sum(head) % 256])


def split_frames(received: bytes) -> Iterator[tuple[int, int, bytes]]:
    """The address, command and data of each sound frame. 0xA5 also occurs in data."""
    at = 0
    while 0 <= (at := received.find(START, at)) <= len(received) - LENGTH:
        frame = received[at + 1], received[at + 2], received[at + 4 : at + 12]
        is_sound = received.startswith(encode_frame(*frame), at)
        at += LENGTH if is_sound else 1
        if is_sound:
            yield frame


def decode_replies(received: bytes, command: int) -> list[bytes]:
    """The data of each frame that answers this command; at least one."""
    replies = [
        data for address, echoed, data in split_frames(received) if (address, echoed) == (BOARD, command)
    ]
    if not replies:
        raise IncompleteError
    return replies


def decode_pack(data: bytes) -> Pack:
    voltage, current, soc = PACK.unpack(data)
    return Pack(voltage / 10, (current - ZERO_CURRENT) / 10, soc / 10)


def decode_cell_range(data: bytes) -> Extremes:
    highest, highest_at, lowest, lowest_at = CELL_RANGE.unpack_from(data)
    return Extremes(highest / 1000, highest_at, lowest / 1000, lowest_at)


def decode_temperature_range(data: bytes) -> Extremes:
    return Extremes(data[0] - ZERO_C, data[1], data[2] - ZERO_C, data[3])


def decode_mosfets(data: bytes) -> Mosfets:
    return Mosfets(*MOSFETS.unpack(data))


def decode_counts(data: bytes) -> Counts:
    return Counts(*COUNTS.unpack_from(data))


def decode_cells(replies: Sequence[bytes], cells: int) -> tuple[float, ...]:
    data = b"".join(reply[1:7] for reply in _numbered(replies, ceil(cells / CELLS_PER_FRAME)))
    return tuple(raw / 1000 for raw in struct.unpack_from(f">{cells}H", data))


def decode_temperatures(replies: Sequence[bytes], sensors: int) -> tuple[float, ...]:
    data = b"".join(reply[1:] for reply in _numbered(replies, ceil(sensors / SENSORS_PER_FRAME)))
    return tuple(float(raw - ZERO_C) for raw in data[:sensors])


def decode_balancing(data: bytes) -> frozenset[int]:
    bits = int.from_bytes(data, "little")
    return frozenset(bit + 1 for bit in range(MAX_CELLS) if bits >> bit & 1)


def decode_protections(data: bytes) -> tuple[str, ...]:
    bits = int.from_bytes(data, "little")
    return tuple(dict.fromkeys(name for bit, name in PROTECTIONS.items() if bits >> bit & 1))


def _numbered(replies: Sequence[bytes], count: int) -> Sequence[bytes]:
    """Some boards send spare frames. A lost one must not move the later cells up."""
    if any(reply[0] != number for number, reply in enumerate(replies[:count], 1)):
        raise BadReplyError("a reply that lacks a frame")
    if len(replies) < count:
        raise IncompleteError
    return replies[:count]
