"""The data of Array 3710A and 3711A frames. Numbers are unsigned and little-endian."""

import struct
from dataclasses import dataclass
from enum import IntEnum, IntFlag

from devices.spec import LoadMode


class Command(IntEnum):
    SET = 0x90
    READ = 0x91
    CONTROL = 0x92
    START_PROGRAM = 0x95
    STOP_PROGRAM = 0x96


class Control(IntFlag):
    """Beware: the load reports these two bits the other way round."""

    INPUT_ON = 0x01
    REMOTE = 0x02


class Status(IntFlag):
    REMOTE = 0x01
    INPUT_ON = 0x02
    REVERSED = 0x04
    OVER_TEMPERATURE = 0x08
    OVER_VOLTAGE = 0x10
    OVER_POWER = 0x20


# In the order of their codes, which start at 1.
COUNTS_PER_UNIT: dict[LoadMode, int] = {"cc": 1000, "cp": 10, "cr": 100}
MODES = tuple(COUNTS_PER_UNIT)
RESISTANCE_OHM = (0.01, 500.0)


@dataclass(frozen=True)
class Settings:
    """One frame writes them all, and the load's address too."""

    max_current_a: float
    max_power_w: float
    address: int
    mode: LoadMode
    value: float


@dataclass(frozen=True)
class State:
    current_a: float
    voltage_v: float
    power_w: float
    max_current_a: float
    max_power_w: float
    resistance_ohm: float
    status: Status
    # The maker calls the bytes of these two reserved, so a unit may leave them empty.
    mode: LoadMode | None
    setpoints: tuple[float, ...]


_SETTINGS = struct.Struct("<HHBBH")
_STATE = struct.Struct("<HIHHHHBBHHH")


def encode_settings(settings: Settings) -> bytes:
    return _SETTINGS.pack(
        round(settings.max_current_a * 1000),
        round(settings.max_power_w * 10),
        settings.address,
        MODES.index(settings.mode) + 1,
        round(settings.value * COUNTS_PER_UNIT[settings.mode]),
    )


def decode_settings(data: bytes) -> Settings | None:
    current, power, address, code, value = _SETTINGS.unpack_from(data)
    if (mode := _mode(code)) is None:
        return None
    return Settings(current / 1000, power / 10, address, mode, value / COUNTS_PER_UNIT[mode])


def decode_state(data: bytes) -> State:
    current, voltage, power, max_current, max_power, resistance, status, code, *values = _STATE.unpack(data)
    return State(
        current_a=current / 1000,
        voltage_v=voltage / 1000,
        power_w=power / 10,
        max_current_a=max_current / 1000,
        max_power_w=max_power / 10,
        resistance_ohm=resistance / 100,
        status=Status(status),
        mode=_mode(code),
        setpoints=tuple(value / COUNTS_PER_UNIT[mode] for mode, value in zip(MODES, values, strict=True)),
    )


def encode_state(state: State) -> bytes:
    return _STATE.pack(
        round(state.current_a * 1000),
        round(state.voltage_v * 1000),
        round(state.power_w * 10),
        round(state.max_current_a * 1000),
        round(state.max_power_w * 10),
        round(state.resistance_ohm * 100),
        state.status,
        MODES.index(state.mode) + 1 if state.mode else 0,
        *(round(value * COUNTS_PER_UNIT[mode]) for mode, value in zip(MODES, state.setpoints, strict=True)),
    )


def _mode(code: int) -> LoadMode | None:
    return MODES[code - 1] if 1 <= code <= len(MODES) else None
