"""A measured module, and how its figures are shown."""

import re
import unicodedata
from dataclasses import dataclass

from sequencer.workflow.units import UnitError, parse_number

_LOSS_UNITS = {"mv": ("mV", 1.0), "v": ("mV", 1000.0), "%": ("%", 1.0), "": ("", 1.0)}
_DAYS = {"h": 1 / 24, "hour": 1 / 24, "d": 1.0, "day": 1.0, "week": 7.0, "wk": 7.0, "month": 30.0, "mo": 30.0}


@dataclass(frozen=True)
class SelfDischarge:
    value: float
    # "mV/day" or "%/day"; or "mV" or "%", over a stand that was as long for every module; or none.
    unit: str

    def __str__(self) -> str:
        return f"{self.value:.4g} {self.unit}".strip()


@dataclass(frozen=True)
class Module:
    """What was not measured is None."""

    serial: str
    capacity_ah: float | None
    resistance_ohm: float | None = None
    self_discharge: SelfDischarge | None = None
    # The runs, or the file and line, that its figures come from.
    sources: tuple[str, ...] = ()
    simulated: bool = False


def self_discharge_of(value: float, unit: str) -> SelfDischarge:
    """Raises UnitError for a unit that is not a loss of voltage or of charge."""
    loss, _, period = re.sub(
        r"\s", "", unicodedata.normalize("NFKC", unit).lower().replace("per", "/")
    ).partition("/")
    if loss not in _LOSS_UNITS or (period and period not in _DAYS):
        raise UnitError(f'"{unit}" is not a unit of self-discharge. Use mV/day, %/month, mV or %.')
    name, factor = _LOSS_UNITS[loss]
    return SelfDischarge(float(f"{value * factor / _DAYS.get(period, 1):.12g}"), name + "/day" * bool(period))


def parse_self_discharge(text: str) -> SelfDischarge:
    found = re.fullmatch(r"\s*([\d.,]+)\s*(\D*)", text)
    if not found:
        raise UnitError(f'"{text}" is not a self-discharge. Write it like 10 mV/day or 5 %/month.')
    return self_discharge_of(parse_number(found[1]), found[2])


def show_capacity(capacity_ah: float) -> str:
    return f"{capacity_ah:.3f} Ah" if capacity_ah >= 0.1 else f"{capacity_ah * 1000:.4g} mAh"


def show_resistance(resistance_ohm: float) -> str:
    return f"{resistance_ohm * 1000:.4g} mΩ" if resistance_ohm < 1 else f"{resistance_ohm:.4g} Ω"


def serial_order(module: Module) -> tuple[list[str], str]:
    """A2 before A10."""
    return [
        part.zfill(30) if part.isdecimal() else part for part in re.split(r"(\d+)", module.serial)
    ], module.serial
