"""How a family of instruments makes itself known: one `FAMILY` value in its package."""

from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Literal

from devices.roles import Instrument, Options, OptionValue, Role
from devices.spec import Spec

if TYPE_CHECKING:
    from devices.emulation.circuit import Circuit
    from devices.emulation.emulator import Emulator


@dataclass(frozen=True)
class Option:
    """A key of the instrument's entry in the bench file, beside `driver`, `port` and `baud`."""

    name: str
    kind: Literal["text", "integer", "number", "flag", "numbers"]
    help: str
    default: OptionValue = None
    required: bool = False
    choices: tuple[str, ...] = ()
    range: tuple[float, float] | None = None
    # True for what tells apart the instruments on one port: a bus address, an output's number.
    selects: bool = False
    # What an emulated bench uses for an option that has no default.
    example: OptionValue = None


@dataclass(frozen=True)
class Line:
    """Serial settings. The baud rate is the default; the bench file may give another."""

    baud: int = 9600
    parity: Literal["N", "E", "O"] = "N"
    stop_bits: int = 1
    rts_cts: bool = False
    dtr: bool = True
    rts: bool = True


@dataclass(frozen=True)
class Family:
    name: str
    title: str
    driver: type[Instrument]
    # From the options alone, with no I/O. Raises RefusedError for options that make no sense together.
    spec: Callable[[Options], Spec]
    emulator: "Callable[[Circuit, Options], Emulator]"
    # None for an instrument that has no port.
    line: Line | None
    # What the driver was really checked against: real frames, an independent client, our emulator.
    checked_against: str
    options: tuple[Option, ...] = ()
    # The rates to try when searching for it; empty means the default alone.
    bauds: tuple[int, ...] = ()
    wiring_traps: str = ""
    # Where it may be searched for. Some probes harm other instruments, and some instruments never answer.
    search: Literal["any port", "named port", "never"] = "any port"

    @property
    def role(self) -> Role:
        return self.driver.ROLE

    def with_defaults(self, options: Options) -> Options:
        return {option.name: option.default for option in self.options} | dict(options)


def imported_on_use(emulator: str) -> "Callable[[Circuit, Options], Emulator]":
    """For an emulator class given as "module:Class", which the control process then never has to load."""
    return lambda circuit, options: resolve_name(emulator)(circuit, options)
