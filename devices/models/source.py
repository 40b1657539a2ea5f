"""What is on the terminals, what an instrument does to it, and where the two meet."""

from collections.abc import Callable
from math import sqrt
from typing import Literal, NamedTuple, Protocol


class Source(Protocol):
    """A battery, a panel or a bench source. Positive current charges it."""

    @property
    def temperature_c(self) -> float | None: ...

    def voltage_at(self, current_a: float) -> float: ...

    def current_at(self, voltage_v: float) -> float: ...

    def step(self, current_a: float, dt_s: float) -> None: ...


class Drive(NamedTuple):
    kind: Literal["off", "supply", "cc", "cv", "cp", "cr"]
    # A supply's current limit, or a load's A, V, W or Ω.
    value: float = 0.0
    # A supply's CV level, or the least voltage that a load can pull down to.
    voltage_v: float = 0.0


OFF = Drive("off")

_POWER_SCAN_STEPS = 200
# Closer to its CV level than this, a supply may reach it within a step, and the source must be asked.
_CLEARLY_CC = 0.92


def operating_point(source: Source, drive: Drive) -> tuple[float, float]:
    """The terminal voltage and the signed current. A supply never discharges and a load never charges."""
    kind, value, limit_v = drive
    if kind == "supply":
        voltage_v = source.voltage_at(value)
        if value > 0.0 and voltage_v < limit_v * _CLEARLY_CC:
            return voltage_v, value
        current_a = source.current_at(limit_v)
        if current_a <= 0.0 or value <= 0.0:
            return source.voltage_at(0.0), 0.0
        if current_a < value:
            return limit_v, current_a
        return (voltage_v if voltage_v < limit_v else limit_v), value
    if kind == "cc" and value > 0.0:
        voltage_v = source.voltage_at(-value)
        if voltage_v > limit_v:
            return voltage_v, -value
        voltage_v, current_a = _pulled_to(source, limit_v)
        return voltage_v, max(current_a, -value)
    if kind == "cv":
        return _pulled_to(source, max(value, limit_v))
    if kind == "cp" and value > 0.0:
        return _at_power(source, value, limit_v)
    if kind == "cr":
        return _at_resistance(source, value, limit_v)
    return source.voltage_at(0.0), 0.0


def crossing(is_above: Callable[[float], bool], low: float, high: float) -> float:
    """Where between `low` and `high` the answer turns from no to yes."""
    for _ in range(44):
        middle = (low + high) / 2
        if is_above(middle):
            high = middle
        else:
            low = middle
    return (low + high) / 2


def _pulled_to(source: Source, voltage_v: float) -> tuple[float, float]:
    open_v = source.voltage_at(0.0)
    if open_v > voltage_v and (current_a := source.current_at(voltage_v)) < 0.0:
        return voltage_v, current_a
    return open_v, 0.0


def _at_power(source: Source, power_w: float, least_v: float) -> tuple[float, float]:
    open_v = source.voltage_at(0.0)
    if open_v <= max(least_v, 0.0):
        return open_v, 0.0
    # A battery is a straight line at any one moment, and then this is exact.
    trial_a = power_w / open_v
    ohm = (open_v - source.voltage_at(-trial_a)) / trial_a
    if (discriminant := open_v * open_v - 4 * ohm * power_w) >= 0.0:
        voltage_v = (open_v + sqrt(discriminant)) / 2
        if voltage_v >= least_v and abs(source.voltage_at(-power_w / voltage_v) - voltage_v) < 1e-9:
            return voltage_v, -power_w / voltage_v

    def falls_short(voltage_v: float) -> bool:
        return -voltage_v * source.current_at(voltage_v) < power_w

    # A load comes down from open circuit, and stops at the first voltage that yields its power.
    step_v = (open_v - least_v) / _POWER_SCAN_STEPS
    for index in range(1, _POWER_SCAN_STEPS + 1):
        if not falls_short(low_v := open_v - index * step_v):
            voltage_v = crossing(falls_short, low_v, low_v + step_v)
            return voltage_v, -power_w / voltage_v
    return _pulled_to(source, least_v)


def _at_resistance(source: Source, load_ohm: float, least_v: float) -> tuple[float, float]:
    open_v = source.voltage_at(0.0)
    if load_ohm <= 0.0 or open_v <= max(least_v, 0.0):
        return _pulled_to(source, least_v)
    trial_a = open_v / load_ohm
    ohm = (open_v - source.voltage_at(-trial_a)) / trial_a
    voltage_v = open_v * load_ohm / (load_ohm + ohm)
    if abs(source.voltage_at(-voltage_v / load_ohm) - voltage_v) > 1e-9:
        voltage_v = crossing(lambda trial_v: trial_v / load_ohm > -source.current_at(trial_v), 0.0, open_v)
    if voltage_v < least_v:
        return _pulled_to(source, least_v)
    return voltage_v, -voltage_v / load_ohm
