"""The layout of run.sqlite. A change to it is a new FORMAT_VERSION, with a migration and a stored test run."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

STORE_NAME = "run.sqlite"
FORMAT_VERSION = 1
APPLICATION_ID = int.from_bytes(b"SEQR")

TABLES = """
CREATE TABLE info (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE samples (
    id INTEGER PRIMARY KEY, time_s REAL NOT NULL, step INTEGER NOT NULL, voltage_v REAL NOT NULL,
    current_a REAL NOT NULL, temperature_c REAL, charge_ah REAL NOT NULL, energy_wh REAL NOT NULL);
CREATE TABLE cell_samples (
    time_s REAL NOT NULL, cell INTEGER NOT NULL, voltage_v REAL NOT NULL, temperature_c REAL,
    bypassed INTEGER NOT NULL, bypass_s REAL NOT NULL);
CREATE TABLE steps (
    number INTEGER PRIMARY KEY, type TEXT NOT NULL, name TEXT, cycle INTEGER, direction INTEGER NOT NULL,
    start_s REAL NOT NULL, settings TEXT NOT NULL, "end" TEXT, duration_s REAL NOT NULL, charge_ah REAL NOT NULL,
    energy_wh REAL NOT NULL, start_v REAL, end_v REAL, details TEXT NOT NULL);
CREATE TABLE events (
    id INTEGER PRIMARY KEY, time_s REAL NOT NULL, kind TEXT NOT NULL, message TEXT NOT NULL,
    level TEXT NOT NULL, step INTEGER);
CREATE TABLE checkpoint (id INTEGER PRIMARY KEY CHECK (id = 1), state TEXT NOT NULL);
CREATE TABLE corrections (id INTEGER PRIMARY KEY, made_at TEXT NOT NULL, kind TEXT NOT NULL, details TEXT NOT NULL);
"""

Source = Literal["run", "simulate", "replay", "import"]


@dataclass(frozen=True)
class Label:
    """Which battery this is, in the user's words."""

    brand: str = ""
    model: str = ""
    serial: str = ""
    comment: str = ""


@dataclass(frozen=True)
class InstrumentRecord:
    name: str
    role: str
    driver: str
    port: str
    model: str
    serial: str | None = None
    firmware: str | None = None
    calibrated: str | None = None


@dataclass(frozen=True)
class RunInfo:
    """The `info` table: a row for each field, with a JSON value."""

    name: str
    source: Source
    # ISO 8601 with the UTC offset. A sample's time_s counts from here, across pauses and interruptions too.
    started_at: str
    software: str
    label: Label = Label()
    chemistry: str | None = None
    cells: int | None = None
    capacity_ah: float | None = None
    # "running", "interrupted" (it can be resumed), or how it ended: "completed", "failed", "aborted", "stopped".
    status: str = "running"
    reason: str | None = None
    # The instruments were emulators; some readings were overridden by hand.
    emulated: bool = False
    injected: bool = False
    # As shown to the user, with units.
    params: Mapping[str, str] = field(default_factory=dict)
    limits: Mapping[str, str] = field(default_factory=dict)
    plan: tuple[str, ...] = ()
    instruments: tuple[InstrumentRecord, ...] = ()
    channel: str | None = None
    # The bench file's path for a run; the log's for a replay or an import.
    origin: str | None = None
    # The bench file, without its secrets.
    bench_text: str | None = None
    # The workflow's text, the files that it reads and the flags: all that it takes to make the plan again.
    recipe: Mapping[str, Any] = field(default_factory=dict)

    def as_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "RunInfo":
        known = {key: value for key, value in stored.items() if key in cls.__dataclass_fields__}
        known["label"] = Label(**stored["label"])
        known["plan"] = tuple(stored["plan"])
        known["instruments"] = tuple(InstrumentRecord(**entry) for entry in stored["instruments"])
        return cls(**known)
