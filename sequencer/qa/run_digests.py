"""Digests of a run's rows, taken when it ends, so that a later change can be named down to the sample.

They only name a change. What proves that there is none is the signed digest of the whole file.
"""

import contextlib
import hashlib
import json
import sqlite3
from pathlib import Path
from typing import Any

from sequencer.record.schema import STORE_NAME
from sequencer.record.writer import RunWriter
from sequencer.station.files import replace_file
from sequencer.workflow.problems import InputError

DIGESTS = "digests.json"
# Each table, what a row of it is called, and the column that tells a reader which row it is.
_TABLES = {
    "samples": ("sample", "time_s"),
    "cell_samples": ("cell sample", "time_s"),
    "events": ("event", "time_s"),
    "steps": ("step result", "type"),
    "info": ("heading", "key"),
    "corrections": ("correction", "kind"),
}
_MOST_BLOCKS = 20_000
_MOST_NAMED = 3


def seal(run: Path) -> None:
    """Makes an ended run one file, and notes its digests if that has not been done."""
    if (run / DIGESTS).exists():
        return
    with contextlib.suppress(InputError, sqlite3.Error):
        RunWriter(run).close()
        with _opened(run / STORE_NAME) as db:
            tables = {table: _digests(db, table) for table in _TABLES}
        replace_file(run / DIGESTS, json.dumps({"version": 1, "tables": tables}).encode())


def differences(store: Path, digests: bytes) -> list[str]:
    """In words. Empty where every row is as it was."""
    found = []
    try:
        with _opened(store) as db:
            for table, then in json.loads(digests)["tables"].items():
                found += _table_differences(db, table, then)
    except (sqlite3.Error, ValueError, KeyError, TypeError):
        return ["it can no longer be read"]
    return found


def _table_differences(db: sqlite3.Connection, table: str, then: dict[str, Any]) -> list[str]:
    (noun, column), size = _TABLES[table], then["block"]
    now = _digests(db, table, size)
    pairs = zip(then["digests"].split(), now["digests"].split(), strict=False)
    firsts = [number * size for number, (one, other) in enumerate(pairs) if one != other]
    if now["rows"] != then["rows"]:
        first = min([*firsts, then["rows"], now["rows"]])
        return [f"it has {now['rows']} {noun}s, not {then['rows']}; they differ from number {first + 1}"]
    named = []
    for first in firsts[:_MOST_NAMED]:
        (mark,) = db.execute(f"SELECT {column} FROM {table} ORDER BY rowid LIMIT 1 OFFSET {first}").fetchone()
        which = f"{noun} {first + 1}" if size == 1 else f"one of {noun}s {first + 1} to {first + size}"
        named.append(f"{which} ({f'at {mark} s' if column == 'time_s' else mark}) was changed")
    return named + [f"so were more {noun}s"] * (len(firsts) > _MOST_NAMED)


def _digests(db: sqlite3.Connection, table: str, size: int | None = None) -> dict[str, Any]:
    # A view in a table's place could run for ever.
    if not db.execute("SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = ?", (table,)).fetchone():
        raise KeyError(table)
    (count,) = db.execute(f"SELECT count(*) FROM {table}").fetchone()
    size = size or count // _MOST_BLOCKS + 1
    rows = db.execute(f"SELECT * FROM {table} ORDER BY rowid")
    blocks = iter(lambda: rows.fetchmany(size), [])
    digests = " ".join(hashlib.sha256(json.dumps(block).encode()).hexdigest()[:10] for block in blocks)
    return {"rows": count, "block": size, "digests": digests}


def _opened(store: Path) -> "contextlib.closing[sqlite3.Connection]":
    # "immutable" keeps SQLite from leaving files of its own beside a store that is being verified.
    return contextlib.closing(sqlite3.connect(f"{store.resolve().as_uri()}?mode=ro&immutable=1", uri=True))
