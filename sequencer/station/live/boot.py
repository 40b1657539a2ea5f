"""The runs that asked to be resumed when the computer starts: one small file for each."""

import contextlib
import json
import os
from pathlib import Path

from sequencer.station.live.locks import bench_key
from sequencer.station.system import home

FORMAT_VERSION = 1


def enlist(run: Path) -> None:
    path = _entry(run)
    path.parent.mkdir(exist_ok=True)
    with path.open("w", encoding="utf-8") as file:
        json.dump({"version": FORMAT_VERSION, "run": str(run)}, file)
        file.flush()
        os.fsync(file.fileno())


def strike_off(run: Path) -> None:
    _entry(run).unlink(missing_ok=True)


def enlisted() -> list[Path]:
    runs = []
    for path in sorted((home() / "boot").glob("*.json")):
        with contextlib.suppress(OSError, ValueError, KeyError):
            runs.append(Path(json.loads(path.read_text(encoding="utf-8"))["run"]))
    return runs


def _entry(run: Path) -> Path:
    return home() / "boot" / f"{bench_key(run)}.json"
