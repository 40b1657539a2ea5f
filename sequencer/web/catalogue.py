"""The recorded runs, a line each. A run is read again only when its store has changed."""

import contextlib
import threading
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from reports import mode_tables, wording
from sequencer.record.reader import Run
from sequencer.record.schema import STORE_NAME, Label
from sequencer.web.folders import Folders
from sequencer.workflow.problems import InputError


@dataclass(frozen=True)
class Entry:
    id: str
    name: str
    label: Label
    source: str
    status: str
    reason: str | None
    started_at: datetime
    duration_s: float
    channel: str | None
    # The bench file of a run on instruments.
    origin: str | None
    marks: tuple[str, ...]
    capacity_ah: float | None
    resistance_ohm: float | None

    @property
    def battery(self) -> str:
        return " ".join(filter(None, (self.label.brand, self.label.model, self.label.serial)))

    def matches(self, query: str) -> bool:
        parts = (self.id, self.name, self.battery, self.label.comment, self.status, *self.marks)
        return all(word in " ".join(parts).casefold() for word in query.casefold().split())

    def as_json(self) -> dict[str, Any]:
        plain = {key: value for key, value in vars(self).items() if key not in ("label", "origin")}
        return plain | vars(self.label) | {"started_at": self.started_at.isoformat()}


class Catalogue:
    def __init__(self, folders: Folders) -> None:
        self._folders = folders
        self._known: dict[str, tuple[object, Entry]] = {}
        self._mutex = threading.Lock()

    def entries(self) -> list[Entry]:
        """The newest first. A store that cannot be read is left out."""
        with self._mutex:
            known = {}
            for store in self._folders.runs.glob(f"*/{STORE_NAME}"):
                name, version = store.parent.name, store_version(store.parent)
                if name in self._known and self._known[name][0] == version:
                    known[name] = self._known[name]
                    continue
                with contextlib.suppress(InputError, ValueError):
                    known[name] = version, _entry(Run(self._folders.run(name)))
            self._known = known
        entries = (entry for _, entry in known.values())
        return sorted(entries, key=lambda entry: (entry.started_at.timestamp(), entry.id), reverse=True)


def store_version(folder: Path) -> object:
    """It changes whenever the run's store does."""
    marks = []
    for path in (folder / STORE_NAME, folder / f"{STORE_NAME}-wal"):
        with contextlib.suppress(OSError):
            # Reading a store leaves an empty log beside it.
            if (found := path.stat()).st_size:
                marks.append((found.st_mtime_ns, found.st_size))
    return marks


def _entry(run: Run) -> Entry:
    info, leg, pulses = run.info, wording.main_leg(run.discharges), mode_tables.pulse_tests(run)
    return Entry(
        *(run.folder.name, info.name, info.label, info.source, info.status, info.reason),
        *(run.started_at, run.duration_s, info.channel, info.origin),
        tuple(word.lower() for word in wording.notices(run)),
        leg.charge_ah if leg else None,
        pulses[-1].details["resistance_ohm"] if pulses else None,
    )
