"""A run's samples one at a time, each with its step."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from sequencer.engine.results import Cell, StepResult
from sequencer.record.reader import Run

_SAMPLE = ["time_s", "step", "voltage_v", "current_a", "temperature_c", "charge_ah", "energy_wh"]
_CELL = ["time_s", "cell", "voltage_v", "temperature_c", "bypassed", "bypass_s"]


class Sample(NamedTuple):
    time_s: float
    step: StepResult
    voltage_v: float
    current_a: float
    temperature_c: float | None
    charge_ah: float
    energy_wh: float

    @property
    def step_time_s(self) -> float:
        return max(0.0, self.time_s - self.step.start_s)


def samples(run: Run, *, raw: bool) -> Iterator[Sample]:
    steps = {step.number: step for step in (run.raw_steps if raw else run.steps)}
    for chunk in run.sample_chunks(raw=raw):
        for time_s, number, volts, amps, celsius, ah, wh in chunk[_SAMPLE].itertuples(index=False, name=None):
            if number not in steps:
                # The run was aborted before its first step began.
                steps[number] = StepResult(number, "", None, None, 0, time_s)
            yield Sample(time_s, steps[number], volts, amps, _known(celsius), ah, wh)


def cell_rounds(run: Run, *, raw: bool) -> Iterator[tuple[float, list[Cell]]]:
    """Each time that the cell monitor was read, and its cells in order."""
    round_s = 0.0
    cells: list[Cell] = []
    for chunk in run.cell_sample_chunks(raw=raw):
        for time_s, number, volts, celsius, bypassed, bypass_s in chunk[_CELL].itertuples(
            index=False, name=None
        ):
            if number == 1 and cells:
                yield round_s, cells
                cells = []
            round_s = time_s
            cells.append(Cell(volts, _known(celsius), bypassed, bypass_s))
    if cells:
        yield round_s, cells


def seconds(value: float) -> str:
    return f"{value:.6f}".rstrip("0").rstrip(".")


def reading(value: float | None) -> str:
    """With every digit that a meter has, and none that only floating point adds."""
    return "" if value is None else f"{value + 0.0:.10g}"


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value
