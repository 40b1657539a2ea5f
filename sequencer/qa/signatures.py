"""What a signature says, what it covers, and how it is stored. Version 1 must verify for ever."""

import hashlib
import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

from sequencer.qa.folder import SIGNATURES
from sequencer.qa.keys import Signer, is_signed_by, same_name
from sequencer.qa.record import from_json, json_bytes
from sequencer.workflow.problems import InputError, Place

FORMAT_VERSION = 1
Role = Literal["tester", "witness"]
# Keeps a signature of ours from standing for anything else that the same key signs.
_PURPOSE = b"Sequencer QA signature\n"
# What file managers and spreadsheets leave in a folder that was only looked at.
_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini")


@dataclass(frozen=True)
class Statement:
    version: int
    number: int
    record: str
    revision: int
    name: str
    role: Role
    meaning: str
    signed_at: str
    public_key: str
    software: str
    tests: tuple[int, ...]
    # The SHA-256 of every file in the record, with the earlier signatures and this one's sheets.
    files: Mapping[str, str] = field(default_factory=dict)
    # The SHA-256 of each part of record.json, which grows while other tests are still being run.
    parts: Mapping[str, str] = field(default_factory=dict)
    # What each cell of the workbook shows.
    cells: Mapping[str, str] = field(default_factory=dict)

    @property
    def path(self) -> str:
        return signature_path(self.number, ".json")

    def is_by(self, name: str, public_key: str) -> bool:
        return self.public_key == public_key or same_name(self.name, name)


def signature_path(number: int, suffix: str) -> str:
    return f"{SIGNATURES}/{number:02}{suffix}"


def signed_bytes(statement: Statement, signer: Signer) -> bytes:
    said = asdict(statement)
    return json_bytes({"statement": said, "signature": signer.key.sign(_PURPOSE + json_bytes(said)).hex()})


def read_signatures(folder: Path) -> tuple[list[Statement], list[str]]:
    """Those that their own keys did make, in order; and the paths of those that they did not."""
    sound, broken = [], []
    for path in sorted((folder / SIGNATURES).glob("*.json"), key=lambda path: (len(path.name), path.name)):
        name = f"{SIGNATURES}/{path.name}"
        if (statement := _statement_in(path)) and statement.path == name:
            sound.append(statement)
        else:
            broken.append(name)
    return sound, broken


def signed_tests(folder: Path) -> set[int]:
    return {test for statement in read_signatures(folder)[0] for test in statement.tests}


def file_digests(folder: Path) -> dict[str, str]:
    digests = {}
    for path in sorted(folder.rglob("*")):
        if path.is_file() and path.name not in _LITTER and not path.name.startswith(("~$", ".~lock.", "._")):
            try:
                with path.open("rb") as file:
                    digests[path.relative_to(folder).as_posix()] = hashlib.file_digest(
                        file, "sha256"
                    ).hexdigest()
            except OSError as error:
                raise InputError(f"cannot be read: {error.strerror}.", Place(str(path))) from None
    return digests


def part_digests(record_json: bytes) -> dict[str, str]:
    """From the file as it is stored, and not from what this release makes of it."""
    stored = json.loads(record_json)
    tests, sittings, attempts = (stored.pop(name) for name in ("tests", "sittings", "attempts"))
    parts: list[tuple[str, Any]] = [("the heading", stored)]
    for test in tests:
        parts.append((f"test {test['number']}", test | {"rows": None}))
        parts += [(f"row {row['id']}", row) for row in test["rows"]]
    parts += [(f"sitting {sitting['number']}", sitting) for sitting in sittings]
    parts += [(f"the result of row {one['row']} (attempt {one['number']})", one) for one in attempts]
    digests, seen = {}, Counter[str]()
    for name, value in parts:
        seen[name] += 1
        digests[name if seen[name] == 1 else f"{name}, once more"] = hashlib.sha256(
            json_bytes(value)
        ).hexdigest()
    return digests


def _statement_in(path: Path) -> Statement | None:
    try:
        data = path.read_bytes()
        stored = json.loads(data)
        said, signature = stored["statement"], bytes.fromhex(stored["signature"])
        is_as_written = data == json_bytes({"statement": said, "signature": signature.hex()})
        if not (
            is_as_written and is_signed_by(str(said["public_key"]), signature, _PURPOSE + json_bytes(said))
        ):
            return None
        if said["version"] > FORMAT_VERSION:
            raise InputError("was made by a newer Sequencer. Upgrade to verify it.", Place(str(path)))
        statement: Statement = from_json(Statement, said)
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return None
    return statement
