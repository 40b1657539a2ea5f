"""The KP184's frames. They look like Modbus RTU, but lengths, counts and the CRC's byte order are its own."""

import struct
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from devices.link import BadReplyError, IncompleteError
from devices.modbus import rtu
from devices.spec import LoadMode

# Firmware from 2020 on is "new".
CRC_ORDERS: dict[str, rtu.CrcOrder] = {"new": "little", "old": "big"}
KP184_MODEL_NUMBER = 1840
# In the order of their codes.
MODES: tuple[LoadMode, ...] = ("cv", "cc", "cr", "cp")
MODE_NAMES = {"cv": "CV", "cc": "CC", "cr": "CR", "cp": "CW"}
END_SIGNALS = ("beep", "beep-until-key", "level")
BATTERY_TEST_MODES: frozenset[LoadMode] = frozenset({"cc", "cp"})
SLEW_COUNTS_PER_A_PER_MS = 10
# With the input off, it can report this much where none flows.
FALSE_CURRENT_A = 0.035


class Register(IntEnum):
    MODEL = 0x0001
    KEY_SOUND = 0x0100
    KEYS_FREE = 0x0102
    OVER_TEMPERATURE = 0x0108
    REMOTE_SENSE = 0x010A
    INPUT = 0x010E
    MODE = 0x0110
    VOLTAGE_SETPOINT = 0x0112
    CURRENT_SETPOINT = 0x0116
    RESISTANCE_SETPOINT = 0x011A
    POWER_SETPOINT = 0x011E
    VOLTAGE = 0x0122
    CURRENT = 0x0126
    THRESHOLD = 0x012A
    SLEW_UP = 0x012C
    SLEW_DOWN = 0x012E
    DYNAMIC_TEST = 0x0132
    BATTERY_TEST = 0x0144
    END_VOLTAGE = 0x0146
    HALF_CURRENT = 0x014A
    END_SIGNAL = 0x014E
    STATUS = 0x0300
    LONG_STATUS = 0x0301


@dataclass(frozen=True)
class Setpoint:
    register: Register
    counts_per_unit: int
    unit: str
    quantity: str


SETPOINTS: dict[LoadMode, Setpoint] = {
    "cv": Setpoint(Register.VOLTAGE_SETPOINT, 1000, "V", "voltage"),
    "cc": Setpoint(Register.CURRENT_SETPOINT, 1000, "A", "current"),
    "cr": Setpoint(Register.RESISTANCE_SETPOINT, 10, "Ω", "resistance"),
    "cp": Setpoint(Register.POWER_SETPOINT, 100, "W", "power"),
}

# These hold 16 bits, and the rest of their reply is left over from the one before.
NARROW = frozenset(Register) - {
    *(setpoint.register for setpoint in SETPOINTS.values()),
    *(Register.VOLTAGE, Register.CURRENT, Register.THRESHOLD, Register.END_VOLTAGE),
}

# The count byte of these replies is wrong, so they are read by length: (count byte, bytes of data).
STATUS_SHAPES: dict[int, tuple[int, int]] = {Register.STATUS: (0x1E, 18), Register.LONG_STATUS: (0x1F, 32)}
# New firmware, old firmware, and the whole request again as the manual has it.
WRITE_REPLY_LENGTHS = (8, 9, 13)


@dataclass(frozen=True)
class BatteryTest:
    half_current: bool
    shows_energy: bool
    end_signal: int
    end_voltage_v: float
    charge_mas: int
    energy_mws: int


class Status(NamedTuple):
    input_on: bool
    mode: LoadMode
    remote_sense: bool
    battery_mode: bool
    voltage_v: float
    current_a: float
    # Known to be right in CC alone.
    setpoint_counts: int
    slew_up_counts: int
    slew_down_counts: int
    # In the long block alone.
    battery_test: BatteryTest | None = None


def read_request(address: int, register: int, order: rtu.CrcOrder) -> bytes:
    return rtu.read_request(address, register, 0 if register in STATUS_SHAPES else 4, order)


def write_request(address: int, register: int, value: int, order: rtu.CrcOrder) -> bytes:
    return rtu.seal(struct.pack(">BBHHBI", address, rtu.WRITE_ONE, register, 1, 4, value), order)


def write_reply(request: bytes, length: int, order: rtu.CrcOrder) -> bytes:
    return rtu.seal(request[:4] + request[9:11] if length == 8 else request[: length - 2], order)


def parse_value(request: bytes, received: bytes, order: rtu.CrcOrder) -> int:
    value = int.from_bytes(rtu.take_frame(received, request[:2] + b"\x04", 9, order))
    return value & 0xFFFF if int.from_bytes(request[2:4]) in NARROW else value


def parse_write_reply(request: bytes, received: bytes, order: rtu.CrcOrder) -> None:
    """Its length does not go with the dialect, so the CRC decides."""
    if not request.startswith(received[:4]):
        raise BadReplyError("a reply that does not fit the request")
    for length in WRITE_REPLY_LENGTHS:
        if len(received) < length:
            raise IncompleteError
        if rtu.is_sealed(received[:length], order):
            return
    raise BadReplyError("a reply with a wrong checksum")


def parse_status(request: bytes, received: bytes, order: rtu.CrcOrder) -> Status:
    _, size = STATUS_SHAPES[int.from_bytes(request[2:4])]
    return decode_status(rtu.take_frame(received, request[:2], 5 + size, order)[1:])


def decode_status(data: bytes) -> Status:
    return Status(
        input_on=bool(data[0] & 1),
        mode=MODES[data[0] >> 1 & 3],
        remote_sense=bool(data[0] & 8),
        battery_mode=bool(data[1] & 4),
        voltage_v=int.from_bytes(data[2:5]) / 1000,
        current_a=int.from_bytes(data[5:8]) / 1000,
        setpoint_counts=int.from_bytes(data[8:11]),
        slew_up_counts=int.from_bytes(data[11:13]),
        slew_down_counts=int.from_bytes(data[13:15]),
        battery_test=_decode_battery_test(data[18:]) if data[18:] else None,
    )


def _decode_battery_test(data: bytes) -> BatteryTest:
    return BatteryTest(
        half_current=bool(data[0]),
        shows_energy=bool(data[1]),
        end_signal=data[2],
        end_voltage_v=int.from_bytes(data[3:6]) / 1000,
        charge_mas=int.from_bytes(data[6:10]),
        energy_mws=int.from_bytes(data[10:14]),
    )


def encode_status(status: Status) -> bytes:
    data = (
        bytes([status.input_on | MODES.index(status.mode) << 1 | status.remote_sense << 3])
        + bytes([status.battery_mode << 2])
        + round(status.voltage_v * 1000).to_bytes(3)
        + round(status.current_a * 1000).to_bytes(3)
        + status.setpoint_counts.to_bytes(3)
        + struct.pack(">HH3x", status.slew_up_counts, status.slew_down_counts)
    )
    if (test := status.battery_test) is None:
        return data
    return (
        data
        + bytes([test.half_current, test.shows_energy, test.end_signal])
        + round(test.end_voltage_v * 1000).to_bytes(3)
        + struct.pack(">II", test.charge_mas, test.energy_mws)
    )
