"""A run's samples as DataFrames: whole, in chunks or thinned. The reader imports this only when asked."""

import sqlite3
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd

from sequencer.engine.results import StepResult
from sequencer.record.exclusions import Hole
from sequencer.record.outline import BLOCK_ROWS, OUTLINE_IDS
from sequencer.record.sample_index import overlap, stretches
from sequencer.record.thinning import Table, thin

_STORED = ("id", "time_s", "step", "voltage_v", "current_a", "temperature_c", "charge_ah", "energy_wh")
_ID, _TIME, _STEP, _CHANNELS, _CHARGE, _ENERGY = 0, 1, 2, slice(3, 6), 6, 7
CHUNK_ROWS = 50_000

# A long run's outline is the extremes of each block of samples. It is kept between calls and only
# extended, so that a page which redraws a live run reads no more than what is new.
_LONG_ROWS = 20_000
_MOST_OUTLINES = 8
_outlines: OrderedDict[Hashable, tuple[int, Table]] = OrderedDict()
_outlines_lock = threading.Lock()


@dataclass(frozen=True)
class Samples:
    # Each chunk is a transaction of its own, so that a slow reader never holds the recorder up.
    store: Callable[[], AbstractContextManager[sqlite3.Connection]]
    identity: Hashable
    steps: Sequence[StepResult]
    holes: tuple[Hole, ...]

    def whole(self, ids: range) -> pd.DataFrame:
        return self._frame(_joined(list(self._tables(ids))))

    def chunks(self, ids: range, rows: int) -> Iterator[pd.DataFrame]:
        return (self._frame(table) for table in self._tables(ids, rows) if len(table))

    def thinned(self, ids: range, points: int) -> pd.DataFrame:
        if len(ids) <= max(_LONG_ROWS, points * BLOCK_ROWS // 6):
            table = _joined(list(self._tables(ids)))
        else:
            table = self._outlined(ids)
        frame = self._frame(table[thin(table[:, _TIME], table[:, _STEP], table[:, _CHANNELS], points)])
        frame.attrs["samples"] = len(ids) - sum(len(overlap(ids, hole.ids)) for hole in self.holes)
        frame.attrs["thinned"] = len(frame) < frame.attrs["samples"]
        return frame

    def _outlined(self, ids: range) -> Table:
        """The outline of the whole blocks among `ids`, between every sample of the two ragged ends."""
        start = ids.start + -ids.start % BLOCK_ROWS + BLOCK_ROWS
        stop = ids.stop - ids.stop % BLOCK_ROWS - BLOCK_ROWS
        key = (self.identity, tuple((hole.ids, hole.charge_ah, hole.energy_wh) for hole in self.holes))
        with _outlines_lock:
            reach, outline = _outlines.pop(key, (0, _joined([])))
            new = stretches(range(reach, stop), (hole.ids for hole in self.holes), CHUNK_ROWS)
            outline = _joined([outline, *(self._read(f"id IN ({OUTLINE_IDS})", part) for part in new)])
            _outlines[key] = (max(reach, stop), outline)
            while len(_outlines) > _MOST_OUTLINES:
                _outlines.popitem(last=False)
        inside = outline[(outline[:, _ID] >= start) & (outline[:, _ID] < stop)]
        return _joined([*self._tables(range(ids.start, start)), inside, *self._tables(range(stop, ids.stop))])

    def _tables(self, ids: range, rows: int = CHUNK_ROWS) -> Iterator[Table]:
        return (self._read("id BETWEEN :first AND :last", part) for part in stretches(ids, (), rows))

    def _read(self, condition: str, ids: range) -> Table:
        # numpy takes numbers far faster than it takes None, so a missing temperature travels as infinity.
        columns = ", ".join(_STORED).replace("temperature_c", "ifnull(temperature_c, 9e999)")
        query = f"SELECT {columns} FROM samples WHERE {condition} ORDER BY id"
        with self.store() as db:
            found = db.execute(query, {"first": ids[0], "last": ids[-1]})
            table = np.fromiter(chain.from_iterable(found), np.float64).reshape(-1, len(_STORED))
        table[np.isinf(table)] = np.nan
        return self._corrected(table)

    def _corrected(self, table: Table) -> Table:
        for hole in self.holes:
            start, stop, end = np.searchsorted(
                table[:, _ID], [hole.ids.start, hole.ids.stop, hole.following.stop]
            )
            table[stop:end, _CHARGE] += hole.charge_ah
            table[stop:end, _ENERGY] += hole.energy_wh
            if stop > start:
                table = np.delete(table, slice(start, stop), axis=0)
        return table

    def _frame(self, table: Table) -> pd.DataFrame:
        frame = pd.DataFrame(table[:, 1:], columns=list(_STORED[1:])).astype({"step": "int64"})
        cycles = pd.Series({step.number: step.cycle for step in self.steps}, dtype="Int64")
        frame.insert(2, "cycle", cycles.reindex(frame["step"]).array)
        return frame


def _joined(tables: Sequence[Table]) -> Table:
    return np.concatenate([np.empty((0, len(_STORED))), *tables])
