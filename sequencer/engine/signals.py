"""What passes between the engine and whatever feeds it. These are named tuples because they are made so often."""

from typing import Any, Literal, NamedTuple

from sequencer.engine.results import Cell

TICK_S = 0.01
TICKS_PER_S = 100
# Times are sums of ticks, which floats do not hold exactly.
EPSILON_S = 1e-6


class Sample(NamedTuple):
    """The newest readings of a channel, given to the engine once for each fresh voltage. Times are the run's."""

    time_s: float
    voltage_v: float
    # Positive charges.
    current_a: float
    temperature_c: float | None = None
    # The output that was in force, since when, and whether the readings have had time to show it.
    epoch: int = 0
    applied_s: float = 0.0
    settled: bool = True
    # When the other values were read, if by another instrument than the voltage.
    current_at_s: float | None = None
    temperature_at_s: float | None = None
    cells_at_s: float | None = None
    cells: tuple[Cell, ...] = ()
    flags: frozenset[str] = frozenset()
    # An instrument's own protection has switched its output off, in words.
    tripped: str | None = None
    # Where a charger's own program stands.
    phase: str | None = None


class Output(NamedTuple):
    """What a step wants. It names one role, so that supply and load cannot be wanted together."""

    role: Literal["supply", "load", "charger"] | None = None
    mode: Literal["cc", "cv", "cp", "cr"] = "cc"
    # A supply's current; a load's A, V, W or Ω.
    value: float = 0.0
    # A supply's voltage.
    voltage_v: float = 0.0
    # For the instrument's own protections: a supply's OVP and OCP, a load's cut-off and current limit.
    guard_v: float | None = None
    guard_a: float | None = None
    # Cells to bypass, counted from 1, and for how long a board keeps that up by itself.
    bypass: frozenset[int] = frozenset()
    bypass_s: float = 0.0
    # A charger's program and its settings.
    program: Any = None
    # Counts the changes after which readings must settle. A control loop's trims leave it as it is.
    epoch: int = 0


OFF = Output()


class Fault(NamedTuple):
    # A stable word for programs: "limit", "interrupted_current", "instrument_protection", "sensor", "link".
    cause: str
    # What happened and what to do next.
    message: str

    @classmethod
    def internal(cls, error: Exception) -> "Fault":
        return cls("internal", f"internal error ({error!r}). Please report it, with this run.")
