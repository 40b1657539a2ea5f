"""All that one server knows: its bench, its folders, and what is going on there."""

import contextlib
from dataclasses import replace
from pathlib import Path

from sequencer.record.reader import Run
from sequencer.station.bench import Bench, load_bench
from sequencer.web.access.logins import Logins
from sequencer.web.catalogue import Catalogue, Entry
from sequencer.web.folders import Folders, NotFoundError
from sequencer.web.library import Library
from sequencer.web.qa_desk import Desk
from sequencer.web.threads import repeating
from sequencer.web.watcher import Sighting, Watcher
from sequencer.workflow.problems import InputError

_READ_AHEAD_EVERY_S = 300.0
_FEW_POINTS = 100


class Site:
    def __init__(
        self, bench_path: Path, folders: Folders, logins: Logins, watcher: Watcher, *, demo: bool
    ) -> None:
        # The file need not exist yet: the Instruments page can write it.
        self.bench_path = bench_path
        self.folders, self.logins, self.demo = folders, logins, demo
        self.library, self.watcher = Library(folders), watcher
        self.desk, self._catalogue = Desk(folders), Catalogue(folders)
        self._last_good_bench: Bench | None = None
        # Read now, in case the file is spoilt before anybody looks at it.
        self.bench_if_any()

    def bench(self) -> Bench:
        if not self.bench_path.is_file():
            raise NotFoundError("There is no bench yet. Set one up under Instruments.")
        self._last_good_bench = load_bench(self.bench_path)
        return self._last_good_bench

    def bench_if_any(self) -> Bench | None:
        try:
            return self.bench()
        except InputError:
            return None

    def bench_to_switch_off(self) -> Bench | None:
        """A slip in the file must not stand between the operator and "off"."""
        return self.bench_if_any() or self._last_good_bench

    def live(self) -> list[Sighting]:
        """The runs on our bench; with no bench, those on any."""
        has_bench = self.bench_path.is_file()
        return [
            one
            for one in self.watcher.sightings
            if not has_bench or Path(one.view["bench"]) == self.bench_path
        ]

    def sighting(self, run_id: str) -> Sighting | None:
        return next((one for one in self.live() if one.folder.name == run_id), None)

    def run(self, run_id: str) -> Run:
        return Run(self.folders.run(run_id))

    def status(self, run_id: str, source: str, recorded: str) -> str:
        """A power cut leaves a store that still says "running"."""
        if source != "run" or recorded != "running":
            return recorded
        is_live = any(one.folder.name == run_id for one in self.watcher.sightings)
        return recorded if is_live else "interrupted"

    def reading_ahead(self) -> contextlib.AbstractContextManager[None]:
        """The reader scans a run once and then only what is new. Done as a run grows, no visitor waits for it."""
        return repeating("reading ahead", self._read_ahead, _READ_AHEAD_EVERY_S)

    def _read_ahead(self) -> None:
        for sighting in self.live():
            with contextlib.suppress(InputError):
                self.run(sighting.folder.name).curve(points=_FEW_POINTS)

    def history(self, query: str = "") -> list[Entry]:
        entries = (
            replace(e, status=self.status(e.id, e.source, e.status)) for e in self._catalogue.entries()
        )
        return [entry for entry in entries if entry.matches(query)]
