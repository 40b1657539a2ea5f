"""Turns a log, or a file of I-V curves, into a run."""

import shutil
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass, replace
from itertools import islice, repeat
from pathlib import Path

from sequencer.engine.iv_curve import Point, analyse
from sequencer.engine.results import Event, Row, StepResult
from sequencer.record.logs.curves import curves_from, holds_curves
from sequencer.record.logs.log import Log, LogOptions, Notes
from sequencer.record.logs.reader import log_from, open_table
from sequencer.record.logs.steps import split_steps
from sequencer.record.logs.totals import sum_step
from sequencer.record.schema import RunInfo
from sequencer.record.writer import RunWriter
from sequencer.workflow.problems import InputError, Place
from sequencer.workflow.units import amps

_TYPES = {1: "charge", 0: "wait", -1: "discharge"}
_BATCH_ROWS = 20_000

_Steps = Iterable[tuple[StepResult, Iterable[Row]]]


@dataclass(frozen=True)
class Imported:
    folder: Path
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def import_log(path: Path, options: LogOptions, info: RunInfo, out: Path) -> Imported:
    """`info` is the run's; its start gives way to the log's own. Raises InputError, and then stores nothing."""
    try:
        table, notes = open_table(path, options), Notes()
        if holds_curves(table, options):
            return _new_run(_curve_steps(curves_from(table, options, notes)), notes, info, out)
        log = log_from(table, options)
        del table
        return store_log(log, info, out)
    except MemoryError:
        cause = "is too long for this computer's memory. Split it, or import it on a larger computer."
        raise InputError(cause, Place(str(path))) from None


def store_log(log: Log, info: RunInfo, out: Path) -> Imported:
    """Splits the log into steps, and makes a run of it."""
    notes = Notes(list(log.notes), list(log.warnings))
    if log.started_at:
        info = replace(info, started_at=log.started_at)
    else:
        notes.say("The run is dated by the time of this import, for want of a start in the log.")
    return _new_run(_log_steps(log, notes), notes, info, out)


def _new_run(steps: _Steps, notes: Notes, info: RunInfo, out: Path) -> Imported:
    writer = RunWriter.create(out, info, durable=False)
    try:
        with closing(writer):
            _store(writer, steps, notes)
    except BaseException as error:
        shutil.rmtree(writer.folder, ignore_errors=True)
        if isinstance(error, sqlite3.Error):
            cause = f"the run cannot be stored ({error}). Make room, or choose another folder with --out."
            raise InputError(cause, Place(str(out))) from None
        raise
    return Imported(writer.folder, tuple(notes.said), tuple(notes.warnings))


def _store(writer: RunWriter, steps: _Steps, notes: Notes) -> None:
    results: list[StepResult] = []

    def every_row() -> Iterator[Row]:
        for result, rows in steps:
            results.append(result)
            yield from rows

    remaining = every_row()
    while batch := list(islice(remaining, _BATCH_ROWS)):
        writer.write(rows=batch)
    events = [
        Event(0.0, "log_note", note, "warning" if note in notes.warnings else "info") for note in notes.said
    ]
    writer.write(steps=results, events=events, info={"status": "completed"})


def _log_steps(log: Log, notes: Notes) -> Iterator[tuple[StepResult, Iterable[Row]]]:
    steps, by_counter = split_steps(log), 0
    for number, step in enumerate(steps, 1):
        start, stop, direction = step.rows
        totals = sum_step(log, step)
        by_counter += totals.by_counter
        time_s, voltage_v, current_a = (
            each[start:stop] for each in (log.time_s, log.voltage_v, log.current_a)
        )
        temperature_c = log.temperature_c[start:stop] if log.temperature_c else [None] * (stop - start)
        rows = map(
            Row,
            time_s,
            repeat(number),
            voltage_v,
            current_a,
            temperature_c,
            totals.charge_ah,
            totals.energy_wh,
        )
        known_c = [value for value in temperature_c if value is not None]
        details = {"min_temperature_c": min(known_c), "max_temperature_c": max(known_c)} if known_c else {}
        if direction > 0:
            peak = voltage_v.index(max(voltage_v))
            details |= {"peak_v": voltage_v[peak], "peak_s": round(time_s[peak] - step.start_s, 6)}
        duration_s = round(step.end_s - step.start_s, 6)
        mean_a = totals.charge_ah[-1] * 3600 / duration_s if duration_s else 0.0
        result = StepResult(
            number,
            _TYPES[direction],
            name=None,
            cycle=step.cycle,
            direction=direction,
            start_s=step.start_s,
            settings=f"{amps(float(f'{mean_a:.3g}'))} on average" if mean_a else "",
            end="end_of_log" if number == len(steps) else "done",
            duration_s=duration_s,
            charge_ah=totals.charge_ah[-1],
            energy_wh=totals.energy_wh[-1],
            start_v=voltage_v[0],
            end_v=voltage_v[-1],
            details=details,
        )
        yield result, rows
    if by_counter:
        notes.say(
            f"In {by_counter} of the steps the rows are too few or too coarse to fix the charge, "
            "and the instrument's counter settled it."
        )


def _curve_steps(curves: Sequence[Sequence[Point]]) -> Iterator[tuple[StepResult, Iterable[Row]]]:
    """A curve has no times, so its points are stored a second apart, and it moves no charge."""
    start_s = 0.0
    for number, curve in enumerate(curves, 1):
        figures = analyse(curve)
        remark = f"{figures.pmp_w:.4g} W at {figures.vmp_v:.4g} V"
        result = StepResult(
            number,
            "solar",
            name=None,
            cycle=None,
            direction=-1,
            start_s=start_s,
            settings=f"{len(curve)} points",
            end="done",
            duration_s=len(curve) - 1.0,
            start_v=curve[0][0],
            end_v=curve[-1][0],
            details=asdict(figures) | {"remark": remark, "curve": [list(point) for point in curve]},
        )
        yield result, [Row(start_s + n, number, v, 0.0 - a, None, 0.0, 0.0) for n, (v, a) in enumerate(curve)]
        start_s += len(curve)
