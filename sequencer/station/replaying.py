"""Feeds the engine from a recorded log, open loop: what the engine wants changes nothing."""

import math
from collections.abc import Iterator
from itertools import pairwise

from sequencer.engine.engine import Engine
from sequencer.engine.signals import TICKS_PER_S, Sample
from sequencer.record.logs import Log
from sequencer.workflow.rig import Rig

_ROWS_PER_BATCH = 5000


def rig_for(log: Log) -> Rig:
    temperatures = [value for value in log.temperature_c or () if value is not None]
    return Rig(
        use="replay",
        voltage_step_v=_resolution(list(log.voltage_v), Rig.voltage_step_v),
        temperature_step_c=_resolution(temperatures, 0.1) if temperatures else None,
        cell_range_v=None,
        can_balance=False,
    )


def replay(engine: Engine, log: Log) -> Iterator[None]:
    """Yields now and then, for the journal to be emptied."""
    epoch, applied_s = 0, 0.0

    def tick(now_s: float, sample: Sample | None = None) -> None:
        nonlocal epoch, applied_s
        if engine.tick(now_s, sample).epoch != epoch:
            epoch, applied_s = engine.output.epoch, now_s

    for index, time_s in enumerate(log.time_s):
        while engine.status is None and engine.deadline_s < time_s:
            due_s = (
                math.ceil(max(engine.deadline_s * TICKS_PER_S - 1e-4, engine.now_s * TICKS_PER_S + 0.5))
                / TICKS_PER_S
            )
            if due_s >= time_s - 1e-9:
                break
            tick(due_s)
        if engine.status is not None:
            return
        temperature_c = log.temperature_c[index] if log.temperature_c else None
        tick(
            time_s,
            Sample(time_s, log.voltage_v[index], log.current_a[index], temperature_c, epoch, applied_s),
        )
        if index % _ROWS_PER_BATCH == 0:
            yield
    engine.end_of_log()


def _resolution(values: list[float], otherwise: float) -> float:
    """The smallest step between values, where there are enough of them to tell."""
    levels = sorted(set(values))
    steps = [high - low for low, high in pairwise(levels)]
    return max(round(min(steps), 6), 1e-6) if len(steps) >= 2 and len(values) > 2 * len(levels) else otherwise
