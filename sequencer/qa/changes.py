"""Names what differs between a record's folder and what was signed."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from sequencer.qa import run_digests
from sequencer.qa.folder import RECORD, SHEETS
from sequencer.qa.signatures import Statement, file_digests, part_digests, read_signatures
from sequencer.record.schema import STORE_NAME
from sequencer.workflow.problems import InputError, Place

_MOST_CELLS_NAMED = 5


def changes(folder: Path, *, strictly: bool) -> list[str]:
    """Unless `strictly`, work on the tests that are not yet signed may have been added since."""
    statements, broken = read_signatures(folder)
    found = [f"{path}: this signature was changed, or is damaged." for path in broken]
    files = file_digests(folder) if statements else {}
    for statement in statements:
        is_last = strictly and statement is statements[-1] and not broken
        in_parts = list(_part_changes(folder, statement, whole=is_last))
        found += in_parts
        for name, digest in statement.files.items():
            grows = name == RECORD or name in SHEETS
            if files.get(name) == digest or name in broken or (grows and not is_last):
                continue
            if name not in files:
                found.append(f"{name}: this file is missing.")
            elif name != RECORD or not in_parts:
                details = _details(folder, name, statement, files) or ["this file was changed"]
                found += [f"{name}: {detail}." for detail in details]
        for name in sorted(files.keys() - statement.files.keys() - {statement.path}):
            # SQLite would read a log that is put beside a store as part of it.
            if is_last or name.rpartition("-")[0] in statement.files:
                found.append(f"{name}: this file was added, and no signature covers it.")
    return list(dict.fromkeys(found))


def refuse_changed(folder: Path, *, strictly: bool = False) -> None:
    if found := changes(folder, strictly=strictly):
        cause = "is no longer as it was signed. Restore it from a copy, or sign what has been run since."
        raise InputError("\n  ".join([cause, *found[:10]]), Place(str(folder)))


def _part_changes(folder: Path, statement: Statement, *, whole: bool) -> Iterator[str]:
    try:
        parts = part_digests((folder / RECORD).read_bytes())
    except FileNotFoundError:
        yield f"{RECORD}: this file is missing."
        return
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        yield f"{RECORD}: this file was changed, and can no longer be read."
        return
    for name, digest in statement.parts.items():
        if parts.get(name) != digest:
            yield f"{RECORD}: {name} was {'changed' if name in parts else 'removed'}."
    for name in (name for name in parts if name not in statement.parts):
        row = re.match(r"the result of row (\d+)\.", name)
        may_be_added = name.startswith("sitting") or (row and int(row[1]) not in statement.tests)
        if whole or not may_be_added:
            yield f"{RECORD}: {name} was added after signing."


def _details(folder: Path, name: str, statement: Statement, files: Mapping[str, str]) -> list[str]:
    path = folder / name
    digests = f"{name.removesuffix(STORE_NAME)}{run_digests.DIGESTS}"
    if path.name == STORE_NAME and digests in files and files[digests] == statement.files.get(digests):
        return run_digests.differences(path, (folder / digests).read_bytes())
    if name not in (SHEETS[0], statement.path.replace(".json", ".xlsx")):
        return []
    from reports.qa_workbook import cells_of

    if (cells := cells_of(path)) is None:
        return ["it can no longer be read"]
    changed = [
        f"cell {cell} was “{statement.cells.get(cell, '')[:80]}”, and is now “{cells.get(cell, '')[:80]}”"
        for cell in dict.fromkeys([*cells, *statement.cells])
        if cells.get(cell) != statement.cells.get(cell)
    ]
    more = len(changed) - _MOST_CELLS_NAMED
    return changed[:_MOST_CELLS_NAMED] + [f"{more} more cells were changed"] * (more > 0)
