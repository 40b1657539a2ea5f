"""On a bundle that the first release made. Every later one must verify it, so it is never made anew."""

import hashlib
import json
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.serialization import load_ssh_public_key
from openpyxl import load_workbook

from sequencer.qa.keys import read_trusted
from sequencer.qa.verifying import verify
from tests.qa.people import qa

BUNDLE, TRUSTED = (Path(__file__).parent / "stored" / name for name in ("version-1.zip", "trusted.txt"))
with zipfile.ZipFile(BUNDLE) as stored:
    FILES = {name: stored.read(name) for name in stored.namelist()}
(STORE,) = (name for name in FILES if name.endswith(".sqlite"))


@pytest.fixture
def folder(tmp_path):
    with zipfile.ZipFile(BUNDLE) as bundle:
        bundle.extractall(tmp_path / "record")
    return tmp_path / "record"


def problems(path):
    return list(verify(path, read_trusted([TRUSTED])).problems)


def problems_of(files, tmp_path):
    with zipfile.ZipFile(tmp_path / "changed.zip", "w") as bundle:
        for name, content in files.items():
            bundle.writestr(name, content)
    return problems(tmp_path / "changed.zip")


def edit_record(folder, change):
    record = json.loads((folder / "record.json").read_bytes())
    change(record)
    (folder / "record.json").write_text(json.dumps(record), encoding="utf-8")


def test_the_first_releases_bundle_verifies_with_its_failed_verdict(capsys):
    status, report = qa(capsys, "verify", BUNDLE, "--trusted", TRUSTED)
    assert (status, report["problems"], report["verdict"], report["marks"]) == (
        0,
        [],
        "failed",
        ["simulated"],
    )
    assert [(one["name"], one["role"]) for one in report["signatures"]] == [
        ("Ada Example", "tester"),
        ("Grace Example", "witness"),
    ]


def test_a_signature_can_be_checked_from_the_manual_alone():
    signed = json.loads(FILES["signatures/02.json"])
    message = f"Sequencer QA signature\n{json.dumps(signed['statement'], indent=1, sort_keys=True)}\n"
    key = load_ssh_public_key(TRUSTED.read_bytes().splitlines()[1])
    key.verify(bytes.fromhex(signed["signature"]), message.encode())
    others = {
        name: hashlib.sha256(data).hexdigest() for name, data in FILES.items() if name != "signatures/02.json"
    }
    assert signed["statement"]["files"] == others


@pytest.mark.parametrize("name", FILES)
def test_any_file_that_is_changed_lengthened_or_removed_is_named(name, tmp_path):
    flipped = bytearray(FILES[name])
    flipped[len(flipped) // 2] ^= 1
    for content in (bytes(flipped), FILES[name] + b"\n"):
        assert any(found.startswith(f"{name}: ") for found in problems_of(FILES | {name: content}, tmp_path))
    found = problems_of({other: data for other, data in FILES.items() if other != name}, tmp_path)
    # Nothing comes after the last signature to name it.
    assert (
        "Test 1: no witness has signed it."
        if name == "signatures/02.json"
        else f"{name}: this file is missing."
    ) in found


@pytest.mark.parametrize("name", ["notes.txt", f"{STORE}-wal", "../outside.txt"])
def test_a_file_that_is_added_is_named(name, tmp_path):
    (found,) = problems_of(FILES | {name: b"x"}, tmp_path)
    assert found.startswith(f"{name}: this file was added")


def test_a_folder_that_was_only_looked_at_or_zipped_again_still_verifies(tmp_path):
    assert (
        problems_of({f"a/{name}": data for name, data in (FILES | {".DS_Store": b""}).items()}, tmp_path)
        == []
    )


def test_a_changed_result_is_named(folder):
    edit_record(folder, lambda record: record["attempts"][2]["judgements"][0].update(outcome="passed"))
    assert problems(folder) == ["record.json: the result of row 2.1 (attempt 1) was changed."]


def test_a_removed_row_is_named(folder):
    edit_record(folder, lambda record: (record["attempts"].pop(1), record["tests"][0]["rows"].pop(1)))
    assert sorted(problems(folder)) == [
        "record.json: row 1.2 was removed.",
        "record.json: the result of row 1.2 (attempt 1) was removed.",
    ]


def test_a_changed_sample_is_named(folder):
    with closing(sqlite3.connect(folder / STORE)) as db, db:
        db.execute("UPDATE samples SET voltage_v = voltage_v + 0.001 WHERE id = 4")
        (time_s,) = db.execute("SELECT time_s FROM samples WHERE id = 4").fetchone()
    assert problems(folder) == [f"{STORE}: sample 4 (at {time_s} s) was changed."]


def test_a_changed_cell_of_the_sheet_is_named(folder):
    book = load_workbook(folder / "sheet.xlsx")
    (cell,) = (cell for row in book["Test 2"] for cell in row if cell.value == "FAIL")
    cell.value = "Pass"
    book.save(folder / "sheet.xlsx")
    assert problems(folder) == [f"sheet.xlsx: cell Test 2!{cell.coordinate} was “FAIL”, and is now “Pass”."]


def test_an_unknown_key_and_a_key_under_another_name_are_named(tmp_path, capsys):
    keys = tmp_path / "keys.txt"
    keys.write_bytes(TRUSTED.read_bytes().splitlines()[0].replace(b"Ada", b"Eve"))
    status, report = qa(capsys, "verify", BUNDLE, "--trusted", keys)
    renamed, unknown = report["problems"]
    assert (status, report["verdict"]) == (1, None)
    assert "Ada Example" in renamed and "trusted as that of Eve Example" in renamed
    assert "witness, Grace Example" in unknown and "not among the trusted keys" in unknown


def test_what_is_no_bundle_or_no_list_of_keys_is_refused(tmp_path, capsys):
    (tmp_path / "cut.zip").write_bytes(BUNDLE.read_bytes()[:5000])
    (tmp_path / "keys.txt").write_text("# ours\nssh-ed25519 AAAA Ada\n", encoding="utf-8")
    assert "not a whole ZIP" in qa(capsys, "verify", tmp_path / "cut.zip", "--trusted", TRUSTED)[1]["reason"]
    assert "keys.txt:2: " in qa(capsys, "verify", BUNDLE, "--trusted", tmp_path / "keys.txt")[1]["reason"]
