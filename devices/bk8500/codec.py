"""The data of B&K Precision 8500 and ITECH IT85xx frames. Numbers are unsigned and little-endian."""

import struct
from dataclasses import dataclass
from enum import IntEnum, IntFlag

from devices.spec import LoadMode


class Command(IntEnum):
    RATINGS = 0x01
    STATUS = 0x12
    REMOTE = 0x20
    INPUT = 0x21
    LOCAL_KEY = 0x55
    STATE = 0x5F
    IDENTITY = 0x6A


class Status(IntEnum):
    OK = 0x80
    BAD_CHECKSUM = 0x90
    BAD_PARAMETER = 0xA0
    UNKNOWN_COMMAND = 0xB0
    INVALID_COMMAND = 0xC0


class Operation(IntFlag):
    CALIBRATION = 0x01
    REMOTE = 0x04
    INPUT_ON = 0x08
    LOCAL_KEY = 0x10
    REMOTE_SENSE = 0x20
    TIMER = 0x40


class Demand(IntFlag):
    REVERSED = 0x001
    OVER_VOLTAGE = 0x002
    OVER_CURRENT = 0x004
    OVER_POWER = 0x008
    OVER_TEMPERATURE = 0x010
    SENSE_OPEN = 0x020
    CC = 0x040
    CV = 0x080
    CP = 0x100
    CR = 0x200


MODES: tuple[LoadMode, ...] = ("cc", "cv", "cp", "cr")
FUNCTIONS = ("fixed", "short", "transient", "list", "battery")


@dataclass(frozen=True)
class Register:
    """A setting that one command writes and the next one reads."""

    name: str
    write: int
    unit: str = ""
    counts_per_unit: int = 1
    size: int = 4
    choices: tuple[str, ...] = ()

    @property
    def read(self) -> int:
        return self.write + 1

    def encode(self, value: float) -> bytes:
        return round(value * self.counts_per_unit).to_bytes(self.size, "little")

    def decode(self, data: bytes) -> float:
        return int.from_bytes(data[: self.size], "little") / self.counts_per_unit

    def words(self, value: float) -> str:
        return self.choices[int(value)] if value < len(self.choices) else f"{value:g} {self.unit}".strip()


MAX_VOLTAGE = Register("voltage limit", 0x22, "V", 1000)
MAX_CURRENT = Register("current limit", 0x24, "A", 10_000)
MAX_POWER = Register("power limit", 0x26, "W", 1000)
MODE = Register("mode", 0x28, size=1, choices=tuple(mode.upper() for mode in MODES))
SETPOINTS: dict[LoadMode, Register] = {
    "cc": Register("current", 0x2A, "A", 10_000),
    "cv": Register("voltage", 0x2C, "V", 1000),
    "cp": Register("power", 0x2E, "W", 1000),
    "cr": Register("resistance", 0x30, "Ω", 1000),
}
TIMER = Register("load-on timer", 0x52, size=1, choices=("off", "on"))
REMOTE_SENSE = Register("remote sense", 0x56, size=1, choices=("off", "on"))
FUNCTION = Register("function", 0x5D, size=1, choices=FUNCTIONS)


@dataclass(frozen=True)
class State:
    voltage_v: float
    current_a: float
    power_w: float
    operation: Operation
    demand: Demand


@dataclass(frozen=True)
class Nameplate:
    model: str
    firmware: str
    serial: str


@dataclass(frozen=True)
class Ratings:
    voltage_v: float
    current_a: float
    power_w: float
    resistance_ohm: tuple[float, float] = (0.1, 4000.0)


_STATE = struct.Struct("<IIIBH")
_RATINGS = struct.Struct("<IIIIIH")


def decode_state(data: bytes) -> State:
    voltage, current, power, operation, demand = _STATE.unpack_from(data)
    return State(voltage / 1000, current / 10_000, power / 1000, Operation(operation), Demand(demand))


def encode_state(state: State) -> bytes:
    counts = round(state.voltage_v * 1000), round(state.current_a * 10_000), round(state.power_w * 1000)
    return _STATE.pack(*counts, state.operation, state.demand)


def decode_nameplate(data: bytes) -> Nameplate:
    def text(field: bytes) -> str:
        return field.partition(b"\0")[0].decode("ascii", "replace").strip()

    return Nameplate(text(data[:5]), f"{data[6]:x}.{data[5]:02x}", text(data[7:17]))


def encode_nameplate(plate: Nameplate) -> bytes:
    major, minor = (int(part, 16) for part in plate.firmware.split("."))
    return struct.pack("5sBB10s", plate.model.encode("ascii"), minor, major, plate.serial.encode("ascii"))


def decode_ratings(data: bytes) -> Ratings:
    current, voltage, _, power, most_ohm, least_ohm = _RATINGS.unpack_from(data)
    return Ratings(voltage / 1000, current / 10_000, power / 1000, (least_ohm / 1000, most_ohm / 1000))


def encode_ratings(ratings: Ratings) -> bytes:
    least_ohm, most_ohm = ratings.resistance_ohm
    thousandths = (ratings.voltage_v, 0.1, ratings.power_w, most_ohm, least_ohm)
    return _RATINGS.pack(round(ratings.current_a * 10_000), *(round(value * 1000) for value in thousandths))
