"""One thing that is written and read back, as a value. A driver is mostly lists of these."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from devices.scpi.codec import decode_flag, decode_number, on_off

Value = float | bool | str
# Ceilings and floors are the levels of the instrument's own protections.
Kind = Literal["ceiling", "floor", "setpoint", "choice"]


@dataclass(frozen=True)
class Setting:
    name: str
    command: str
    query: str
    wanted: Value
    # Often a fresh closure, which must not make the same setting look new.
    decode: Callable[[str], Value] = field(compare=False)
    kind: Kind = "choice"
    unit: str = ""
    tolerance: float = 0.0

    def difference(self, found: Value) -> str | None:
        """In words, or None if `found` is what was wanted."""
        if isinstance(found, float) and isinstance(self.wanted, float):
            same = abs(found - self.wanted) <= self.tolerance
        else:
            same = found == self.wanted
        return None if same else f"{self.name} is {self._words(found)}, not {self._words(self.wanted)}"

    def _words(self, value: Value) -> str:
        if isinstance(value, bool):
            return on_off(value).lower()
        return value if isinstance(value, str) else f"{value:g} {self.unit}"


def level(
    name: str,
    header: str,
    value: float,
    unit: str,
    *,
    kind: Kind = "setpoint",
    digits: int = 3,
    shown: int | None = None,
    output: str = "",
) -> Setting:
    """`HEADER [OUTPUT,]VALUE`, read back with `HEADER? [OUTPUT]`. Rounded to `digits`, padded to `shown`."""
    value = rounded(value, digits, kind)
    command, query = _forms(header, output, f"{value:.{shown or digits}f}")
    # Some read back what their converter made of the value, which can be a digit off; resistances more.
    tolerance = max(1.01 * 10**-digits, value / 1000 if unit == "Ω" else 0)
    return Setting(name, command, query, value, decode_number, kind, unit, tolerance)


def switch(name: str, header: str, state: bool, *, output: str = "") -> Setting:
    return Setting(name, *_forms(header, output, on_off(state)), state, decode_flag)


def range_choice(name: str, header: str, low: float, high: float, *, use_high: bool) -> Setting:
    """One of two ranges, each named by its top. It may read back with some overrange added."""

    def decode(text: str) -> str:
        return "high" if decode_number(text) > (low + high) / 2 else "low"

    return Setting(
        name, *_forms(header, "", f"{high if use_high else low:g}"), "high" if use_high else "low", decode
    )


def rounded(value: float, digits: int, kind: Kind = "setpoint") -> float:
    """Protections are rounded outward, so that rounding never brings one onto its setpoint."""
    scale: int = 10**digits
    counts = round(value * scale, 6)
    whole = (
        math.ceil(counts) if kind == "ceiling" else math.floor(counts) if kind == "floor" else round(counts)
    )
    return whole / scale


def _forms(header: str, output: str, argument: str) -> tuple[str, str]:
    if output:
        return f"{header} {output},{argument}", f"{header}? {output}"
    return f"{header} {argument}", f"{header}?"
