"""The thread that writes every live run's store, so that a slow disk never holds up a tick."""

import contextlib
import queue
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from sequencer.engine.journal import Batch
from sequencer.record.writer import RunWriter

# Given up when the disk is full, so that the run's ending can still be written.
_RESERVE_NAME = "reserve.tmp"
_RESERVE_BYTES = 1_000_000


@dataclass
class Record:
    """One run's store, and what has yet to reach it."""

    writer: RunWriter
    # Why the last write failed.
    error: str | None = None
    # Batches handed over and batches dealt with; far apart, the disk hangs.
    queued: int = 0
    handled: int = 0
    _unwritten: Batch = field(default_factory=lambda: Batch([], [], []))
    _info: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        with contextlib.suppress(OSError):
            (self.writer.folder / _RESERVE_NAME).write_bytes(bytes(_RESERVE_BYTES))

    def write(self, batch: Batch, info: Mapping[str, Any], checkpoint: Mapping[str, Any]) -> None:
        rows, events, steps = self._unwritten
        rows += batch.rows
        events += batch.events
        steps += batch.steps
        self._info |= info
        for _ in range(2):
            try:
                self.writer.write(
                    rows=rows, events=events, steps=steps, info=self._info, checkpoint=checkpoint
                )
            except Exception as error:
                # Whatever the cause, this run is aborted, and the thread goes on for the others.
                self.error = str(error)
                drop_reserve(self.writer)
            else:
                self._unwritten, self._info = Batch([], [], []), {}
                break
        self.handled += 1

    @property
    def is_whole(self) -> bool:
        return not (any(self._unwritten) or self._info)

    def close(self) -> None:
        drop_reserve(self.writer)
        self.writer.close()


def drop_reserve(writer: RunWriter) -> None:
    with contextlib.suppress(OSError):
        (writer.folder / _RESERVE_NAME).unlink()


class Recorder:
    def __init__(self) -> None:
        self._jobs: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    def submit(self, job: Callable[[], None]) -> None:
        self._jobs.put(job)

    def close(self) -> None:
        self._jobs.put(None)
        self._thread.join(30)

    def _run(self) -> None:
        while job := self._jobs.get():
            job()
