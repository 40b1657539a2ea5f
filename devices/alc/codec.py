"""The fields of each frame, after its letter. Channels and slots count from 1 here, and from 0 on the wire."""

import struct
from dataclasses import dataclass
from functools import cache
from typing import Literal

# By their codes. "li-ion" is the charger's 4.1 V type and "lipo" its 4.2 V type.
CHEMISTRIES = ("nicd", "nimh", "li-ion", "lipo", "lead-acid", "lifepo4", "lipo-4.35", "nizn", "agm")
PROGRAMS = ("none", "charge", "discharge", "discharge-charge", "test", "maintain", "form", "cycle", "refresh")
SLOTS = 40
START, STOP = 0, 1
NO_CHEMISTRY = 0xFF
NO_READING = 0xFFFF
NAME_LENGTH = 9

# The lengths of replies, for firmware 1.x and 2.x.
PARAMETERS_LENGTHS = (20, 21)
ENTRY_LENGTHS = (23, 25)

Stage = Literal["idle", "pause", "discharging", "charging", "trickle", "discharged", "emergency"]
_STAGES: tuple[tuple[int, Stage], ...] = (
    (0x0A, "idle"),
    (0x2D, "pause"),
    (0x37, "discharging"),
    (0x6E, "charging"),
    (0xA0, "trickle"),
    (0xC8, "discharged"),
    (0xFF, "emergency"),
)
PER_A, PER_AH = 10_000, 10_000_000
_NO_LIMIT = 0xFA
_NO_SENSOR, _BELOW_ZERO = 0xABE0, 40_000
_JOB = struct.Struct(">BBBBHHIBHHB")
_ENTRY = struct.Struct(">B9sBBIHHHB")
_RECORD = struct.Struct(">HHI")


@dataclass(frozen=True)
class Job:
    """What a channel is set to do."""

    channel: int
    # None: not from the database.
    slot: int | None
    chemistry: str | None
    cells: int
    discharge_a: float
    charge_a: float
    capacity_ah: float
    program: str
    forming_a: float
    pause_s: int
    activator: bool = False
    # Firmware 2.x ends a charge at this share of the capacity. None: no such limit.
    charge_limit_percent: int | None = None


@dataclass(frozen=True)
class Entry:
    """A battery in the charger's database."""

    name: str
    chemistry: str
    cells: int
    capacity_ah: float
    charge_a: float
    discharge_a: float
    pause_s: int = 0
    activator: bool = False
    charge_limit_percent: int | None = None


@dataclass(frozen=True)
class Measurement:
    voltage_v: float | None
    # A magnitude. There is none during a pause.
    current_a: float | None
    charge_ah: float


@dataclass(frozen=True)
class Temperatures:
    # Of the probe, which belongs to channel 1. None if it is not plugged in.
    battery_c: float | None
    power_supply_c: float | None
    heat_sink_c: float | None


@dataclass(frozen=True)
class Version:
    model_letter: str
    firmware: str
    serial: str


@cache
def stage_of(state: int) -> Stage:
    return next(stage for highest, stage in _STAGES if state <= highest)


def encode_job(job: Job, generation: int, logged: int | None = None) -> bytes:
    """A `P` request; with the logger's count, a `p` reply."""
    fields = _JOB.pack(
        job.channel - 1,
        slot_code(job),
        chemistry_code(job.chemistry),
        job.cells,
        round(job.discharge_a * PER_A),
        round(job.charge_a * PER_A),
        round(job.capacity_ah * PER_AH),
        PROGRAMS.index(job.program),
        round(job.forming_a * PER_A),
        job.pause_s,
        job.activator,
    )
    if logged is not None:
        fields += logged.to_bytes(2)
    return fields + bytes([job.charge_limit_percent or _NO_LIMIT]) if generation > 1 else fields


def decode_job(fields: bytes, *, is_request: bool = False) -> Job:
    channel, slot, kind, cells, out, into, capacity, program, forming, pause_s, flags = _JOB.unpack_from(
        fields
    )
    return Job(
        channel + 1,
        slot + 1 if slot < SLOTS else None,
        _chemistry(kind),
        cells,
        out / PER_A,
        into / PER_A,
        capacity / PER_AH,
        _named(PROGRAMS, program, "program"),
        forming / PER_A,
        pause_s,
        bool(flags & 1),
        _limit(fields[_JOB.size + (0 if is_request else 2) :]),
    )


def decode_logged(fields: bytes) -> int:
    """From a `p` reply. Firmware 1.x: the records in the logger. 2.x: where the next one goes."""
    return int.from_bytes(fields[_JOB.size : _JOB.size + 2])


def encode_entry(slot: int, entry: Entry | None, generation: int) -> bytes:
    shown = entry or Entry("", CHEMISTRIES[0], 0, 0, 0, 0)
    fields = _ENTRY.pack(
        slot - 1,
        encode_name(shown.name).ljust(NAME_LENGTH),
        chemistry_code(entry.chemistry if entry else None),
        shown.cells,
        round(shown.capacity_ah * PER_AH),
        round(shown.discharge_a * PER_A),
        round(shown.charge_a * PER_A),
        shown.pause_s,
        shown.activator,
    )
    return fields + bytes([shown.charge_limit_percent or _NO_LIMIT, 0xFF]) if generation > 1 else fields


def decode_entry(fields: bytes) -> Entry | None:
    """None for an empty slot."""
    _, name, kind, cells, capacity, out, into, pause_s, flags = _ENTRY.unpack_from(fields)
    if (chemistry := _chemistry(kind)) is None:
        return None
    # The codes of its umlauts are not known, so they pass through a backup as escapes.
    text = "".join(chr(code) if 32 <= code < 127 and code != 92 else f"\\x{code:02x}" for code in name)
    return Entry(
        text.rstrip(" "),
        chemistry,
        cells,
        capacity / PER_AH,
        into / PER_A,
        out / PER_A,
        pause_s,
        bool(flags & 1),
        _limit(fields[_ENTRY.size :]),
    )


def encode_name(name: str) -> bytes:
    return name.encode("ascii").decode("unicode_escape").encode("latin-1")


def encode_measurement(measured: Measurement) -> bytes:
    def word(value: float | None, scale: int) -> int:
        return NO_READING if value is None else min(max(round(value * scale), 0), NO_READING - 1)

    charge = min(round(measured.charge_ah * PER_AH), 0xFFFFFFFF)
    return _RECORD.pack(word(measured.voltage_v, 1000), word(measured.current_a, PER_A), charge)


def decode_measurement(record: bytes) -> Measurement:
    """A logger's record, or an `m` reply after its channel."""
    voltage, current, charge = _RECORD.unpack_from(record)
    return Measurement(
        None if voltage == NO_READING else voltage / 1000,
        None if current == NO_READING else current / PER_A,
        charge / PER_AH,
    )


def encode_temperatures(temperatures: Temperatures) -> bytes:
    def word(value_c: float | None) -> int:
        if value_c is None:
            return _NO_SENSOR
        return min(round(abs(value_c) * 100), 0x63BE) + _BELOW_ZERO * (value_c < 0)

    return struct.pack(">3H", *map(word, vars(temperatures).values()))


def decode_temperatures(fields: bytes) -> Temperatures:
    def degrees(word: int) -> float | None:
        if word in (_NO_SENSOR, NO_READING):
            return None
        return (_BELOW_ZERO - word if word >= _BELOW_ZERO else word) / 100

    return Temperatures(*map(degrees, struct.unpack_from(">3H", fields)))


def encode_version(version: Version) -> bytes:
    return f"{version.model_letter}{'V' + version.firmware:>8}\xff\xff{version.serial:10}".encode("latin-1")


def decode_version(fields: bytes) -> Version:
    # The serial is counted from the end, since sources differ on the length of what comes before it.
    version, serial = (part.decode("ascii", "ignore") for part in (fields[:-12], fields[-10:]))
    return Version(version[:1], version[1:].strip().removeprefix("V"), serial.strip())


def slot_code(job: Job) -> int:
    return (SLOTS + job.channel if job.slot is None else job.slot) - 1


def chemistry_code(chemistry: str | None) -> int:
    return NO_CHEMISTRY if chemistry is None else CHEMISTRIES.index(chemistry)


def _chemistry(code: int) -> str | None:
    return None if code == NO_CHEMISTRY else _named(CHEMISTRIES, code, "battery type")


def _named(names: tuple[str, ...], code: int, noun: str) -> str:
    if code >= len(names):
        raise ValueError(f"an unknown {noun} ({code})")
    return names[code]


def _limit(tail: bytes) -> int | None:
    # One unit is reported to store "off" as 0.
    return tail[0] if tail and tail[0] not in (0, _NO_LIMIT) else None
