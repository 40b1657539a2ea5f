"""Finds samples without a scan: their ids have no gaps, and their times and steps never fall."""

import sqlite3
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator


class SampleIndex:
    def __init__(self, db: sqlite3.Connection, ids: range | None = None) -> None:
        """`ids` holds it to the samples that a live run had at some earlier moment."""
        self._db = db
        if ids is None:
            ends = "SELECT (SELECT min(id) FROM samples), (SELECT max(id) FROM samples)"
            first, last = db.execute(ends).fetchone()
            ids = range(1, 1) if first is None else range(first, last + 1)
        self.ids = ids

    def time_s(self, sample: int) -> float:
        return self._read("time_s", sample)

    def between(self, from_s: float | None, to_s: float | None) -> range:
        """Both ends are included; None leaves one open."""
        start = 0 if from_s is None else bisect_left(self.ids, from_s, key=self.time_s)
        stop = len(self.ids) if to_s is None else bisect_right(self.ids, to_s, key=self.time_s)
        return self.ids[start:stop]

    def of_step(self, number: int) -> range:
        start = bisect_left(self.ids, number, key=self.step)
        return self.ids[start : bisect_right(self.ids, number, start, key=self.step)]

    def step(self, sample: int) -> int:
        return int(self._read("step", sample))

    def _read(self, column: str, sample: int) -> float:
        value: float = self._db.execute(f"SELECT {column} FROM samples WHERE id = ?", (sample,)).fetchone()[0]
        return value


def overlap(one: range, other: range) -> range:
    return range(max(one.start, other.start), min(one.stop, other.stop))


def stretches(ids: range, holes: Iterable[range], most_rows: int) -> Iterator[range]:
    """`ids` in pieces of at most `most_rows`, without the holes, which come in order."""
    start = ids.start
    for hole in (*holes, range(ids.stop, ids.stop)):
        kept = range(start, min(hole.start, ids.stop))
        yield from (kept[n : n + most_rows] for n in range(0, len(kept), most_rows))
        start = max(start, hole.stop)
