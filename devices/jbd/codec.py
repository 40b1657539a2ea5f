"""JBD frames: 0xDD, two bytes, a length, data, a checksum and 0x77. Numbers are big-endian."""

import struct
from dataclasses import dataclass
from enum import IntEnum

from devices.link import BadReplyError, IncompleteError

START, END = 0xDD, 0x77
READ, WRITE = 0xA5, 0x5A
OK, ERROR = 0x00, 0x80
MAX_CELLS = 32

# By bit. Sources disagree on the three above these.
PROTECTIONS = (
    "cell over-voltage",
    "cell under-voltage",
    "pack over-voltage",
    "pack under-voltage",
    "too hot to charge",
    "too cold to charge",
    "too hot to discharge",
    "too cold to discharge",
    "charge over-current",
    "discharge over-current",
    "short circuit",
    "front-end chip fault",
    "MOSFETs locked by software",
)


class Register(IntEnum):
    ENTER_FACTORY = 0x00
    LEAVE_FACTORY = 0x01
    STATUS = 0x03
    CELLS = 0x04
    MODEL = 0x05
    MOSFETS = 0xE1
    MOSFET = 0xFB


@dataclass(frozen=True)
class Status:
    voltage_v: float
    current_a: float
    remaining_ah: float
    nominal_ah: float
    cycles: int
    # Year, month and day as stored, which need not be a date.
    made: tuple[int, int, int]
    balancing: frozenset[int]
    protection: int
    version: int
    soc_percent: int
    charge_on: bool
    discharge_on: bool
    cells: int
    temperatures_c: tuple[float, ...]


_STATUS = struct.Struct(">Hh7H5B")


def encode_frame(first: int, second: int, data: bytes = b"") -> bytes:
    """A request starts with READ or WRITE and the register; a reply with the register and a status."""
    summed = bytes([second, len(data)]) + data
    return bytes([START, first]) + summed + (-sum(summed) % 65536).to_bytes(2) + bytes([END])


def decode_frame(received: bytes) -> tuple[int, int, bytes]:
    """The frame that these bytes start with. Both markers also occur in data, so it goes by the length."""
    if len(received) < 4 or len(received) < received[3] + 7:
        raise IncompleteError
    frame = received[1], received[2], received[4 : 4 + received[3]]
    if not received.startswith(encode_frame(*frame)):
        raise BadReplyError("a reply with a wrong checksum")
    return frame


def decode_reply(received: bytes, register: int) -> bytes | None:
    """The data, or None if the board declines."""
    if (at := received.find(bytes([START, register]))) < 0:
        raise IncompleteError
    _, status, data = decode_frame(received[at:])
    return data if status == OK else None


def decode_status(data: bytes) -> Status:
    if len(data) < _STATUS.size or len(data) < _STATUS.size + 2 * data[22]:
        raise BadReplyError("a status that is too short")
    fields = _STATUS.unpack_from(data)
    voltage, current, remaining, nominal, cycles, date, low, high, protection = fields[:9]
    version, soc, mosfets, cells, sensors = fields[9:]
    # Large boards count in units ten times as big, and say so here.
    per_unit = 10 if mosfets & 0x80 else 100
    return Status(
        voltage_v=voltage / 100,
        current_a=current / per_unit,
        remaining_ah=remaining / per_unit,
        nominal_ah=nominal / per_unit,
        cycles=cycles,
        made=(2000 + (date >> 9), date >> 5 & 15, date & 31),
        balancing=frozenset(bit + 1 for bit in range(MAX_CELLS) if (high << 16 | low) >> bit & 1),
        protection=protection,
        version=version,
        soc_percent=soc,
        charge_on=bool(mosfets & 1),
        discharge_on=bool(mosfets & 2),
        cells=cells,
        temperatures_c=tuple(
            (raw - 2731) / 10 for raw in struct.unpack_from(f">{sensors}H", data, _STATUS.size)
        ),
    )


def encode_status(status: Status) -> bytes:
    large = abs(status.current_a) > 327 or status.nominal_ah > 655
    per_unit = 10 if large else 100
    year, month, day = status.made
    balancing = sum(1 << cell - 1 for cell in status.balancing)
    head = _STATUS.pack(
        round(status.voltage_v * 100),
        *(round(value * per_unit) for value in (status.current_a, status.remaining_ah, status.nominal_ah)),
        status.cycles,
        year - 2000 << 9 | month << 5 | day,
        balancing & 0xFFFF,
        balancing >> 16,
        status.protection,
        status.version,
        status.soc_percent,
        status.charge_on | status.discharge_on << 1 | large << 7,
        status.cells,
        len(status.temperatures_c),
    )
    return head + b"".join(round(value * 10 + 2731).to_bytes(2) for value in status.temperatures_c)


def decode_cells(data: bytes) -> tuple[float, ...]:
    return tuple(raw / 1000 for raw in struct.unpack_from(f">{len(data) // 2}H", data))


def encode_cells(voltages_v: tuple[float, ...]) -> bytes:
    return b"".join(round(voltage_v * 1000).to_bytes(2) for voltage_v in voltages_v)
