"""The charger's settings for each chemistry, which all channels share, and the blocks that hold them."""

import struct
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from devices.alc.connection import Connection, RejectedError
from devices.alc.plain import Section, Where


@dataclass(frozen=True)
class ChemistrySettings:
    """Voltages are for one cell. None: this chemistry has no such setting, or a backup leaves it alone."""

    discharge_end_mv: int | None = None
    charge_mv: int | None = None
    trickle_mv: int | None = None
    storage_mv: int | None = None
    rest_min: int | None = None
    cycles: int | None = None
    forming_cycles: int | None = None
    delta_v_percent: float | None = None

    def to_mapping(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if value is not None}


Settings = Mapping[str, ChemistrySettings]
# Each block's fields by its letter.
Blocks = Mapping[bytes, bytes]

_FIRST = ("nicd", "nimh", "li-ion", "lipo", "lead-acid")
_ALL_OF_ONE = ("discharge_end_mv", "rest_min", "charge_mv", "trickle_mv")
# Each block's layout, and the chemistry and key of each value. Padding marks bytes that we keep as they are.
_LAYOUTS: dict[bytes, tuple[str, list[tuple[str, str]]]] = {
    b"g": (
        "5H11B",
        [(chemistry, "discharge_end_mv") for chemistry in _FIRST]
        + [(chemistry, key) for key in ("cycles", "forming_cycles") for chemistry in _FIRST[:2]]
        + [(chemistry, "rest_min") for chemistry in _FIRST]
        + [(chemistry, "delta_v_percent") for chemistry in _FIRST[:2]],
    ),
    b"h": ("8x6H2x", [(chemistry, key) for chemistry in _FIRST[2:] for key in ("charge_mv", "trickle_mv")]),
    b"j": ("HBHH3x", [("lifepo4", key) for key in _ALL_OF_ONE]),
    b"e": (
        "HBHH" * 3,
        [(chemistry, key) for chemistry in ("lipo-4.35", "nizn", "agm") for key in _ALL_OF_ONE],
    ),
    b"z": ("4H", [(chemistry, "storage_mv") for chemistry in ("li-ion", "lipo", "lipo-4.35", "nizn")]),
}
# Discharge end, charge, trickle and storage. Those of the last three chemistries and for storage are not
# documented: ours allow no higher a charge voltage than was read from a real charger.
_RANGES_MV: dict[str, tuple[tuple[int, int], ...]] = {
    "nicd": ((800, 1100),),
    "nimh": ((800, 1100),),
    "li-ion": ((2700, 3100), (3900, 4100), (3850, 4050), (3500, 3900)),
    "lipo": ((2700, 3200), (4000, 4200), (3950, 4150), (3500, 3900)),
    "lead-acid": ((1700, 2000), (2250, 2500), (2200, 2280)),
    "lifepo4": ((1800, 3000), (3400, 3800), (3250, 3650)),
    "lipo-4.35": ((2700, 3200), (4000, 4350), (3950, 4150), (3500, 3900)),
    "nizn": ((1200, 1500), (1800, 1900), (1600, 1650), (1600, 1800)),
    "agm": ((1700, 2000), (2250, 2450), (2200, 2280)),
}
_VOLTAGES = ("discharge_end_mv", "charge_mv", "trickle_mv", "storage_mv")


def block_length(letter: bytes) -> int:
    return struct.calcsize(">" + _LAYOUTS[letter][0])


def decode_settings(blocks: Blocks) -> dict[str, ChemistrySettings]:
    settings: dict[str, ChemistrySettings] = {}
    for letter, fields in blocks.items():
        layout, names = _LAYOUTS[letter]
        for (chemistry, key), raw in zip(names, struct.unpack_from(">" + layout, fields), strict=True):
            value: Any = raw / 100 if key == "delta_v_percent" else raw
            settings[chemistry] = replace(settings.get(chemistry, ChemistrySettings()), **{key: value})
    return settings


def encode_block(letter: bytes, before: bytes, settings: Settings) -> bytes:
    """The block as it was, with these settings in it."""
    layout, names = _LAYOUTS[letter]
    values = list(struct.unpack_from(">" + layout, before))
    for at, (chemistry, key) in enumerate(names):
        if (value := getattr(settings.get(chemistry), key, None)) is not None:
            values[at] = round(value * 100) if key == "delta_v_percent" else value
    packed = struct.pack(">" + layout, *values)
    ours = struct.pack(">" + layout, *(0xFFFF if key.endswith("_mv") else 0xFF for _, key in names))
    kept = bytes(new if mask else old for new, old, mask in zip(packed, before, ours, strict=False))
    return kept + before[len(packed) :]


def read_blocks(connection: Connection) -> dict[bytes, bytes]:
    blocks = {}
    for letter in _LAYOUTS if connection.generation > 1 else (b"g",):
        try:
            blocks[letter] = connection.ask(letter, b"", block_length(letter), bytes, echoed=0)
        except RejectedError:
            # These two are known from firmware 2.08 alone.
            if letter not in b"ez":
                raise
    return blocks


def write_block(connection: Connection, letter: bytes, fields: bytes) -> None:
    connection.ask(letter.upper(), fields, block_length(letter), bytes, echoed=0)


def read_settings(connection: Connection) -> dict[str, ChemistrySettings]:
    return decode_settings(read_blocks(connection))


def settings_from_mapping(value: object, problems: list[tuple[Where, str]]) -> dict[str, ChemistrySettings]:
    """A backup's settings. The result is sound only if it added no problems."""
    settings = {}
    for chemistry, mapping in Section(value, _RANGES_MV, "settings", ("settings",), problems).values.items():
        if chemistry not in _RANGES_MV:
            continue
        keys = [key for _, names in _LAYOUTS.values() for owner, key in names if owner == chemistry]
        section = Section(mapping, keys, chemistry, ("settings", chemistry), problems)
        values: dict[str, Any] = {
            key: section.number(key, 0, 2.55) if key == "delta_v_percent" else section.whole(key, 0, 0xFFFF)
            for key in keys
        }
        settings[chemistry] = ChemistrySettings(**values)
    return settings


def check_settings(wanted: Settings, present: Settings) -> list[tuple[Where, str]]:
    """What this charger cannot take. A value that it holds already always passes."""
    problems: list[tuple[Where, str]] = []
    for chemistry, settings in wanted.items():
        held = present.get(chemistry, ChemistrySettings()).to_mapping()
        changes = {key: value for key, value in settings.to_mapping().items() if value != held.get(key)}
        after = held | changes
        for key, value in changes.items():
            if key not in held:
                cause = f"this charger's firmware has no {key} for it. Remove it."
            elif not (cause := _out_of_range(chemistry, key, value)):
                if key not in ("charge_mv", "trickle_mv") or after["trickle_mv"] <= after["charge_mv"]:
                    continue
                cause = f"trickle_mv would be above charge_mv ({after['charge_mv']}). Change {key}."
            problems.append((("settings", chemistry, key), f"{chemistry}: {cause}"))
    return problems


def _out_of_range(chemistry: str, key: str, value: float) -> str:
    least: float
    most: float
    if key in _VOLTAGES:
        (least, most), step = _RANGES_MV[chemistry][_VOLTAGES.index(key)], 10.0
    elif key == "delta_v_percent":
        least, most, step = 0.05, 1.0 if chemistry == "nicd" else 0.4, 0.01
    else:
        least, most, step = (0, 60, 1) if key == "rest_min" else (2, 20, 1)
    if least <= value <= most and abs(value / step - round(value / step)) < 1e-6:
        return ""
    return f"{key} is {value:g}. Give {least:g} to {most:g}, in steps of {step:g}."
