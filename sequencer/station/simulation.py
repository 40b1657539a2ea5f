"""Feeds the engine from a model, in virtual time. Ticks on which nothing can change are skipped."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from random import Random
from typing import TYPE_CHECKING

from devices.models.pack import Pack
from devices.models.source import OFF as NO_DRIVE
from devices.models.source import Drive, Source, operating_point
from sequencer.engine.engine import Engine
from sequencer.engine.results import Cell
from sequencer.engine.signals import TICKS_PER_S, Output, Sample
from sequencer.station.sources import ModelOptions, make_source
from sequencer.workflow.plan import Plan
from sequencer.workflow.rig import Rig

if TYPE_CHECKING:
    from sequencer.station.simulated_charger import SimulatedCharger

# A workflow may have no end. At one reading a second this is 35 days.
MAX_READINGS = 3_000_000
_READINGS_PER_BATCH = 5000
# What one reading suggests, the next confirms as soon as a real instrument would.
_CONFIRM_TICKS = 25
_NOISE_V, _NOISE_A, _NOISE_C = 0.0004, 0.0004, 0.03
_NOISE_DRAWS = 10_007
# What a probe reads on a source that has no thermal model.
_ROOM_C = 22.0


def source_for(plan: Plan, options: ModelOptions) -> Source:
    rig, steps = plan.setup.rig, plan.step_plans()
    written = [key for step in steps for key in step.places]
    written += [key for key, limit in plan.setup.limits.items() if limit.place]
    by_cell = bool(rig.bench and rig.cell_range_v) or any(
        "cell" in key or key == "balance" for key in written
    )
    usual = (
        "panel" if plan.setup.battery is None and any(step.kind.TYPE == "solar" for step in steps) else None
    )
    source = options.source or plan.simulate_on or usual
    return make_source(plan.setup.battery, replace(options, source=source), by_cell=by_cell)


def simulate(engine: Engine, source: Source, period_s: float = 1.0, seed: int = 0) -> Iterator[None]:
    """Yields now and then, for the journal to be emptied."""
    rig = engine.setup.rig
    gauss = Random(seed).gauss
    # Drawing each anew would take a fifth of the time. The count is prime, so the pattern shifts among the readings.
    noise = itertools.cycle(gauss(0.0, 1.0) for _ in range(_NOISE_DRAWS)).__next__
    per_volt, per_amp = 1 / rig.voltage_step_v, 1 / rig.current_step_a
    per_degree = 1 / rig.temperature_step_c if rig.temperature_step_c else None
    period = max(1, round(period_s * TICKS_PER_S))
    pack = source if isinstance(source, Pack) else None
    output, drive, applied_s = engine.output, NO_DRIVE, 0.0
    bypass_since_s: dict[int, float] = {}
    charger: SimulatedCharger | None = None
    tick = 0
    for count in range(1, MAX_READINGS + 1):
        now_s = tick / TICKS_PER_S
        voltage_v, current_a = operating_point(source, drive)
        temperature_c = source.temperature_c
        sample = Sample(
            now_s,
            round((voltage_v + noise() * _NOISE_V) * per_volt) / per_volt,
            round((current_a + noise() * _NOISE_A) * per_amp) / per_amp if current_a else 0.0,
            round(((temperature_c or _ROOM_C) + noise() * _NOISE_C) * per_degree) / per_degree
            if per_degree
            else None,
            output.epoch,
            applied_s,
        )
        if pack:
            sample = sample._replace(cells=_cells(pack, current_a, now_s, bypass_since_s))
        wanted = engine.tick(now_s, charger.describe(sample) if charger else sample)
        if engine.status is not None:
            return
        ticks = min(period, _CONFIRM_TICKS) if engine.in_doubt else period
        if wanted is not output:
            if wanted.epoch != output.epoch:
                # Readings on both sides of an edge keep the trapezoid rule exact.
                ticks, applied_s = 1, now_s
                charger = _start_charger(engine, source) if wanted.role == "charger" else None
            if pack and wanted.bypass != output.bypass:
                pack.bypass(wanted.bypass)
                bypass_since_s = {cell: bypass_since_s.get(cell, now_s) for cell in wanted.bypass}
            output, drive = wanted, _drive(wanted, rig)
            current_a = operating_point(source, drive)[1]
        if (until_deadline := engine.deadline_s * TICKS_PER_S - tick) < ticks:
            ticks = max(1, math.ceil(until_deadline - 1e-4))
        if charger:
            drive, ticks = charger.advance(tick, ticks)
            current_a = operating_point(source, drive)[1]
        source.step(current_a, ticks / TICKS_PER_S)
        tick += ticks
        if count % _READINGS_PER_BATCH == 0:
            yield
    engine.stop(
        f"the simulation had not ended after {MAX_READINGS:,} readings. "
        "Give the loop an end, or a longer --sample-period."
    )


def _start_charger(engine: Engine, source: Source) -> "SimulatedCharger | None":
    # Few simulations need the charger's driver, and all should start fast.
    from sequencer.station.simulated_charger import SimulatedCharger

    return SimulatedCharger.start(engine, source)


def _drive(output: Output, rig: Rig) -> Drive:
    if output.role == "supply":
        return Drive("supply", output.value, output.voltage_v)
    if output.role == "load" and rig.load:
        return Drive(output.mode, output.value, rig.load.min_voltage_v)
    return NO_DRIVE


def _cells(pack: Pack, current_a: float, now_s: float, bypass_since_s: dict[int, float]) -> tuple[Cell, ...]:
    return tuple(
        Cell(
            round(voltage_v, 3),
            round(temperature_c, 1),
            n in bypass_since_s,
            now_s - bypass_since_s.get(n, now_s),
        )
        for n, (voltage_v, temperature_c) in enumerate(
            zip(pack.cell_voltages(current_a), pack.cell_temperatures(), strict=True), 1
        )
    )
