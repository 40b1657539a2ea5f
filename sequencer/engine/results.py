"""What the engine gives out to be recorded."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

Status = Literal["completed", "failed", "aborted", "stopped"]
Level = Literal["info", "warning", "error"]


class Cell(NamedTuple):
    voltage_v: float
    temperature_c: float | None = None
    bypassed: bool = False
    bypass_s: float = 0.0


class Row(NamedTuple):
    """One recorded sample. Positive current charges; charge and energy are the step's so far, as magnitudes."""

    time_s: float
    step: int
    voltage_v: float
    current_a: float
    temperature_c: float | None
    charge_ah: float
    energy_wh: float
    cells: tuple[Cell, ...] = ()


@dataclass(frozen=True)
class Event:
    time_s: float
    # A stable word for programs: "step_started", "wild_reading", "link_lost".
    kind: str
    message: str
    level: Level = "info"
    step: int | None = None


@dataclass(frozen=True)
class StepResult:
    # Counts the executed steps from 1.
    number: int
    type: str
    name: str | None
    # None outside any loop.
    cycle: int | None
    # +1 for a step that charges, -1 for one that discharges, 0 for one that rests.
    direction: int
    start_s: float
    # The step as understood, with units.
    settings: str = ""
    # None while the step runs.
    end: str | None = None
    duration_s: float = 0.0
    charge_ah: float = 0.0
    energy_wh: float = 0.0
    start_v: float | None = None
    end_v: float | None = None
    # What its type adds, as JSON values; docs/results.md lists the keys.
    details: Mapping[str, Any] = field(default_factory=dict)

    def as_json(self) -> dict[str, Any]:
        common = ("type", "name", "cycle", "end", "duration_s", "charge_ah", "energy_wh", "start_v", "end_v")
        return {key: getattr(self, key) for key in common} | dict(self.details)
