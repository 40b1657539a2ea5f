"""Quantities as people type them ("1,5 A", "C/10", "5 mV/cell", "1 h 30 min"), and as we print them."""

import math
import re
import unicodedata
from enum import Enum


class Dimension(Enum):
    """The value is the unit that a bare number is in, and that we hold it in."""

    VOLTAGE = "V"
    CURRENT = "A"
    POWER = "W"
    RESISTANCE = "Ω"
    TIME = "s"
    CHARGE = "Ah"
    ENERGY = "Wh"
    TEMPERATURE = "°C"
    TEMPERATURE_RATE = "°C/min"
    NUMBER = ""

    @property
    def noun(self) -> str:
        return self.name.lower().replace("_", " ")

    @property
    def examples(self) -> str:
        return _EXAMPLES[self]


class UnitError(ValueError):
    """The text is not a quantity of the wanted kind. The message names the cause and the remedy."""


class NeedsBatteryError(UnitError):
    """The quantity is per cell or a share of the capacity, and no battery is known."""


def _spelt(factor: float, *names: str) -> dict[str, float]:
    return {spelling: factor for name in names for spelling in (name, f"{name}s")}


_DEGREES = ("°c", "c", "degc", "oc", "celsius")
# In lower case. Nobody here means megavolts, so "MV" and "mv" are millivolts.
_UNITS: dict[Dimension, dict[str, float]] = {
    Dimension.VOLTAGE: {"v": 1, "mv": 1e-3} | _spelt(1, "volt"),
    Dimension.CURRENT: {"a": 1, "ma": 1e-3, "μa": 1e-6, "ua": 1e-6} | _spelt(1, "amp", "ampere"),
    Dimension.POWER: {"w": 1, "mw": 1e-3, "kw": 1e3} | _spelt(1, "watt"),
    Dimension.RESISTANCE: {"ω": 1, "mω": 1e-3, "kω": 1e3}
    | _spelt(1, "ohm")
    | _spelt(1e-3, "mohm")
    | _spelt(1e3, "kohm"),
    Dimension.TIME: {"ms": 1e-3, "s": 1, "m": 60, "h": 3600, "d": 86400}
    | _spelt(1, "sec", "second")
    | _spelt(60, "min", "minute")
    | _spelt(3600, "hr", "hour")
    | _spelt(86400, "day")
    | _spelt(604800, "week"),
    Dimension.CHARGE: {"ah": 1, "mah": 1e-3},
    Dimension.ENERGY: {"wh": 1, "mwh": 1e-3, "kwh": 1e3},
    Dimension.TEMPERATURE: dict.fromkeys(_DEGREES, 1),
    Dimension.TEMPERATURE_RATE: {f"{unit}/min": 1 for unit in (*_DEGREES, "k")} | {"°f/min": 5 / 9},
    Dimension.NUMBER: {"%": 0.01},
}
_EXAMPLES = {
    Dimension.VOLTAGE: "7.2 V, 30 mV or 1.2 V/cell",
    Dimension.CURRENT: "1.5 A, 650 mA, 0.5 C or C/10",
    Dimension.POWER: "40 W",
    Dimension.RESISTANCE: "2.5 ohm or 20 mΩ",
    Dimension.TIME: "90 s, 30 min or 1 h 30 min",
    Dimension.CHARGE: "6.5 Ah, 2000 mAh or 110 %",
    Dimension.ENERGY: "45 Wh",
    Dimension.TEMPERATURE: "38 °C or 100 °F",
    Dimension.TEMPERATURE_RATE: "1 °C/min",
    Dimension.NUMBER: "3 or 0.5",
}
_QUANTITY = re.compile(r"([+-]?[\d.,]*\d[.]?(?:e[+-]?\d+)?)\s*([^\d\s.,+-][^\d]*)?")
_LONGEST = 80
_PER_CELL = re.compile(r"\s*(/|\bper\b)\s*cell$")
_NEEDS_BATTERY = 'Name the battery, with "battery:" in the workflow or --battery nimh:6:6.5Ah.'


def parse_quantity(
    text: str, dimension: Dimension, *, cells: int | None = None, capacity_ah: float | None = None
) -> float:
    """The value in the dimension's own unit. Raises UnitError."""
    typed = _normal(text)
    per_cell = _PER_CELL.search(typed)
    if per_cell:
        if dimension not in (Dimension.VOLTAGE, Dimension.POWER, Dimension.RESISTANCE, Dimension.ENERGY):
            raise UnitError(f'a {dimension.noun} cannot be per cell. Remove "/cell" from "{text}".')
        if cells is None:
            raise NeedsBatteryError(f'"{text}" needs the number of cells. {_NEEDS_BATTERY}')
        typed = typed[: per_cell.start()]
    value = _parse(typed, text, dimension, capacity_ah) * (cells or 1 if per_cell else 1)
    if not math.isfinite(value) or abs(value) > 1e12:
        raise UnitError(f'"{text}" is too large. Check the number.')
    if 0 < abs(value) < 1e-12:
        raise UnitError(f'"{text}" is too small. Check the number.')
    # Without this, 0.1 C of 6.5 Ah would be a hair more than a limit of 0.65 A.
    return float(f"{value:.12g}")


def dimension_of(text: str) -> Dimension | None:
    """What the unit in this text measures; None if it is not a quantity. A bare "C" is a rate."""
    typed = _normal(text)
    for dimension in (Dimension.NUMBER, *Dimension):
        try:
            _parse(_PER_CELL.sub("", typed), text, dimension, 1.0)
        except UnitError:
            continue
        return dimension
    return None


def parse_number(text: str) -> float:
    """A number with a decimal point or a decimal comma. Raises UnitError where a comma could be either."""
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
        raise UnitError(
            f'the comma in "{text}" is ambiguous. Write {text.replace(",", "")} or {text.replace(",", ".")}.'
        )
    try:
        value = float(text.replace(",", ".").replace("_", "?"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise UnitError(f'"{text}" is not a number. Write it with no thousands separator, as in 6500.5.')
    return value


def _a(dimension: Dimension) -> str:
    return f"{'an' if dimension is Dimension.ENERGY else 'a'} {dimension.noun}"


def _normal(text: str) -> str:
    """Empty for a text too long to be a quantity, on which the patterns would be slow."""
    if len(text) > _LONGEST:
        return ""
    # NFKC would read the power in "10³" as a digit, and "º", typed for "°", as a letter.
    text = re.sub("[²³¹⁰⁴-⁹]", "?", text).replace("º", "°").replace("˚", "°")
    return re.sub("[−–]", "-", unicodedata.normalize("NFKC", text)).strip().lower()


def _parse(typed: str, text: str, dimension: Dimension, capacity_ah: float | None) -> float:
    def share_of_capacity(share: float) -> float:
        if capacity_ah is None:
            raise NeedsBatteryError(f'"{text}" needs the battery\'s capacity. {_NEEDS_BATTERY}')
        return share * capacity_ah

    if dimension is Dimension.TIME and (seconds := _compound_time(typed, text)) is not None:
        return seconds
    fraction = re.fullmatch(r"c\s*/\s*([\d.,]+)", typed)
    if dimension is Dimension.CURRENT and fraction and parse_number(fraction[1]):
        return share_of_capacity(1 / parse_number(fraction[1]))
    match = _QUANTITY.fullmatch(typed)
    if not match:
        raise UnitError(f'"{text}" is not {_a(dimension)}. Write it like {_EXAMPLES[dimension]}.')
    number, unit = parse_number(match[1]), re.sub(r"[\s·]", "", match[2] or "")
    if not unit:
        return number
    if unit in ("mah", "mwh", "ma") and re.fullmatch(r"[1-9]\d?\.\d\d0", match[1]):
        # Much of Europe prints 6500 mAh on a battery as "6.500 mAh".
        whole = match[1].replace(".", "")
        raise UnitError(f'the point in "{text}" is ambiguous. Write {whole} or {number:g}.')
    if unit in _UNITS[dimension]:
        return number * _UNITS[dimension][unit]
    if (dimension, unit) == (Dimension.CURRENT, "c"):
        return share_of_capacity(number)
    if (dimension, unit) == (Dimension.CHARGE, "%"):
        return share_of_capacity(number / 100)
    if dimension is Dimension.TEMPERATURE and unit in ("°f", "f", "degf"):
        return (number - 32) * 5 / 9
    raise UnitError(f'"{text}" has the wrong unit for {_a(dimension)}. Write it like {_EXAMPLES[dimension]}.')


def _compound_time(typed: str, text: str) -> float | None:
    if clock := re.fullmatch(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)", typed):
        return int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3])
    if short := re.fullmatch(r"(\d+):(\d\d)", typed):
        first, second = short.groups()
        raise UnitError(f'"{text}" is ambiguous. Write {first} h {second} min or {first} min {second} s.')
    if not re.fullmatch(r"(\d[\d.,]*\s*[a-z]+\s*){2,4}", typed):
        return None
    parts = re.findall(r"(\d[\d.,]*)\s*([a-z]+)", typed)
    units = _UNITS[Dimension.TIME]
    if not all(unit in units for _, unit in parts):
        return None
    return sum(parse_number(number) * units[unit] for number, unit in parts)


def show(value: float, dimension: Dimension) -> str:
    """A setting as a person would write it. `parse_quantity` reads it back."""
    if dimension is Dimension.TIME:
        return show_duration(value)
    unit = dimension.value
    if 0 < abs(value) < 0.1 and unit in ("V", "A", "W", "Ω", "Ah", "Wh"):
        value, unit = value * 1000, f"m{unit}"
    return f"{value:.5g} {unit}".strip() if abs(value) < 1e5 else f"{value:.0f} {unit}".strip()


def show_duration(seconds: float) -> str:
    if seconds < 120 and seconds != 60:
        return f"{round(seconds, 2):g} s"
    hours, rest = divmod(round(seconds), 3600)
    parts = zip((hours, *divmod(rest, 60)), ("h", "min", "s"), strict=True)
    return " ".join(f"{count} {unit}" for count, unit in parts if count)


def volts(value: float) -> str:
    return show(value, Dimension.VOLTAGE)


def amps(value: float) -> str:
    return show(value, Dimension.CURRENT)
