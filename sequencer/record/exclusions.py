"""What excluded samples do to their steps' results.

Inside a step, the hole is bridged by a straight line between its neighbours. At a step's start or end there
is nothing to bridge to, so what flowed then no longer counts. The same holds for each charge and
discharge of a charger's own program.
"""

import sqlite3
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

from sequencer.engine.results import StepResult
from sequencer.record.corrections import Correction
from sequencer.record.sample_index import SampleIndex, overlap, stretches


@dataclass(frozen=True)
class Hole:
    """Excluded samples of one step, and what must be added to the running totals of those that follow."""

    step: int
    ids: range
    following: range
    charge_ah: float
    energy_wh: float


class _Sample(NamedTuple):
    time_s: float
    voltage_v: float
    current_a: float
    charge_ah: float
    energy_wh: float


_NOTHING = _Sample(0, 0, 0, 0, 0)
_SELECT = f"SELECT {', '.join(_Sample._fields)} FROM samples WHERE id BETWEEN ? AND ?"


def apply_exclusions(
    db: sqlite3.Connection, index: SampleIndex, steps: Sequence[StepResult], corrections: Iterable[Correction]
) -> tuple[tuple[StepResult, ...], tuple[Hole, ...]]:
    by_step: dict[int, list[range]] = {}
    for ids in _merged(index, corrections):
        for number in range(index.step(ids[0]), index.step(ids[-1]) + 1):
            if part := overlap(ids, index.of_step(number)):
                by_step.setdefault(number, []).append(part)
    results = {step.number: step for step in steps}
    all_holes: list[Hole] = []
    for number, parts in by_step.items():
        ids = index.of_step(number)
        counted = _counted(db, ids)
        holes = [
            Hole(number, part, range(part.stop, ids.stop), *_change(db, overlap(part, counted), counted))
            for part in parts
        ]
        all_holes += holes
        if number in results:
            results[number] = _recomputed(db, results[number], counted, holes)
            results[number] = _with_phases(db, index, results[number], holes)
    return tuple(results.values()), tuple(all_holes)


def _merged(index: SampleIndex, corrections: Iterable[Correction]) -> list[range]:
    found = (index.between(c.from_s, c.to_s) for c in corrections if c.kind == "exclude" and c.in_force)
    merged: list[range] = []
    for ids in sorted(filter(None, found), key=lambda ids: ids.start):
        if merged and ids.start <= merged[-1].stop:
            merged[-1] = range(merged[-1].start, max(ids.stop, merged[-1].stop))
        else:
            merged.append(ids)
    return merged


def _sample(db: sqlite3.Connection, sample: int) -> _Sample:
    return _Sample(*db.execute(_SELECT, (sample, sample)).fetchone())


def _counted(db: sqlite3.Connection, ids: range) -> range:
    """A step's samples without its follow-up, in which the totals stand still."""
    total_ah = _sample(db, ids[-1]).charge_ah
    if not total_ah:
        return ids
    query = "SELECT min(id) FROM samples WHERE id BETWEEN ? AND ? AND charge_ah >= ?"
    return range(ids.start, db.execute(query, (ids[0], ids[-1], total_ah)).fetchone()[0] + 1)


def _change(
    db: sqlite3.Connection, hole: range, counted: range, start: _Sample = _NOTHING
) -> tuple[float, float]:
    """`start` has the running totals as they stood when `counted` began."""
    if not hole or not _sample(db, counted[-1]).charge_ah:
        return 0.0, 0.0
    before = _sample(db, hole.start - 1) if hole.start > counted.start else start
    after = _sample(db, min(hole.stop, counted[-1]))
    charge_ah, energy_wh = before.charge_ah - after.charge_ah, before.energy_wh - after.energy_wh
    if hole.start > counted.start and hole.stop < counted.stop:
        hours = _running_s(db, hole.start - 1, hole.stop) / 3600
        charge_ah += sum(abs(end.current_a) for end in (before, after)) / 2 * hours
        energy_wh += sum(abs(end.current_a * end.voltage_v) for end in (before, after)) / 2 * hours
    return charge_ah, energy_wh


def _running_s(db: sqlite3.Connection, first: int, last: int) -> float:
    """The time between two samples, less interruptions: long silences in which nothing was counted."""
    query = "SELECT time_s, charge_ah FROM samples WHERE id BETWEEN ? AND ?"
    intervals = [(b[0] - a[0], b[1] > a[1]) for a, b in pairwise(db.execute(query, (first, last)))]
    usual_s = sorted(length_s for length_s, _ in intervals)[(len(intervals) - 1) // 2]
    return float(sum(length_s for length_s, flowed in intervals if flowed or length_s <= 5 * usual_s))


def _kept(counted: range, holes: list[Hole]) -> list[range]:
    return list(stretches(counted, (hole.ids for hole in holes), max(1, len(counted))))


def _recomputed(db: sqlite3.Connection, step: StepResult, counted: range, holes: list[Hole]) -> StepResult:
    kept = _kept(counted, holes)
    details = dict(step.details) | {"excluded_samples": sum(len(hole.ids) for hole in holes)}
    if not kept:
        return replace(step, charge_ah=0.0, energy_wh=0.0, start_v=None, end_v=None, details=details)
    return replace(
        step,
        charge_ah=max(0.0, step.charge_ah + sum(hole.charge_ah for hole in holes)),
        energy_wh=max(0.0, step.energy_wh + sum(hole.energy_wh for hole in holes)),
        start_v=step.start_v if kept[0][0] == counted[0] else _sample(db, kept[0][0]).voltage_v,
        end_v=step.end_v if kept[-1][-1] == counted[-1] else _sample(db, kept[-1][-1]).voltage_v,
        details=details | _extremes(db, step, counted, kept),
    )


def _with_phases(
    db: sqlite3.Connection, index: SampleIndex, step: StepResult, holes: list[Hole]
) -> StepResult:
    """Cycles and capacities come from a program's phases, and not from its totals."""
    if step.type != "program" or not step.details.get("phases"):
        return step
    details = dict(step.details)
    phases = details["phases"] = [dict(phase) for phase in details["phases"]]
    for phase in phases:
        ids = overlap(index.between(phase["start_s"], phase["end_s"]), index.of_step(step.number))
        phase["before_ah"] += sum(hole.charge_ah for hole in holes if hole.ids.start <= ids.start)
        if not (parts := [part for hole in holes if (part := overlap(hole.ids, ids))]):
            continue
        was_ah, kept = phase["charge_ah"], _kept(ids, holes)
        changes = [_change(db, part, ids, _sample(db, ids[0])) for part in parts]
        for key, change in zip(("charge_ah", "energy_wh"), zip(*changes, strict=True), strict=True):
            phase[key] = max(0.0, phase[key] + sum(change)) if kept else 0.0
        for key, end in (("start_v", 0), ("end_v", -1)):
            if kept and kept[end][end] != ids[end]:
                phase[key] = _sample(db, kept[end][end]).voltage_v
        total = "charged_ah" if phase["phase"] == "charging" else "discharged_ah"
        details[total] = max(0.0, details[total] + phase["charge_ah"] - was_ah)
    if whole := [phase for phase in phases if phase["phase"] == "discharging" and phase["whole"]]:
        details |= {"capacity_ah": whole[-1]["charge_ah"], "capacity_wh": whole[-1]["energy_wh"]}
    return replace(step, details=details)


def _extremes(db: sqlite3.Connection, step: StepResult, counted: range, kept: list[range]) -> dict[str, Any]:
    """The step's extremes, where they were those of an excluded sample."""

    def extreme(pick: Any, column: str, spans: list[range]) -> Any:
        query = f"SELECT {pick.__name__}({column}), time_s FROM samples WHERE id BETWEEN ? AND ?"
        found = (tuple(db.execute(query, (ids[0], ids[-1])).fetchone()) for ids in spans)
        return pick((row for row in found if row[0] is not None), default=(None, None))

    changed: dict[str, Any] = {}
    for key, pick, column in (
        ("min_temperature_c", min, "temperature_c"),
        ("max_temperature_c", max, "temperature_c"),
        ("peak_v", max, "voltage_v"),
    ):
        if step.details.get(key) is None:
            continue
        value, time_s = extreme(pick, column, kept)
        was_excluded = value != extreme(pick, column, [counted])[0]
        if was_excluded and (value is None or pick(value, step.details[key]) != value):
            changed[key] = value
            if key == "peak_v":
                changed["peak_s"] = time_s - step.start_s
    return changed
