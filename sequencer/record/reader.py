"""A recorded run, for reports and for Python users. It may be read while it is still being recorded."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from sequencer.engine.results import Event, StepResult
from sequencer.record.cycles import CycleResult, summarise_cycles
from sequencer.record.schema import RunInfo
from sequencer.record.store import connect, run_folder
from sequencer.workflow.problems import InputError, Place

__all__ = ["CycleResult", "Event", "InputError", "Run", "RunInfo", "StepResult"]


class Run:
    def __init__(self, path: str | Path) -> None:
        self.folder = run_folder(Path(path))
        with self._store() as db:
            db.row_factory = sqlite3.Row
            self.info = RunInfo.from_json(
                {key: json.loads(value) for key, value in db.execute("SELECT * FROM info")}
            )
            self.steps = tuple(
                StepResult(**dict(row) | {"details": json.loads(row["details"])})
                for row in db.execute("SELECT * FROM steps ORDER BY number")
            )
            self.events = tuple(
                Event(*row)
                for row in db.execute("SELECT time_s, kind, message, level, step FROM events ORDER BY id")
            )

    @property
    def cycles(self) -> tuple[CycleResult, ...]:
        return summarise_cycles(self.steps)

    def summary(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {
            "status": self.info.status,
            "reason": self.info.reason,
            "run": str(self.folder),
            "simulated": self.info.source == "simulate" or self.info.emulated,
            "steps": [step.as_json() for step in self.steps],
        }

    def _checkpoint(self) -> dict[str, Any] | None:
        with self._store() as db:
            row = db.execute("SELECT state FROM checkpoint").fetchone()
        return json.loads(row[0]) if row else None

    @contextmanager
    def _store(self) -> Iterator[sqlite3.Connection]:
        with closing(connect(self.folder, writing=False)) as db:
            try:
                db.execute("BEGIN")
                yield db
            except (sqlite3.Error, KeyError, TypeError, json.JSONDecodeError) as error:
                raise InputError(
                    f"the run's store is damaged ({error}). Restore it from a copy.", Place(str(self.folder))
                ) from None
