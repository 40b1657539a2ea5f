"""The database and the settings as one plain mapping, to keep in a YAML file, edit and restore.

What a backup leaves out stays as it is in the charger, so an edit may be as short as one value.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from devices.alc import database, ratings, settings
from devices.alc.codec import SLOTS, Entry
from devices.alc.connection import Connection
from devices.alc.jobs import differences
from devices.alc.plain import BackupError, Section, Where
from devices.alc.settings import Settings

FORMAT_VERSION = 1

# Called with how much is done, and how much there is in all.
Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Backup:
    # By slot, from 1. None is an empty slot.
    database: Mapping[int, Entry | None] = field(default_factory=dict)
    settings: Settings = field(default_factory=dict)
    # Where it came from, for the reader alone.
    charger: str = ""

    def to_mapping(self) -> dict[str, Any]:
        return {
            "format": FORMAT_VERSION,
            "charger": self.charger,
            "settings": {chemistry: values.to_mapping() for chemistry, values in self.settings.items()},
            "database": [database.slot_to_mapping(slot, entry) for slot, entry in self.database.items()],
        }

    @classmethod
    def from_mapping(cls, mapping: object) -> "Backup":
        """Raises BackupError, which lists every problem."""
        problems: list[tuple[Where, str]] = []
        top = Section(mapping, ("format", "charger", "settings", "database"), "the backup", (), problems)
        version = top.values.get("format")
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise BackupError(
                [(("format",), f"the backup has the newer format {version}. Update Sequencer.")]
            )
        if version != FORMAT_VERSION:
            top.refuse("format", f'it must have the line "format: {FORMAT_VERSION}".')
        items = top.values.get("database") or []
        if not isinstance(items, list):
            top.refuse("database", 'database must be a list. Begin each slot with "- slot: N".')
            items = []
        slots: dict[int, Entry | None] = {}
        for position, item in enumerate(items):
            slot, entry = database.slot_from_mapping(item, position, problems)
            if slot and slot in slots:
                problems.append((("database", position, "slot"), f"slot {slot} is listed twice. Remove one."))
            slots[slot] = entry
        chosen = settings.settings_from_mapping(top.values.get("settings") or {}, problems)
        if problems:
            raise BackupError(problems)
        return cls(slots, chosen, str(top.values.get("charger") or ""))


@dataclass(frozen=True)
class Restored:
    # What differed and was written: "slot 3", "nimh: rest_min".
    written: tuple[str, ...]
    # What the charger holds now that is not what the backup says, in words.
    corrections: tuple[str, ...]


def read_backup(connection: Connection, progress: Progress = lambda done, total: None) -> Backup:
    slots = {}
    for slot in range(1, SLOTS + 1):
        slots[slot] = database.read_slot(connection, slot)
        progress(slot, SLOTS)
    identity = connection.identity
    words = (identity.model, f"firmware {identity.firmware}", identity.serial)
    return Backup(slots, settings.read_settings(connection), ", ".join(filter(None, words)))


def restore(
    connection: Connection, backup: Backup, progress: Progress = lambda done, total: None
) -> Restored:
    """Check all of it, write what differs, and read that back. Raises BackupError before any write."""
    # A Backup made in code gets the checks that a file does.
    backup = Backup.from_mapping(backup.to_mapping())
    blocks = settings.read_blocks(connection)
    before = settings.decode_settings(blocks)
    if problems := _beyond_firmware(backup, connection.generation) + settings.check_settings(
        backup.settings, before
    ):
        raise BackupError(problems)

    written, corrections = [], []
    for done, (slot, entry) in enumerate(backup.database.items(), 1):
        if database.read_slot(connection, slot) != entry:
            held = database.write_slot(connection, slot, entry)
            written.append(f"slot {slot}")
            if entry and held:
                corrections += [f"slot {slot}: {words}" for words in differences(entry, held)]
            elif entry or held:
                corrections.append(f"slot {slot}: it is {'still in use' if held else 'empty'}")
        progress(done, len(backup.database))

    for letter, fields in blocks.items():
        if (changed := settings.encode_block(letter, fields, backup.settings)) != fields:
            settings.write_block(connection, letter, changed)
    after = settings.read_settings(connection)
    for chemistry, values in backup.settings.items():
        for key, value in values.to_mapping().items():
            if value != getattr(before[chemistry], key):
                written.append(f"{chemistry}: {key}")
            if value != (now := getattr(after[chemistry], key)):
                corrections.append(f"{chemistry}: {key} is {now:g}, not {value:g}")
    return Restored(tuple(written), tuple(corrections))


def _beyond_firmware(backup: Backup, generation: int) -> list[tuple[Where, str]]:
    problems: list[tuple[Where, str]] = []
    for position, (slot, entry) in enumerate(backup.database.items()):
        if entry and entry.chemistry not in ratings.chemistries_of(generation):
            cause = f"slot {slot}: firmware 1.x has no {entry.chemistry}. Remove this slot."
            problems.append((("database", position, "chemistry"), cause))
        if entry and entry.charge_limit_percent and generation == 1:
            cause = f"slot {slot}: firmware 1.x has no charge_limit_percent. Remove it."
            problems.append((("database", position, "charge_limit_percent"), cause))
    return problems
