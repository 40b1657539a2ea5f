"""Which column of a module list is which, and the unit that its heading gives."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from sequencer.workflow.problems import InputError, Place

# Factors to Ah and to Ω, by folded spelling. No module has megohms, so "MOhm" is milliohms.
UNITS = {
    "capacity": {"ah": 1.0, "mah": 1e-3},
    "resistance": {
        prefix + name: factor
        for prefix, factor in (("", 1.0), ("m", 1e-3), ("milli", 1e-3), ("μ", 1e-6), ("u", 1e-6))
        for name in ("ω", "ohm", "ohms")
    },
}
# The surest names come first.
_NAMES = {
    "serial": (
        r"(module |cell |battery )?(serial|serial ?(number|no|nr)|sn|s n|seriennummer)",
        r"(module|cell|battery) ?(id|name|label|number|no|nr)|id|label|name",
        r"module|cell|battery|modul|zelle",
        r"number|no|nr|",
    ),
    "capacity": (
        r"capacity|cap|kapazit(a|ae)t|capacite|capacidad",
        r"(?!.*\b(rated|nominal|design|charge)\b).*\b(capacity|cap)\b.*|discharged?",
    ),
    "resistance": (
        r"(internal |dc |ac )?(resistance|ir)|res|r|ri|dcir|acir|dcr|esr|impedance|(innen)?widerstand",
        r".*\b(resistance|ir|dcir)\b.*",
    ),
    "self-discharge": (r"self ?discharge( rate)?|selbstentladung", r".*\bself ?discharge\b.*"),
}
_UNIT_AT_END = re.compile(
    r"(?:^|[\s_/,]+)(?:in )?(m?ah|(?:m|milli|μ|u)?[ _]?(?:ω|ohms?)|(?:m?v|%|pct|percent)(?:[\s_/]+(?:per[\s_])?\w+)?)$"
)


class Column(NamedTuple):
    number: int
    heading: str
    # Folded; empty if the heading has none.
    unit: str


def fold(text: str) -> str:
    decomposed = unicodedata.normalize("NFKD", text).lower()
    return "".join(
        letter for letter in decomposed if unicodedata.category(letter) not in ("Mn", "Cf")
    ).strip()


def is_header(cells: Sequence[str]) -> bool:
    return all(_candidates(cells, role) for role in ("serial", "capacity"))


def find_columns(header: Sequence[str], place: Place) -> dict[str, Column]:
    columns = {}
    for role in _NAMES:
        found = _candidates(header, role)
        if len(found) > 1:
            names = " and ".join(f'"{column.heading}"' for column in found)
            raise InputError(f"{names} could each be the {role}. Rename or remove all but one.", place)
        if found:
            columns[role] = found[0]
        elif role in ("serial", "capacity"):
            seen = f"Its headings are: {', '.join(filter(None, header))}. " if any(header) else ""
            raise InputError(
                f"has no column for the {role}. {seen}Head the columns: serial, capacity (Ah), resistance (mΩ).",
                place,
            )
    return columns


def _candidates(header: Sequence[str], role: str) -> list[Column]:
    named = [
        (Column(n, heading, unit), name)
        for n, heading in enumerate(header)
        for name, unit in [_split(heading)]
    ]
    for pattern in _NAMES[role]:
        found = [
            column
            for column, name in named
            if re.fullmatch(pattern, name) and (name or column.heading == "#") and "unit" not in name
        ]
        if found:
            return found
    return [column for column, name in named if not name and column.unit in UNITS.get(role, ())]


def _split(heading: str) -> tuple[str, str]:
    # As in "capacityAh" and "SerialNumber".
    text = fold(re.sub(r"(?<=[a-z]{3})(?=m(?:Ah|Ohm|Ω|V)|(?<!m)[A-Z])", " ", heading))
    found = re.search(r"[(\[]([^()\[\]]*)[)\]]\W*$", text) or _UNIT_AT_END.search(text)
    name, unit = (text[: found.start()], found[1]) if found else (text, "")
    unit = re.sub(r"^(m?v|%)[\s_/]+(per[\s_])?", r"\1/", re.sub("pct|percent", "%", unit.strip()))
    return " ".join(re.findall(r"[^\W_]+", name)), re.sub(r"[\s_·]", "", unit)
