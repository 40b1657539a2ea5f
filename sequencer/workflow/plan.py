"""A workflow as the engine runs it: frozen, checked, and with every quantity in its base unit."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Protocol, TypeVar

from sequencer.workflow.battery import Battery
from sequencer.workflow.expressions import Expression, read_expression
from sequencer.workflow.keys import describe, key
from sequencer.workflow.limits import Limits
from sequencer.workflow.params import Param
from sequencer.workflow.problems import Place, Problem
from sequencer.workflow.recipe import Recipe
from sequencer.workflow.rig import Rig
from sequencer.workflow.units import Dimension

if TYPE_CHECKING:
    from sequencer.workflow.step_check import StepCheck

SettingsT = TypeVar("SettingsT")

COMMON_RESULTS = (
    *("end", "duration_s", "charge_ah", "energy_wh", "start_v", "end_v"),
    *("follow_up_v", "min_temperature_c", "max_temperature_c"),
    *("start_spread_v", "end_spread_v"),
)


def _end(name: str, dimension: Dimension, help: str, **options: Any) -> Any:
    return key(name, dimension, help, live=True, **options)


@dataclass(frozen=True)
class Ends:
    """What ends a step normally. The first that holds wins."""

    timeout_s: float | None = _end("timeout", Dimension.TIME, "Ends after this long, pauses not counted.")
    min_voltage_v: float | None = _end("min_voltage", Dimension.VOLTAGE, "Ends at or below this voltage.")
    max_voltage_v: float | None = _end("max_voltage", Dimension.VOLTAGE, "Ends at or above this voltage.")
    min_current_a: float | None = _end(
        "min_current", Dimension.CURRENT, "Ends once the current has tapered to this."
    )
    max_charge_ah: float | None = _end(
        "max_charge", Dimension.CHARGE, "Ends when this much charge has moved."
    )
    max_energy_wh: float | None = _end(
        "max_energy", Dimension.ENERGY, "Ends when this much energy has moved."
    )
    max_temperature_c: float | None = _end(
        "max_temperature", Dimension.TEMPERATURE, "Ends at or above this temperature.", low=-40, high=125
    )
    min_temperature_c: float | None = _end(
        "min_temperature", Dimension.TEMPERATURE, "Ends at or below this temperature.", low=-40, high=125
    )
    max_cell_voltage_v: float | None = _end(
        "max_cell_voltage", Dimension.VOLTAGE, "Ends when any one cell reaches this voltage.", high=5
    )
    min_cell_voltage_v: float | None = _end(
        "min_cell_voltage", Dimension.VOLTAGE, "Ends when any one cell falls to this voltage.", high=5
    )
    debounce_s: float | None = key(
        "debounce",
        Dimension.TIME,
        "How long a condition must hold. Left out: two readings in a row. 0: the first reading.",
        low=0,
        high=600,
    )
    follow_up_s: float | None = key(
        "follow_up", Dimension.TIME, "Goes on recording for this long after the output is off.", low=0
    )

    def bound_a_discharge(self, held_v: float | None = None) -> bool:
        """Whether a level or an amount is there to end it. The voltage does not fall below `held_v`."""
        reaches_v = self.min_voltage_v and self.min_voltage_v >= (held_v or 0.0)
        by_level = reaches_v or self.min_cell_voltage_v or self.max_temperature_c is not None
        return bool(by_level or self.max_charge_ah or self.max_energy_wh)


@dataclass(frozen=True)
class Heading:
    """What any entry of a list of steps may have."""

    name: str | None = key("name", "text", "Names the step in results and expressions.")
    condition: Expression | None = key("if", read_expression, "The step runs only if this is true.")


@dataclass(frozen=True)
class Verdict:
    expect: Expression | None = key(
        "expect", read_expression, "The run fails unless this is true after the step."
    )


@dataclass(frozen=True)
class Repeat:
    times: int | None = key("times", "integer", "The most passes; 0 means no limit.", low=0, high=1_000_000)
    until: Expression | None = key("until", read_expression, "Tested after each pass; true ends the loop.")
    every_s: float | None = key("every", Dimension.TIME, "Starts a pass this often.", low=60, high=86400)


@dataclass(frozen=True)
class Setup:
    """What every step of a run shares."""

    battery: Battery | None
    limits: Limits
    rig: Rig

    def limit(self, key: str) -> float | None:
        return self.limits[key].value if key in self.limits else None


class StepType(Protocol):
    """What reading a workflow needs of a step class. `sequencer.engine.step.Step` has the rest."""

    TYPE: ClassVar[str]
    SETTINGS: ClassVar[type]
    RESULTS: ClassVar[tuple[str, ...]]
    DIRECTION: ClassVar[int]

    @classmethod
    def role(cls, settings: Any, rig: Rig) -> str | None: ...

    @classmethod
    def cut_off_holds(cls, settings: Any) -> bool: ...

    @classmethod
    def check(cls, check: "StepCheck[Any]") -> None: ...

    @classmethod
    def estimate_s(cls, plan: "StepPlan[Any]", setup: Setup) -> float | None: ...


@dataclass(frozen=True)
class StepPlan(Generic[SettingsT]):
    # Its place in the lists, as "2.1".
    id: str
    kind: type[StepType]
    heading: Heading
    settings: SettingsT
    ends: Ends
    expect: Expression | None
    place: Place
    # Of each value, by its key.
    places: Mapping[str, Place] = field(default_factory=dict)

    def __str__(self) -> str:
        return ", ".join([*describe(self.settings), *describe(self.ends), *describe(Verdict(self.expect))])


@dataclass(frozen=True)
class Loop:
    """A `cycle` over steps; or an included workflow, which is one pass that numbers no cycle."""

    id: str
    heading: Heading
    steps: tuple["StepPlan[Any] | Loop", ...]
    repeat: Repeat
    place: Place
    included: str | None = None

    @property
    def passes(self) -> float:
        if self.repeat.times is None:
            return math.inf if self.repeat.until or self.repeat.every_s else 1
        return self.repeat.times or math.inf

    def __str__(self) -> str:
        return self.included or ", ".join(describe(self.repeat))


Entry = StepPlan[Any] | Loop


def walk(entries: tuple[Entry, ...]) -> Iterator[Entry]:
    for entry in entries:
        yield entry
        if isinstance(entry, Loop):
            yield from walk(entry.steps)


@dataclass(frozen=True)
class Plan:
    name: str
    description: str
    setup: Setup
    steps: tuple[Entry, ...]
    params: tuple[Param, ...]
    # Brand, model, serial and comment, as far as the workflow gives them.
    label: Mapping[str, str]
    warnings: tuple[Problem, ...]
    recipe: Recipe
    # What a simulation puts on the terminals, if not the battery.
    simulate_on: str | None = None

    def step_plans(self) -> list[StepPlan[Any]]:
        return [entry for entry in walk(self.steps) if isinstance(entry, StepPlan)]

    @property
    def roles(self) -> set[str]:
        return {role for step in self.step_plans() if (role := step.kind.role(step.settings, self.setup.rig))}
