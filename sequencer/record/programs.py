"""A charger's program is recorded as one step. Capacities and cycles need its charges and discharges apart."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from sequencer.engine.results import StepResult


def split_programs(steps: Sequence[StepResult]) -> list[StepResult]:
    """A cycle is a discharge and the charge that refills it.

    In a run with no loop, the charger's own passes number the cycles. In a loop, only the last pass counts.
    """
    has_loops = any(step.cycle is not None for step in steps)
    split: list[StepResult] = []
    passes = 0
    for step in steps:
        if step.type != "program" or not step.details.get("phases"):
            split.append(step)
            continue
        parts = [_part(step, phase) for phase in step.details["phases"]]
        discharges = [index for index, part in enumerate(parts) if part.direction < 0]
        for index, part in enumerate(parts):
            cycle = None
            if has_loops or step.direction:
                cycle = step.cycle if index >= max(discharges, default=0) else None
            elif discharges and index >= discharges[0]:
                passes += part.direction < 0
                cycle = passes
            split.append(replace(part, cycle=cycle))
    return split


def _part(step: StepResult, phase: Mapping[str, Any]) -> StepResult:
    charging = phase["phase"] == "charging"
    if phase["whole"]:
        end: str | None = "done" if charging else "min_voltage"
    else:
        end = step.end if phase is step.details["phases"][-1] else "stopped"
    return replace(
        step,
        type="charge" if charging else "discharge",
        direction=1 if charging else -1,
        end=end,
        details={name: phase[name] for name in ("before_ah", "end_s")},
        **{
            name: phase[name]
            for name in ("start_s", "duration_s", "charge_ah", "energy_wh", "start_v", "end_v")
        },
    )
