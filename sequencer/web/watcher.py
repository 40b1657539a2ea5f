"""The live runs as last seen. One thread asks the control processes, however many pages are open."""

import contextlib
import threading
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from sequencer.station.live.client import live_clients
from sequencer.web.threads import repeating
from sequencer.workflow.problems import InputError

STALE_AFTER_S = 5.0
_ASK_EVERY_S = 0.4
_ANSWER_WITHIN_S = 3.0


@dataclass(frozen=True)
class Sighting:
    view: Mapping[str, Any]
    seen_at: float

    @property
    def folder(self) -> Path:
        return Path(self.view["run"])

    @property
    def silent_s(self) -> float:
        return time.monotonic() - self.seen_at

    @property
    def age_s(self) -> float:
        """Of the readings."""
        return self.silent_s + float(self.view["reading_age_s"] or 0.0)

    @property
    def is_stale(self) -> bool:
        return self.age_s > STALE_AFTER_S

    def as_json(self) -> dict[str, Any]:
        return {**self.view, "id": self.folder.name, "age_s": round(self.age_s, 2), "stale": self.is_stale}


class Watcher:
    def __init__(self) -> None:
        # Of every bench that this user has running.
        self.sightings: tuple[Sighting, ...] = ()
        self._mutex = threading.Lock()

    @contextlib.contextmanager
    def watching(self) -> Iterator[Self]:
        self.look()
        with repeating("watching the runs", self.look, _ASK_EVERY_S):
            yield self

    def look(self) -> None:
        # Connecting to a process that hangs can block for good, and must hold up nobody else.
        if not self._mutex.acquire(timeout=_ANSWER_WITHIN_S):
            return
        try:
            with contextlib.suppress(InputError, OSError):
                # A tuple that is still being filled breaks if NiceGUI, as it starts, lists all objects.
                seen = list(self._ask())
                self.sightings = tuple(seen)
        finally:
            self._mutex.release()

    def _ask(self) -> Iterator[Sighting]:
        for client in live_clients():
            with client:
                try:
                    views = client.ask("status", timeout_s=_ANSWER_WITHIN_S)
                except InputError:
                    # It is there but silent: its runs stay in view, and go stale.
                    yield from (one for one in self.sightings if one.view["bench"] == client.about["bench"])
                else:
                    yield from (Sighting(view, time.monotonic()) for view in views)
