"""Backing up, editing and restoring an ALC's database and settings."""

import io

import pytest
from ruamel.yaml import YAML

from devices.alc import FAMILY
from devices.alc.backup import Backup, read_backup, restore
from devices.alc.codec import Entry
from devices.alc.plain import BackupError
from devices.emulation.virtual import virtual_driver

DRILL = {
    "slot": 3,
    "name": "Drill",
    "chemistry": "nimh",
    "cells": 10,
    "capacity_mah": 2000,
    "charge_ma": 1000,
    "discharge_ma": 850.5,
}


def charger(**options):
    driver, emulator, _ = virtual_driver(FAMILY, options)
    driver.identify()
    return driver.connection, emulator


def writes(connection):
    sent = [data[1:2] for _, way, data in connection.link.port.transcript if way == "sent"]
    return [letter for letter in sent if letter.isupper()]


@pytest.mark.parametrize("firmware", ["1.x", "2.x"])
def test_a_backup_through_yaml_makes_another_charger_the_same(firmware):
    connection, first = charger(firmware=firmware)
    first.database[1] = Entry("Ger\\x84t 007", "lipo", 2, 5.2, 2.0, 1.2345, 120)
    first.blocks[b"g"] = b"\x03\x52" + first.blocks[b"g"][2:]
    text = io.StringIO()
    YAML().dump(read_backup(connection).to_mapping(), text)
    assert "capacity_mah: 5200\n" in text.getvalue()
    assert "discharge_end_mv: 850\n" in text.getvalue()

    connection, second = charger(firmware=firmware)
    second.database[39] = Entry("Old", "nicd", 1, 1, 1, 1)
    restored = restore(connection, Backup.from_mapping(YAML().load(text.getvalue())))
    assert (second.database, second.blocks) == (first.database, first.blocks)
    assert restored.written == ("slot 2", "slot 40", "nicd: discharge_end_mv")
    assert restored.corrections == ()
    assert writes(connection) == [b"D", b"D", b"G"]


def test_an_edit_changes_only_what_it_names_and_reports_what_the_charger_corrected():
    connection, emulator = charger()
    edit = {"format": 1, "database": [DRILL | {"charge_ma": 5000}], "settings": {"lipo": {"charge_mv": 4150}}}
    restored = restore(connection, Backup.from_mapping(edit))
    assert restored.corrections == ("slot 3: the charge current is 2.66 A, not 5 A",)
    assert emulator.blocks[b"h"] == bytes.fromhex("05dc 05dc 05dc 05dc 1004 0fd2 1036 1036 0938 08d4 2af8")


def test_a_setting_that_does_not_stick_is_reported():
    connection, emulator = charger()
    receive = emulator.receive
    emulator.receive = lambda data, now: receive(b"\x02g\x03" if data[1:2] == b"G" else data, now)
    edit = Backup.from_mapping({"format": 1, "settings": {"nimh": {"delta_v_percent": 0.29}}})
    assert restore(connection, edit).corrections == ("nimh: delta_v_percent is 0.2, not 0.29",)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"format": 2}, "newer format 2"),
        ({"format": None}, "format: 1"),
        ({"database": "x"}, "must be a list"),
        ({"database": [DRILL, DRILL]}, "slot 3 is listed twice"),
        ({"database": [DRILL, DRILL | {"slot": 41}]}, "from 1 to 40"),
        ({"database": [DRILL | {"name": "电池"}]}, "does not fit"),
        ({"database": [DRILL | {"name": 7}]}, "in quotes"),
        ({"database": [DRILL | {"charge_ma": "1 A"}]}, "with no unit"),
        ({"database": [DRILL | {"cells": 2.5}]}, "whole number"),
        ({"database": [DRILL | {"chemistry": ["nimh"]}]}, "unknown chemistry"),
        ({"database": [DRILL | {"empty": True}]}, "marked empty"),
        ({"database": [{"slot": 3}]}, "capacity_mah is missing"),
        ({"settings": {"lipo": {"charge_mv": 4300}}}, "4000 to 4200"),
        ({"settings": {"lipo": {"charge_mv": 4000}}}, "above charge_mv"),
        ({"settings": {"lipo": {"charge_v": 4.1}}}, 'Did you mean "charge_mv"'),
        ({"settings": {"nimh": {"discharge_end_mv": 1005}}}, "steps of 10"),
        ({"settings": {"nimh": 3}}, "keys with values"),
    ],
)
def test_nothing_is_written_if_any_value_is_wrong(change, words):
    connection, _ = charger()
    with pytest.raises(BackupError, match=words):
        restore(connection, Backup.from_mapping({"format": 1, "database": [DRILL]} | change))
    assert writes(connection) == []


def test_what_firmware_1_lacks_is_refused_with_its_place():
    connection, _ = charger(firmware="1.x")
    edit = {"database": [DRILL | {"chemistry": "lifepo4"}], "settings": {"lipo": {"charge_mv": 4200}}}
    with pytest.raises(BackupError) as refusal:
        restore(connection, Backup.from_mapping({"format": 1} | edit))
    assert [where for where, _ in refusal.value.problems] == [
        ("database", 0, "chemistry"),
        ("settings", "lipo", "charge_mv"),
    ]
    assert writes(connection) == []
