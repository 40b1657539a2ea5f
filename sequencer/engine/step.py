"""The base of every step type. A subclass gives its settings, its table, and what happens in each state."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Generic, Protocol

from sequencer.engine.machine import Stateful, Table
from sequencer.engine.results import Level
from sequencer.engine.signals import OFF, Fault, Output, Sample
from sequencer.workflow.plan import SettingsT, Setup, StepPlan
from sequencer.workflow.rig import Rig
from sequencer.workflow.step_check import StepCheck


class Host(Protocol):
    """The engine, as a step sees it."""

    setup: Setup

    @property
    def unix_s(self) -> float: ...

    def want(self, output: Output, *, trim: bool = False) -> None: ...

    def tell(self, kind: str, message: str, level: Level = "info") -> None: ...

    def abort(self, fault: Fault) -> None: ...

    def emptied(self) -> None: ...


class Step(Stateful, Generic[SettingsT]):
    """Every step starts in "ready", leaves it by "begin", and ends in "done".

    After a pause, a lost link or a crash it goes back to "ready" and begins again, keeping its clock, its totals
    and what `save` gave. The engine tests the common end conditions, and switches the output off whatever a
    step does.
    """

    TYPE: ClassVar[str]
    SETTINGS: ClassVar[type]
    TRANSITIONS: ClassVar[Table]
    # Keys of `details` that expressions may read.
    RESULTS: ClassVar[tuple[str, ...]] = ()
    ROLE: ClassVar[str | None] = None
    # +1 charges, -1 discharges.
    DIRECTION: ClassVar[int] = 0
    # Its totals add up what goes in and what comes out, and `moved` is told of each.
    BOTH_WAYS: ClassVar[bool] = False

    def __init__(self, plan: StepPlan[SettingsT], host: Host, sample: Sample) -> None:
        self.plan, self.settings, self.ends = plan, plan.settings, plan.ends
        self.host, self.setup, self.rig = host, host.setup, host.setup.rig

        # The engine keeps these up to date. The clock stands still during a pause.
        self.sample = sample
        self.elapsed_s = 0.0
        self.charge_ah = 0.0
        self.energy_wh = 0.0
        # The sample shows the output last given to `drive`.
        self.settled = False

        # The step sets these.
        self.output = OFF
        # When to call `wake`, on the step's clock.
        self.wake_at_s = math.inf
        # While true, the end conditions on voltage and current are not tested. Limits still are.
        self.masked = False
        # While true, the current is still on its way up, so min_current is not tested.
        self.ramping = False
        # What the operator is being asked.
        self.question: str | None = None
        self.end: str | None = None
        self.details: dict[str, Any] = {}
        self.state = "ready"

    @classmethod
    def table(cls) -> Table:
        return [*cls.TRANSITIONS, ("ended", "*", "done"), ("interrupted", "*", "ready")]

    @classmethod
    def role(cls, settings: SettingsT, rig: Rig) -> str | None:
        return cls.ROLE

    @classmethod
    def runner(cls, settings: SettingsT, rig: Rig) -> "type[Step[Any]]":
        """The class that runs it, where another instrument calls for another table."""
        return cls

    @classmethod
    def cut_off_holds(cls, settings: SettingsT) -> bool:
        """False where the load is in CV or CR, in which its own cut-off cannot be relied on."""
        return True

    @classmethod
    def check(cls, check: StepCheck[SettingsT]) -> None:
        """Report what is wrong with the settings."""

    @classmethod
    def estimate_s(cls, plan: StepPlan[SettingsT], setup: Setup) -> float | None:
        """How long it would take with no timeout, if that can be told."""
        return None

    def observe(self, sample: Sample) -> None:
        """Called with each fresh reading."""

    def moved(self, charge_ah: float, energy_wh: float) -> None:
        """With BOTH_WAYS, called before `observe`. Positive went in."""

    def wake(self) -> None:
        """Called once the clock has reached `wake_at_s`."""

    def retune(self) -> None:
        """The operator has changed `settings` or `ends`."""

    def answer(self, text: str | None) -> None:
        """The answer to `question`; None takes the default. Raises InputError for one that will not do."""

    def expected_current_a(self, sample: Sample) -> float:
        """The current that should be flowing. If far less does, a cable is off."""
        return 0.0

    def conclude(self) -> None:
        """The step has ended, for whatever reason: complete `details`."""

    def save(self) -> dict[str, Any]:
        """What must outlive a crash, as JSON values. It is stored, so later releases must still read it."""
        return {}

    def restore(self, saved: Mapping[str, Any]) -> None:
        """Called before "begin", with what `save` gave."""

    def drive(self, output: Output) -> None:
        """Want a new output. `settled` is false until the readings show it."""
        self.output, self.settled = output, False
        self.host.want(output)

    def trim(self, output: Output) -> None:
        """Adjust the output, as a control loop does, without waiting for readings to settle."""
        self.output = output
        self.host.want(output, trim=True)

    def finish(self, end: str) -> None:
        if self.end is None:
            self.end = end
