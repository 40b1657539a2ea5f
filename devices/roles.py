"""The roles that an instrument can play. A driver subclasses one.

Drivers are plain blocking code. All their I/O and waiting goes through their `Link`, so the same driver runs
on a real port and on virtual time, and "off" can get in between any two exchanges.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Generic, Literal, TypeVar

from devices.link import Link
from devices.spec import LoadMode, Spec

Role = Literal["supply", "load", "meter", "charger", "cell_monitor", "relay"]
OptionValue = str | int | float | bool | tuple[float, ...] | None
Options = Mapping[str, OptionValue]


@dataclass(frozen=True)
class Identity:
    model: str
    spec: Spec
    serial: str | None = None
    firmware: str | None = None
    # Options that were found by probing. Given back to a new driver, they spare it the search.
    learned: Options = field(default_factory=dict)


@dataclass(frozen=True)
class CellReading:
    voltage_v: float
    temperature_c: float | None = None
    bypassed: bool = False
    bypass_s: float = 0.0


@dataclass(frozen=True)
class Reading:
    """One poll. What the instrument does not report is None, never zero."""

    voltage_v: float | None = None
    # A magnitude from a supply or a load. From any other role it is signed, and positive charges.
    current_a: float | None = None
    temperature_c: float | None = None
    # As the instrument reports it, not as commanded.
    output_on: bool | None = None
    # Its own protection has acted, in words: "over-voltage protection".
    tripped: str | None = None
    # A setting is no longer what this driver wrote, in words: "current is 3 A, not 2 A".
    changed: str | None = None
    # For display and the record: "cv", "cc", "remote_sense", "over_temperature", "over_voltage", "over_power".
    # A charger gives "finished" once its job has come to its own end, as against being stopped at the panel.
    flags: frozenset[str] = frozenset()
    cells: tuple[CellReading, ...] = ()
    # Chargers: where its own program stands: "idle", "waiting", "charging", "discharging", "pause", "trickle".
    phase: str | None = None


@dataclass(frozen=True)
class SupplySetting:
    voltage_v: float
    current_a: float
    # Levels for its own OVP and OCP. A level beyond what it can be set to means its highest.
    guard_v: float
    guard_a: float


@dataclass(frozen=True)
class LoadSetting:
    mode: LoadMode
    # In A, V, W or Ω, as the mode says.
    value: float
    # Its own low-voltage cut-off and current limit. None clears whatever was left there.
    guard_v: float | None = None
    guard_a: float | None = None


@dataclass(frozen=True)
class ChargerSetting:
    program: str
    chemistry: str
    cells: int
    capacity_ah: float
    charge_a: float
    discharge_a: float
    forming_a: float | None = None
    pause_s: float | None = None
    activator: bool = False
    slot: int | None = None


@dataclass(frozen=True)
class BypassSetting:
    # Counted from 1. All other cells are not bypassed.
    cells: frozenset[int]
    duration_s: float


SettingT = TypeVar("SettingT")


class Instrument(ABC):
    """Every method raises a `DeviceError` when it cannot do what it says. The constructor does no I/O."""

    ROLE: ClassVar[Role]

    def __init__(self, link: Link, options: Options) -> None:
        self.link = link
        self.options = options

    @abstractmethod
    def identify(self) -> Identity:
        """Find out what this is, with reads alone, and refuse an unknown model. Called before all else."""

    @abstractmethod
    def read(self) -> Reading:
        """Take one fresh reading."""


class Switchable(Instrument, Generic[SettingT]):
    """An instrument with an output. It is configured, then switched on, and may be configured again while on."""

    def prepare(self) -> None:
        """With the output off: write the bench file's options, and clear what an earlier user left behind."""

    @abstractmethod
    def configure(self, setting: SettingT) -> tuple[str, ...]:
        """Write protections, then setpoints, and read them back. Returns what it corrected, in words.

        While the output is on, only what changed is written, so that a control loop stays quick.
        """

    @abstractmethod
    def switch_on(self) -> None:
        """Switch on, and confirm it where the instrument can tell."""

    @abstractmethod
    def switch_off(self) -> None:
        """Switch off with the very first bytes sent, and confirm it where the instrument can tell."""

    def release(self) -> None:
        """With the output off, at the end: give the front panel back."""


class Supply(Switchable[SupplySetting]):
    ROLE = "supply"


class Load(Switchable[LoadSetting]):
    """A change of mode while on is made with the input off; the caller then switches it on again."""

    ROLE = "load"


class Charger(Switchable[ChargerSetting]):
    """One channel of a charger that runs its own programs. On starts the program, off stops it."""

    ROLE = "charger"

    @classmethod
    @abstractmethod
    def preview(cls, options: Options, setting: ChargerSetting) -> tuple[float, float | None]:
        """With no I/O: refuses a job that it cannot run. Gives a cell's usual end and charge voltages."""


class CellMonitor(Switchable[BypassSetting]):
    """Reads each cell. On applies the configured bypasses, off ends them all."""

    ROLE = "cell_monitor"


class Relay(Switchable[None]):
    """On is closed."""

    ROLE = "relay"

    def configure(self, setting: None) -> tuple[str, ...]:
        return ()


class Meter(Instrument):
    ROLE = "meter"
