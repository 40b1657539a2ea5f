"""Starts a run's record, and keeps it for a run in virtual time."""

import sqlite3
from collections.abc import Callable, Iterable
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sequencer.engine.engine import Engine
from sequencer.engine.journal import Batch
from sequencer.record.schema import Label, RunInfo, Source
from sequencer.record.writer import RunWriter, now_iso
from sequencer.station.simulation import simulate, source_for
from sequencer.station.sources import ModelOptions
from sequencer.version import VERSION
from sequencer.workflow.outline import shown_limits, step_lines
from sequencer.workflow.plan import Plan
from sequencer.workflow.problems import InputError, Place

if TYPE_CHECKING:
    from sequencer.station.bench import Bench


def describe_plan(plan: Plan) -> dict[str, Any]:
    """The fields of RunInfo that come from the plan."""
    battery = plan.setup.battery
    return {
        "name": plan.name,
        "chemistry": battery and battery.chemistry.name,
        "cells": battery and battery.cells,
        "capacity_ah": battery and battery.capacity_ah,
        "params": {param.name: param.value for param in plan.params},
        "limits": shown_limits(plan),
        "plan": tuple(step_lines(plan)),
        "recipe": asdict(plan.recipe),
    }


def new_info(plan: Plan, source: Source, label: Label, **more: Any) -> RunInfo:
    fields: dict[str, Any] = {"source": source, "started_at": now_iso(), "software": VERSION, "label": label}
    return RunInfo(**fields | describe_plan(plan) | more)


def started_unix_s(info: RunInfo) -> float:
    return datetime.fromisoformat(info.started_at).timestamp()


def record_virtual(
    plan: Plan,
    info: RunInfo,
    out: Path,
    feed: Callable[[Engine], Iterable[None]],
    *,
    record_period_s: float = 0.0,
    notes: Iterable[str] = (),
    show: Callable[[Engine, Batch], None] = lambda engine, batch: None,
) -> Path:
    """Runs `feed` to its end, or to Ctrl-C, and gives the run's folder."""
    engine = Engine(plan, started_unix_s=started_unix_s(info), record_period_s=record_period_s)
    for note in notes:
        engine.tell("note", note)
    writer = RunWriter.create(out, info, durable=False)

    def flush() -> None:
        batch = engine.journal.take()
        ending = {"status": engine.status, "reason": engine.reason} if engine.status else None
        writer.write(rows=batch.rows, events=batch.events, steps=batch.steps, info=ending)
        show(engine, batch)

    try:
        try:
            for _ in feed(engine):
                flush()
        except KeyboardInterrupt:
            engine.stop("the operator pressed Ctrl-C.")
        flush()
    except sqlite3.Error as error:
        raise InputError(
            f"the run could not be stored ({error}). Free some space, or use --out.", Place(str(out))
        ) from None
    finally:
        writer.close()
    return writer.folder


def record_simulation(
    plan: Plan,
    label: Label,
    out: Path,
    options: ModelOptions,
    period_s: float = 1.0,
    bench: "Bench | None" = None,
    show: Callable[[Engine, Batch], None] = lambda engine, batch: None,
) -> Path:
    source = source_for(plan, options)
    info = new_info(plan, "simulate", label, bench_text=bench and bench.public_text)
    return record_virtual(
        plan, info, out, lambda engine: simulate(engine, source, period_s, options.seed), show=show
    )
