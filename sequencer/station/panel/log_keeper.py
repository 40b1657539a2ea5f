"""A small process beside a log. If the log's own is killed, it marks the run as interrupted.

A run's guardian does this too, but a log switches nothing, and so has none.
"""

import contextlib
import sqlite3
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from sequencer.station.system import catching_stop_signals, spawn_apart

_CLOSED = b"closed"


@contextlib.contextmanager
def kept(folder: Path) -> Iterator[None]:
    """Leave it only once the log's end is recorded. With no keeper, the log goes on all the same."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            keeper = spawn_apart(__name__, str(folder.resolve()), stdin=subprocess.PIPE)
            stack.callback(keeper.communicate, _CLOSED)
        yield


def _mark_interrupted(folder: Path) -> None:
    from sequencer.record.reader import Run
    from sequencer.record.writer import RunWriter
    from sequencer.workflow.problems import InputError

    with contextlib.suppress(InputError, sqlite3.Error, OSError):
        if Run(folder).info.status == "running":
            reason = "the process that kept this log was killed. All that it had read is here."
            with contextlib.closing(RunWriter(folder)) as writer:
                writer.write(info={"status": "interrupted", "reason": reason})


if __name__ == "__main__":
    # A shutdown signals every process at once. This one goes when its pipe closes.
    with catching_stop_signals(lambda name: None):
        if sys.stdin.buffer.read() != _CLOSED:
            _mark_interrupted(Path(sys.argv[1]))
