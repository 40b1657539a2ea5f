"""Creates a run's folder and writes its store. Each batch is one transaction: all of it is kept, or none."""

import contextlib
import itertools
import json
import re
import sqlite3
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from sequencer.engine.results import Event, Row, StepResult
from sequencer.record.schema import APPLICATION_ID, FORMAT_VERSION, STORE_NAME, TABLES, RunInfo
from sequencer.record.store import connect
from sequencer.workflow.problems import InputError, Place

# A plug-in's step may keep anything. That must not fail the write, and lose the samples beside it.
_as_json = json.JSONEncoder(default=str, skipkeys=True).encode


def now_iso() -> str:
    return datetime.now().astimezone().isoformat(timespec="milliseconds")


class RunWriter:
    """`write` raises sqlite3.Error when the disk is full or gone."""

    def __init__(self, folder: Path, *, durable: bool = True) -> None:
        """Open an existing run. `durable` syncs every batch to the disk, so that it outlives a power cut."""
        self.folder = folder
        self._db = connect(folder, writing=True)
        if durable:
            # With a write-ahead log, a report of a live run never blocks the recorder.
            self._db.execute("PRAGMA journal_mode = WAL")
            # It only appends. The usual cache would grow to 2 MB for each channel.
            self._db.execute("PRAGMA cache_size = 16")
        self._db.execute(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")

    @classmethod
    def create(cls, out: Path, info: RunInfo, *, durable: bool = True) -> "RunWriter":
        try:
            folder = _new_folder(out, info)
            with contextlib.closing(sqlite3.connect(folder / STORE_NAME)) as db:
                pragmas = f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {FORMAT_VERSION};"
                db.executescript(f"BEGIN; {pragmas} {TABLES} COMMIT;")
            writer = cls(folder, durable=durable)
            writer.write(info=info.as_json())
        except (OSError, sqlite3.Error) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(
                f"a run cannot be stored here ({cause}). Choose another folder with --out.", Place(str(out))
            ) from None
        return writer

    def write(
        self,
        *,
        rows: Sequence[Row] = (),
        events: Sequence[Event] = (),
        steps: Sequence[StepResult] = (),
        info: Mapping[str, Any] | None = None,
        checkpoint: Mapping[str, Any] | None = None,
    ) -> None:
        """A step replaces the one of its number; `info` holds fields of RunInfo to change."""
        changes: dict[str, list[Any]] = {
            "INSERT INTO samples VALUES (NULL,?,?,?,?,?,?,?)": [row[:7] for row in rows],
            "INSERT INTO cell_samples VALUES (?,?,?,?,?,?)": [
                (row.time_s, n, *cell) for row in rows if row.cells for n, cell in enumerate(row.cells, 1)
            ],
            "INSERT INTO events VALUES (NULL,:time_s,:kind,:message,:level,:step)": [
                vars(one) for one in events
            ],
            "REPLACE INTO steps VALUES (:number,:type,:name,:cycle,:direction,:start_s,:settings,:end,"
            ":duration_s,:charge_ah,:energy_wh,:start_v,:end_v,:details)": [
                vars(step) | {"details": _as_json(dict(step.details))} for step in steps
            ],
            "REPLACE INTO info VALUES (?,?)": [
                (key, json.dumps(value)) for key, value in (info or {}).items()
            ],
            "REPLACE INTO checkpoint VALUES (1,?)": [] if checkpoint is None else [(_as_json(checkpoint),)],
        }
        with self._db as db:
            for statement, values in changes.items():
                if values:
                    db.executemany(statement, values)

    def close(self) -> None:
        # Folds the log back in, so that the run is one file to copy. A reader at work prevents it, harmlessly.
        with contextlib.suppress(sqlite3.Error):
            self._db.execute("PRAGMA busy_timeout = 200")
            self._db.execute("PRAGMA journal_mode = DELETE")
        self._db.close()


def _new_folder(out: Path, info: RunInfo) -> Path:
    words = re.sub(r"[^\w-]+", "-", info.label.serial or info.name).strip("-")[:40].rstrip("-") or "run"
    stem = f"{datetime.fromisoformat(info.started_at):%Y-%m-%d_%H%M%S}_{words}"
    out.mkdir(parents=True, exist_ok=True)
    for count in itertools.count(1):
        folder = out / (stem if count == 1 else f"{stem}_{count}")
        with contextlib.suppress(FileExistsError):
            folder.mkdir()
            break
    return folder
