"""A cell monitor's samples as DataFrames. The reader imports this only when asked."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sequencer.record.thinning import Table, edges, extremes, thin

_STORED = ("time_s", "cell", "voltage_v", "temperature_c", "bypassed", "bypass_s")
_TIME, _CELL, _CHANNELS = 0, 1, slice(2, 4)
_CHUNK_ROWS = 50_000


@dataclass(frozen=True)
class CellSamples:
    store: Callable[[], AbstractContextManager[sqlite3.Connection]]
    count: int
    excluded_s: tuple[tuple[float, float], ...]

    def whole(self) -> pd.DataFrame:
        return _frame(list(self._tables()))

    def chunks(self) -> Iterator[pd.DataFrame]:
        return (_frame([table]) for table in self._tables() if len(table))

    def thinned(self, points: int) -> pd.DataFrame:
        outlines: dict[float, list[Table]] = {}
        total = 0
        for table in self._tables():
            total += len(table)
            cells = np.unique(table[:, _CELL])
            block_rows = max(1, self.count // max(1, len(cells)) // (4 * points))
            for cell in cells:
                own = table[table[:, _CELL] == cell]
                blocks = np.floor(np.arange(len(own)) / block_rows)
                chosen = extremes(blocks, own[:, _CHANNELS]) | edges(own[:, _CELL])
                outlines.setdefault(cell, []).append(own[chosen])
        tables = (np.concatenate(parts) for parts in outlines.values())
        frame = _frame([t[thin(t[:, _TIME], t[:, _CELL], t[:, _CHANNELS], points)] for t in tables])
        frame.attrs |= {"samples": total, "thinned": len(frame) < total}
        return frame

    def by_cell(self) -> pd.DataFrame:
        figures = {
            "start_v": ("voltage_v", "first"),
            "end_v": ("voltage_v", "last"),
            "min_v": ("voltage_v", "min"),
            "max_v": ("voltage_v", "max"),
            "max_temperature_c": ("temperature_c", "max"),
            "bypass_s": ("bypass_s", "max"),
        }
        parts = [
            pd.DataFrame({name: cells[column].agg(how) for name, (column, how) in figures.items()})
            for cells in (chunk.groupby("cell") for chunk in self.chunks())
        ]
        if not parts:
            return pd.DataFrame(columns=["cell", *figures])
        joined = pd.concat(parts).groupby("cell")
        return joined.agg({name: how for name, (_, how) in figures.items()}).reset_index()

    def _tables(self) -> Iterator[Table]:
        query = f"SELECT {', '.join(_STORED)} FROM cell_samples WHERE rowid > ? AND rowid <= ?"
        for start in range(0, self.count, _CHUNK_ROWS):
            with self.store() as db:
                rows = db.execute(query, (start, min(start + _CHUNK_ROWS, self.count))).fetchall()
            table = np.array(rows, dtype=np.float64).reshape(-1, len(_STORED))
            for from_s, to_s in self.excluded_s:
                table = table[(table[:, _TIME] < from_s) | (table[:, _TIME] > to_s)]
            yield table


def _frame(tables: list[Table]) -> pd.DataFrame:
    table = np.concatenate([np.empty((0, len(_STORED))), *tables])
    return pd.DataFrame(table, columns=list(_STORED)).astype({"cell": "int64", "bypassed": "bool"})
