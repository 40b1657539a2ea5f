"""Thresholds on readings that one wild value cannot trip."""

from collections.abc import Callable
from operator import attrgetter
from typing import NamedTuple

from sequencer.engine.signals import EPSILON_S, Sample
from sequencer.workflow.units import Dimension, show


class Quantity(NamedTuple):
    noun: str
    dimension: Dimension
    read: Callable[[Sample], float | None]
    taken_at: Callable[[Sample], float | None] = attrgetter("time_s")
    # The cell that the value comes from, where there is a cell monitor.
    cell: Callable[[Sample], int | None] = lambda sample: None

    def describe(self, sample: Sample) -> str:
        cell = self.cell(sample)
        subject = f"the {self.noun} of cell {cell}" if cell else f"the {self.noun}"
        return f"{subject} reached {show(self.read(sample) or 0.0, self.dimension)}"


def _cell_voltage(pick: Callable[..., float]) -> Quantity:
    def read(sample: Sample) -> float | None:
        return pick(cell.voltage_v for cell in sample.cells) if sample.cells else None

    def cell(sample: Sample) -> int | None:
        return next((n for n, cell in enumerate(sample.cells, 1) if cell.voltage_v == read(sample)), None)

    return Quantity("voltage", Dimension.VOLTAGE, read, attrgetter("cells_at_s"), cell)


def _hottest_cell(sample: Sample) -> int | None:
    return next(
        (n for n, cell in enumerate(sample.cells, 1) if cell.temperature_c == sample.temperature_c), None
    )


_CURRENT_AT, _TEMPERATURE_AT = attrgetter("current_at_s"), attrgetter("temperature_at_s")
VOLTAGE = Quantity("voltage", Dimension.VOLTAGE, attrgetter("voltage_v"))
CURRENT = Quantity("current", Dimension.CURRENT, lambda sample: abs(sample.current_a), _CURRENT_AT)
CHARGE_CURRENT = Quantity("charge current", Dimension.CURRENT, attrgetter("current_a"), _CURRENT_AT)
POWER = Quantity(
    "power", Dimension.POWER, lambda sample: abs(sample.current_a * sample.voltage_v), _CURRENT_AT
)
TEMPERATURE = Quantity(
    "temperature", Dimension.TEMPERATURE, attrgetter("temperature_c"), _TEMPERATURE_AT, _hottest_cell
)

# What the limit or end condition of each name looks at.
QUANTITIES = {
    "max_voltage": VOLTAGE,
    "min_voltage": VOLTAGE,
    "max_current": CURRENT,
    "min_current": CURRENT,
    "max_charge_current": CHARGE_CURRENT,
    "max_power": POWER,
    "max_temperature": TEMPERATURE,
    "min_temperature": TEMPERATURE,
    "min_charge_temperature": TEMPERATURE,
    "max_cell_voltage": _cell_voltage(max),
    "min_cell_voltage": _cell_voltage(min),
}


class Watch:
    """Fires when a level has been reached for `debounce_s`; with None, on the second reading in a row.

    It forgets a crossing after `forgive` readings in a row that are back inside. A limit forgives slowly, so
    that a value which swings across it cannot go on for ever.
    """

    __slots__ = (
        "_clear",
        "_debounce_s",
        "_forgive",
        "_last_at_s",
        "_sign",
        "_since_s",
        "first",
        "key",
        "level",
        "read",
    )

    def __init__(self, key: str, level: float, debounce_s: float | None = None, forgive: int = 1) -> None:
        self.key, self.level = key, level
        self.read = QUANTITIES[key].read
        self._sign = 1 if key.startswith("max") else -1
        self._debounce_s, self._forgive = debounce_s, forgive
        # The reading that began the crossing which is being confirmed.
        self.first: Sample | None = None
        self._since_s = self._last_at_s = 0.0
        self._clear = 0

    def fires(self, sample: Sample, ignored: Callable[["Watch", Sample], None]) -> bool:
        """`ignored` is told of a crossing that did not last."""
        value = self.read(sample)
        if value is None:
            return False
        crossed = (value - self.level) * self._sign >= 0
        if self.first is None and not crossed:
            return False
        at_s = QUANTITIES[self.key].taken_at(sample)
        at_s = sample.time_s if at_s is None else at_s
        if self.first is None:
            self.first, self._since_s, self._last_at_s, self._clear = sample, at_s, at_s, 0
            return self._debounce_s == 0
        if at_s == self._last_at_s:
            return False
        self._last_at_s = at_s
        self._clear = 0 if crossed else self._clear + 1
        if self._clear >= self._forgive:
            ignored(self, self.first)
            self.first = None
        return crossed and at_s - self._since_s >= (self._debounce_s or 0.0) - EPSILON_S

    def describe(self, sample: Sample) -> str:
        return QUANTITIES[self.key].describe(sample)
