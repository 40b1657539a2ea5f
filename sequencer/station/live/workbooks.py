"""Workbooks of runs that nobody attends, made one at a time: a whole bench's at once would fill a small computer."""

import contextlib
import runpy
import subprocess
from pathlib import Path

from filelock import FileLock

from sequencer.station.system import home, spawn_apart

_WAIT_FOR_TURN_S = 1800


def order_workbook(run: Path) -> "subprocess.Popen[bytes]":
    return spawn_apart(__name__, str(run))


if __name__ == "__main__":
    turn = FileLock(home() / "workbook.lock")
    with contextlib.suppress(OSError):
        turn.acquire(timeout=_WAIT_FOR_TURN_S, poll_interval=0.5)
    runpy.run_module("reports.workbook", run_name="__main__")
