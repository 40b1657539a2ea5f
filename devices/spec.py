"""What an instrument can do, declared so that a workflow can be checked before anything is connected."""

import math
from dataclasses import dataclass
from typing import Literal

LoadMode = Literal["cc", "cv", "cp", "cr"]
Protection = Literal["cuts", "throttles", "none"]


@dataclass(frozen=True)
class Accuracy:
    """± (a share of the reading + an offset)."""

    relative: float = 0.0
    absolute: float = 0.0

    def at(self, value: float) -> float:
        return abs(value) * self.relative + self.absolute


@dataclass(frozen=True)
class Spec:
    """Ratings, senses, pace and protections. Until the model is known: the most that the family can do."""

    model: str
    max_voltage_v: float = math.inf
    max_current_a: float = math.inf
    max_power_w: float = math.inf
    # The least voltage at which a load can still draw its current.
    min_voltage_v: float = 0.0
    modes: frozenset[LoadMode] = frozenset()

    # Resolutions of the readings. None: it does not measure that.
    voltage_step_v: float | None = None
    current_step_a: float | None = None
    temperature_step_c: float | None = None
    voltage_accuracy: Accuracy = Accuracy()
    current_accuracy: Accuracy = Accuracy()
    reads_voltage_when_off: bool = True

    # How often it has a new value; it is polled no faster, so no value is counted twice.
    reading_period_s: float = 0.25
    # From a confirmed change of setting until readings can be trusted to show it.
    settle_s: float = 0.5
    # With no reading for this long, the link counts as lost.
    stale_after_s: float = 3.0

    # What it does by itself at the `guard_v` and `guard_a` of a setting, with the computer dead.
    voltage_protection: Protection = "none"
    current_protection: Protection = "none"
    # What to do at its panel so that the output stays off after a power cut, where we cannot write that.
    power_up_advice: str | None = None
    # False for a supply that is set by hand and switched by a relay.
    programmable: bool = True

    # Cell monitors: the span of one cell's reading, and whether cells can be bypassed on command.
    cell_range_v: tuple[float, float] | None = None
    can_balance: bool = False
    # Chargers: the programs that it runs by itself.
    programs: frozenset[str] = frozenset()
