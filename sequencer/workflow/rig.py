"""What one channel can do and sense, in the terms that checking and the engine need. The station fills it in."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from sequencer.workflow.limits import Limit


class EndVoltages(NamedTuple):
    """Where a charger usually ends a pack's discharge, and what it holds it at; nickel cells are held at none."""

    empty_v: float
    full_v: float | None


@dataclass(frozen=True)
class Unit:
    """An instrument that drives the battery."""

    role: str
    name: str = ""
    max_voltage_v: float = math.inf
    max_current_a: float = math.inf
    max_power_w: float = math.inf
    min_voltage_v: float = 0.0
    modes: frozenset[str] = frozenset({"cc", "cv", "cp", "cr"})
    # "cuts", "throttles" or "none".
    voltage_protection: str = "none"
    # False for a supply set by hand; its ratings are then what its knobs are set to.
    programmable: bool = True
    programs: frozenset[str] = frozenset()
    # From a confirmed change of setting until the channel's readings show it.
    settle_s: float = 0.0
    # Chargers: the channel on its panel, and a look at a job that raises InputError if it would be refused.
    channel: int | None = None
    preview: Callable[[Any], EndVoltages] | None = field(default=None, compare=False)

    def __str__(self) -> str:
        return f'{self.role} "{self.name}"'


@dataclass(frozen=True)
class Rig:
    """The defaults are a bench that can do anything, as assumed when none is named."""

    # "run" has real delays; "simulate" has none; "replay" is open loop.
    use: Literal["check", "run", "simulate", "replay"] = "check"
    # The bench file, for messages; None when there is none.
    bench: str | None = None
    supply: Unit | None = Unit("supply")
    load: Unit | None = Unit("load")
    charger: Unit | None = Unit("charger")
    limits: tuple[Limit, ...] = ()

    reading_period_s: float = 0.0
    stale_after_s: float = math.inf
    voltage_step_v: float = 0.001
    current_step_a: float = 0.001
    # Each is ± (a share of the reading + an offset).
    voltage_accuracy: tuple[float, float] = (0.0, 0.001)
    current_accuracy: tuple[float, float] = (0.0, 0.001)
    # The span of the instrument that the voltage comes from.
    max_reading_v: float = math.inf
    # Where the current is measured by an instrument that the driving one can outdo.
    max_reading_a: float = math.inf
    # None: there is no probe.
    temperature_step_c: float | None = 0.1
    # None: there is no cell monitor.
    cell_range_v: tuple[float, float] | None = (0.0, math.inf)
    can_balance: bool = True

    @property
    def open_loop(self) -> bool:
        return self.use == "replay"

    @property
    def current_floor_a(self) -> float:
        """A current below this cannot be told from none."""
        return max(2 * self.current_step_a, self.current_accuracy[1], 0.002)

    @property
    def stray_a(self) -> float:
        """With every output off, a current above this is a fault."""
        # A channel that only monitors sees other people's currents, and so does a replay.
        drives = not self.open_loop and any((self.supply, self.load, self.charger))
        return max(3 * self.current_floor_a, 0.1) if drives else math.inf

    def unit(self, role: str) -> Unit | None:
        return {"supply": self.supply, "load": self.load, "charger": self.charger}.get(role)
