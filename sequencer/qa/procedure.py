"""A procedure as understood: tests, their rows, and what each row does and must show."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

from sequencer.workflow.expressions import Expression
from sequencer.workflow.problems import Place
from sequencer.workflow.units import Dimension

FORMAT_VERSION = 1
QUANTITIES = {
    "voltage": Dimension.VOLTAGE,
    "current": Dimension.CURRENT,
    "temperature": Dimension.TEMPERATURE,
}
READING_FIELDS = {"voltage": "voltage_v", "current": "current_a", "temperature": "temperature_c"}


@dataclass(frozen=True)
class RunSpec:
    """A workflow, and how a row wants it run."""

    # Its key in `Procedure.workflows`.
    workflow: str
    source: str
    params: Mapping[str, str] = field(default_factory=dict)
    # Roles that are taken off the bench for this run.
    without: tuple[str, ...] = ()
    # The parameters are saved to a file, and loaded from it.
    via_file: bool = False
    place: Place | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Automatic:
    text: str
    limit: str
    that: Expression | None
    # Phrases that must all be found: in one event of the kind `event`, or else in the text that `where` names.
    says: tuple[str, ...]
    where: str
    event: str | None
    within_s: float

    @property
    def needs_eyes(self) -> bool:
        """It is about the bench itself, which only an emulator or a person can see."""
        return bool(self.that and any(one.step == "actual" for one in self.that.references))


@dataclass(frozen=True)
class Manual:
    text: str
    limit: str
    # Set where the tester types in a value.
    dimension: Dimension | None = None
    low: float | None = None
    high: float | None = None
    needs_photo: bool = False


@dataclass(frozen=True)
class Tolerance:
    share: float
    absolute: float

    def of(self, reference: float) -> float:
        return self.share * abs(reference) + self.absolute


@dataclass(frozen=True)
class Comparison:
    text: str
    limit: str
    quantity: str
    cell: int | None
    readings: int
    of_mean: Tolerance
    of_spread: Tolerance

    @property
    def what(self) -> str:
        return f"{self.quantity} of cell {self.cell}" if self.cell else self.quantity


Criterion = Automatic | Manual | Comparison


@dataclass(frozen=True)
class Launch:
    how: Literal["check", "prepare", "start", "run"]
    spec: RunSpec


@dataclass(frozen=True)
class End:
    how: Literal["stop", "kill_control"]


@dataclass(frozen=True)
class Wait:
    time_s: float


@dataclass(frozen=True)
class Inject:
    quantity: str
    cell: int | None
    # With neither, the real reading is given back.
    value: float | None = None
    above_lowest: float | None = None


@dataclass(frozen=True)
class Handiwork:
    """What the tester does to a real instrument, and we do to an emulated one."""

    how: Literal["unplug", "plug", "power_cut", "leave_on"]
    # A role, or a device's name.
    device: str
    cell: int | None = None
    words: str | None = None


@dataclass(frozen=True)
class Instruct:
    """Something for the tester to do that has no counterpart on an emulated bench."""

    words: str


@dataclass(frozen=True)
class Judge:
    criteria: tuple[Criterion, ...]


Action = Launch | End | Wait | Inject | Handiwork | Instruct | Judge


@dataclass(frozen=True)
class Row:
    # As "2.3".
    id: str
    procedure: str
    # A run that is live throughout, and that neighbouring rows may share.
    during: RunSpec | None
    actions: tuple[Action, ...]
    # Roles without which it does not apply.
    needs: tuple[str, ...] = ()

    @property
    def criteria(self) -> tuple[Criterion, ...]:
        return tuple(one for action in self.actions if isinstance(action, Judge) for one in action.criteria)

    @property
    def specs(self) -> tuple[RunSpec, ...]:
        own = [action.spec for action in self.actions if isinstance(action, Launch)]
        return tuple(filter(None, (self.during, *own)))

    @property
    def judges_status(self) -> bool:
        """Only then may a run be refused or abort without failing the row."""
        return any(
            reference.field == "status"
            for one in self.criteria
            if isinstance(one, Automatic) and one.that
            for reference in one.that.references
        )

    @property
    def needs_hands(self) -> bool:
        return any(isinstance(action, Handiwork) for action in self.actions)

    @property
    def needs_eyes(self) -> bool:
        return any(isinstance(one, Automatic) and one.needs_eyes for one in self.criteria)

    @property
    def uses_bench(self) -> bool:
        """A row that does not is the same with no bench as on a real one."""
        runs = any(isinstance(action, Launch) and action.how != "check" for action in self.actions)
        return bool(self.during or runs or self.needs_hands or self.needs_eyes)

    @property
    def injects(self) -> bool:
        return any(isinstance(action, Inject) for action in self.actions)


@dataclass(frozen=True)
class Section:
    """One numbered test."""

    number: int
    title: str
    precondition: str
    # Its rows are left out while an earlier test has a failed row.
    skip_after_failure: bool
    rows: tuple[Row, ...]


@dataclass(frozen=True)
class Procedure:
    source: str
    text: str
    title: str
    author: str
    testers: str
    witness: str
    description: str
    setup: str
    # The bench to emulate when none is given.
    bench: str | None
    battery: str | None
    allow_injection: bool
    params: Mapping[str, str]
    # The text of each workflow, by the name that the procedure calls it.
    workflows: Mapping[str, str]
    tests: tuple[Section, ...]

    def rows(self) -> Iterator[Row]:
        return (row for test in self.tests for row in test.rows)
