"""The charger's database of 40 batteries: its slots on the wire, and as plain mappings."""

import re
from typing import Any

from devices.alc import codec, ratings
from devices.alc.codec import Entry
from devices.alc.connection import Connection
from devices.alc.plain import Section, Where

_REQUIRED = ("name", "chemistry", "cells", "capacity_mah", "charge_ma", "discharge_ma")
_KEYS = ("slot", "empty", *_REQUIRED, "pause_s", "activator", "charge_limit_percent")
_NAME = re.compile(rf"([ -\[\]-~]|\\x[0-9a-fA-F]{{2}}){{0,{codec.NAME_LENGTH}}}")


def read_slot(connection: Connection, slot: int) -> Entry | None:
    """Slots count from 1. None for an empty one."""
    length = codec.ENTRY_LENGTHS[connection.generation - 1]
    return connection.ask(b"d", bytes([slot - 1]), length, codec.decode_entry)


def write_slot(connection: Connection, slot: int, entry: Entry | None) -> Entry | None:
    """Returns what the slot holds afterwards, since the charger corrects values silently."""
    fields = codec.encode_entry(slot, entry, connection.generation)
    connection.ask(b"D", fields, len(fields), bytes)
    return read_slot(connection, slot)


def slot_to_mapping(slot: int, entry: Entry | None) -> dict[str, Any]:
    def milli(value: float) -> float:
        scaled = round(float(value) * 1000, 4)
        return int(scaled) if scaled.is_integer() else scaled

    if entry is None:
        return {"slot": slot, "empty": True}
    return {
        "slot": slot,
        "name": entry.name,
        "chemistry": entry.chemistry,
        "cells": entry.cells,
        "capacity_mah": milli(entry.capacity_ah),
        "charge_ma": milli(entry.charge_a),
        "discharge_ma": milli(entry.discharge_a),
        "pause_s": entry.pause_s,
        "activator": entry.activator,
        "charge_limit_percent": entry.charge_limit_percent,
    }


def slot_from_mapping(
    value: object, position: int, problems: list[tuple[Where, str]]
) -> tuple[int, Entry | None]:
    """One item of a backup's database. The result is sound only if it added no problems."""
    named = value.get("slot") if isinstance(value, dict) else None
    title = f"item {position + 1} of the database" if named is None else f"slot {named}"
    section = Section(value, _KEYS, title, ("database", position), problems)
    section.require("slot")
    slot = section.whole("slot", 1, codec.SLOTS) or 0
    if section.flag("empty"):
        if section.values.keys() - {"slot", "empty"}:
            section.refuse("empty", "it is marked empty but has values. Remove the one or the other.")
        return slot, None
    section.require(*_REQUIRED)
    name, chemistry = section.values.get("name"), section.values.get("chemistry")
    if name is not None and not isinstance(name, str):
        section.refuse("name", f"the name {name} is not text. Put it in quotes.")
    elif name is not None and not _NAME.fullmatch(name):
        section.refuse(
            "name", f'the name "{name}" does not fit. Use up to 9 letters (A to Z), digits or signs.'
        )
    if chemistry is not None and chemistry not in codec.CHEMISTRIES:
        section.refuse("chemistry", f'unknown chemistry "{chemistry}". Use: {", ".join(codec.CHEMISTRIES)}.')
    most_ma = ratings.rating_of(1).max_current_a * 1000
    entry = Entry(
        name=str(name).rstrip(" "),
        chemistry=str(chemistry),
        # It stores 0 itself, in place of a count that is too high.
        cells=section.whole("cells", 0, ratings.MAX_CELLS) or 0,
        capacity_ah=round((section.number("capacity_mah", 0, ratings.MAX_CAPACITY_AH * 1000) or 0) / 1000, 7),
        charge_a=round((section.number("charge_ma", 0, most_ma) or 0) / 1000, 4),
        discharge_a=round((section.number("discharge_ma", 0, most_ma) or 0) / 1000, 4),
        pause_s=section.whole("pause_s", 0, ratings.MAX_PAUSE_S) or 0,
        activator=section.flag("activator"),
        charge_limit_percent=section.whole("charge_limit_percent", 10, 150),
    )
    return slot, entry
