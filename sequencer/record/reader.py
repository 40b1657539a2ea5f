"""A recorded run, for reports and for Python users. It may be read while it is still being recorded."""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import fields, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sequencer.engine.results import Event, StepResult
from sequencer.record.corrections import Correction, corrected_label, read_corrections
from sequencer.record.cycles import CycleResult, Leg, find_legs, summarise_cycles
from sequencer.record.exclusions import apply_exclusions
from sequencer.record.sample_index import SampleIndex, overlap
from sequencer.record.schema import RunInfo
from sequencer.record.store import connect, run_folder
from sequencer.workflow.problems import InputError, Place
from sequencer.workflow.units import show_duration

# The control process reads runs too, and must not pay for pandas.
if TYPE_CHECKING:
    import pandas as pd

    from sequencer.record.cell_samples import CellSamples
    from sequencer.record.samples import Samples

__all__ = [
    "Correction",
    "CycleResult",
    "Event",
    "InputError",
    "Leg",
    "Place",
    "Run",
    "RunInfo",
    "StepResult",
    "show_duration",
]


class Run:
    """The run as it stood when it was opened; open it again to see what a live one has added.

    `info`, `steps` and `cycles` have the corrections applied; `raw_info` and `raw_steps` are as recorded.
    """

    def __init__(self, path: str | Path) -> None:
        self.folder = run_folder(Path(path))
        with self._store() as db:
            db.row_factory = sqlite3.Row
            self.raw_info = RunInfo.from_json(
                {key: json.loads(value) for key, value in db.execute("SELECT * FROM info")}
            )
            self.raw_steps = tuple(
                StepResult(**dict(row) | {"details": json.loads(row["details"])})
                for row in db.execute("SELECT * FROM steps ORDER BY number")
            )
            self.events = tuple(
                Event(*row)
                for row in db.execute("SELECT time_s, kind, message, level, step FROM events ORDER BY id")
            )
            self.corrections = read_corrections(db)
            self.info = replace(self.raw_info, label=corrected_label(self.raw_info.label, self.corrections))
            index = SampleIndex(db)
            self.steps, self._holes = apply_exclusions(db, index, self.raw_steps, self.corrections)
            self._ids = index.ids
            # The number of samples recorded, and the time of the last.
            self.sample_count = len(index.ids)
            self.duration_s = index.time_s(index.ids[-1]) if index.ids else 0.0
            self.cell_sample_count: int = db.execute("SELECT max(rowid) FROM cell_samples").fetchone()[0] or 0

    @property
    def started_at(self) -> datetime:
        return datetime.fromisoformat(self.info.started_at)

    @property
    def simulated(self) -> bool:
        """Whether the figures come from a model: `simulate`, or a run on emulators."""
        return self.info.source == "simulate" or self.info.emulated

    @cached_property
    def cycles(self) -> tuple[CycleResult, ...]:
        return summarise_cycles(self.steps)

    @cached_property
    def discharges(self) -> tuple[Leg, ...]:
        return find_legs(self.steps, -1, self.info.capacity_ah)

    @cached_property
    def charges(self) -> tuple[Leg, ...]:
        return find_legs(self.steps, +1, self.info.capacity_ah)

    def summary(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {
            "status": self.info.status,
            "reason": self.info.reason,
            "run": str(self.folder),
            "simulated": self.simulated,
            "steps": [step.as_json() for step in self.steps],
        }

    def samples(
        self,
        from_s: float | None = None,
        to_s: float | None = None,
        *,
        step: int | None = None,
        raw: bool = False,
    ) -> "pd.DataFrame":
        """time_s, step, cycle, voltage_v, current_a, temperature_c, charge_ah and energy_wh.

        Positive current charges; charge and energy are the step's so far. `raw` ignores exclusions.
        """
        return self._samples(raw).whole(self._find(from_s, to_s, step))

    def sample_chunks(self, rows: int = 50_000, *, raw: bool = False) -> Iterator["pd.DataFrame"]:
        """`samples` in pieces of at most `rows`, for runs too long to hold. No piece is empty."""
        return self._samples(raw).chunks(self._ids, rows)

    def curve(
        self,
        from_s: float | None = None,
        to_s: float | None = None,
        *,
        step: int | None = None,
        points: int = 2000,
        raw: bool = False,
    ) -> "pd.DataFrame":
        """At most `points` of `samples`, with the peaks and dips of voltage, current and temperature.

        `attrs["samples"]` is how many they stand for, and `attrs["thinned"]` whether any were left out.
        A process scans a long run once; after that it reads only what is new, whichever `Run` asks.
        """
        return self._samples(raw).thinned(self._find(from_s, to_s, step), points)

    def cell_samples(self, *, raw: bool = False) -> "pd.DataFrame":
        """time_s, cell (from 1), voltage_v, temperature_c, bypassed and bypass_s."""
        return self._cell_samples(raw).whole()

    def cell_sample_chunks(self, *, raw: bool = False) -> Iterator["pd.DataFrame"]:
        """`cell_samples` in pieces. One moment's cells may be split between two."""
        return self._cell_samples(raw).chunks()

    def cell_curves(self, points: int = 500) -> "pd.DataFrame":
        """At most `points` of `cell_samples` for each cell, thinned as `curve` is."""
        return self._cell_samples(raw=False).thinned(points)

    def cells_frame(self) -> "pd.DataFrame":
        """A row a cell: start_v, end_v, min_v, max_v, max_temperature_c and bypass_s, from every sample."""
        return self._cell_samples(raw=False).by_cell()

    def steps_frame(self) -> "pd.DataFrame":
        """A row a step, with a column for each of the details too."""
        import pandas as pd

        frame = _frame(self.steps, StepResult).drop(columns="details").astype({"cycle": "Int64"})
        details = pd.DataFrame([dict(step.details) for step in self.steps])
        return frame.join(details.rename(columns={name: f"{name}_detail" for name in frame}))

    def cycles_frame(self) -> "pd.DataFrame":
        shares = ("charge_efficiency", "energy_efficiency", "gain")
        return _frame(self.cycles, CycleResult).astype(dict.fromkeys(shares, "float64"))

    def events_frame(self) -> "pd.DataFrame":
        return _frame(self.events, Event).astype({"step": "Int64"})

    def checkpoint(self) -> dict[str, Any] | None:
        """The engine's state as it is stored now, from which a run is resumed."""
        with self._store() as db:
            row = db.execute("SELECT state FROM checkpoint").fetchone()
        return json.loads(row[0]) if row else None

    def _find(self, from_s: float | None, to_s: float | None, step: int | None) -> range:
        with self._store() as db:
            index = SampleIndex(db, self._ids)
            ids = index.between(from_s, to_s)
            return ids if step is None else overlap(ids, index.of_step(step))

    def _samples(self, raw: bool) -> "Samples":
        from sequencer.record.samples import Samples

        identity = (self.folder.resolve(), self.info.started_at)
        return Samples(self._store, identity, self.steps, () if raw else self._holes)

    def _cell_samples(self, raw: bool) -> "CellSamples":
        from sequencer.record.cell_samples import CellSamples

        excluded_s = tuple((c.from_s, c.to_s) for c in self.corrections if c.kind == "exclude" and c.in_force)
        return CellSamples(self._store, self.cell_sample_count, () if raw else excluded_s)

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


def _frame(records: Iterable[object], kind: type[Any]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame([vars(record) for record in records], columns=[field.name for field in fields(kind)])
