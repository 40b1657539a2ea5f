"""The runs that are still to be finished, kept where a power cut does not lose them: one small file for each.

A roll holds one run for each channel. A later run there has another battery, and takes the earlier one's place.
"""

import contextlib
import json
import os
from dataclasses import dataclass
from pathlib import Path

from sequencer.station.live.locks import bench_key
from sequencer.station.system import home

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Entry:
    run: Path
    bench: Path
    channel: str


@dataclass(frozen=True)
class Roll:
    name: str

    def enlist(self, entry: Entry) -> None:
        self.make_way(entry)
        path = self._path(entry.run)
        path.parent.mkdir(exist_ok=True)
        about = {name: str(value) for name, value in vars(entry).items()}
        with path.open("w", encoding="utf-8") as file:
            json.dump({"version": FORMAT_VERSION} | about, file)
            file.flush()
            os.fsync(file.fileno())

    def make_way(self, entry: Entry) -> None:
        for other in self.entries(entry.bench):
            if other.channel == entry.channel:
                self.strike_off(other.run)

    def strike_off(self, run: Path) -> None:
        with contextlib.suppress(OSError):
            self._path(run).unlink()

    def entries(self, bench: Path | None = None) -> list[Entry]:
        found = []
        for path in (home() / self.name).glob("*.json"):
            with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
                about = json.loads(path.read_text(encoding="utf-8"))
                found.append(Entry(Path(about["run"]), Path(about["bench"]), about["channel"]))
        wanted = (entry for entry in found if bench is None or entry.bench == bench.resolve())
        return sorted(wanted, key=lambda entry: (entry.bench, entry.channel))

    def _path(self, run: Path) -> Path:
        return home() / self.name / f"{bench_key(run)}.json"


# Live, or ended by something that was neither the operator's wish nor the battery's fault.
UNFINISHED = Roll("unfinished")
# Those of them that may go on with nobody there.
AT_BOOT = Roll("boot")
