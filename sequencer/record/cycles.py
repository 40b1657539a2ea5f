"""Capacity, efficiency and gain by cycle, from the steps' results."""

from collections.abc import Sequence
from dataclasses import dataclass

from sequencer.engine.results import StepResult
from sequencer.record.programs import split_programs

_CUT_SHORT = (None, "skipped", "aborted", "stopped", "end_of_log")


@dataclass(frozen=True)
class CycleResult:
    cycle: int
    charge_ah: float
    charge_wh: float
    # What the cycle's discharges gave.
    capacity_ah: float
    energy_wh: float
    # False if a charge or discharge was cut short, so that these figures are no measure of the battery.
    whole: bool
    # Shares: out over in, and the capacity's growth since the cycle before.
    charge_efficiency: float | None
    energy_efficiency: float | None
    gain: float | None


def summarise_cycles(steps: Sequence[StepResult]) -> tuple[CycleResult, ...]:
    by_cycle: dict[int, list[StepResult]] = {}
    for step in split_programs(steps):
        if step.cycle is not None and step.direction and step.type != "solar":
            by_cycle.setdefault(step.cycle, []).append(step)
    cycles: list[CycleResult] = []
    for number, members in by_cycle.items():
        charges = [step for step in members if step.direction > 0]
        discharges = [step for step in members if step.direction < 0]
        in_ah, in_wh = sum(s.charge_ah for s in charges), sum(s.energy_wh for s in charges)
        out_ah, out_wh = sum(s.charge_ah for s in discharges), sum(s.energy_wh for s in discharges)
        whole = all(step.end not in _CUT_SHORT for step in members)
        measured = whole and out_ah > 0
        # A cycle that gives clearly more than it took drew on charge from before it, and has no efficiency.
        balanced = measured and out_ah <= 1.1 * in_ah
        before_ah = cycles[-1].capacity_ah if cycles and cycles[-1].whole else 0.0
        cycles.append(
            CycleResult(
                number,
                in_ah,
                in_wh,
                out_ah,
                out_wh,
                whole,
                out_ah / in_ah if balanced else None,
                out_wh / in_wh if balanced and in_wh else None,
                out_ah / before_ah - 1 if measured and before_ah else None,
            )
        )
    return tuple(cycles)


@dataclass(frozen=True)
class Leg:
    """The discharges of one cycle, or its charges; outside a loop, one step. Pulses and sweeps are no legs."""

    steps: tuple[StepResult, ...]
    cycle: int | None
    charge_ah: float
    energy_wh: float
    duration_s: float
    whole: bool
    mean_v: float | None
    mean_a: float | None
    max_temperature_c: float | None
    share_of_rated: float | None


def find_legs(steps: Sequence[StepResult], direction: int, rated_ah: float | None) -> tuple[Leg, ...]:
    groups: dict[tuple[str, int], list[StepResult]] = {}
    for index, step in enumerate(split_programs(steps)):
        if step.direction == direction and step.type not in ("ir", "solar"):
            key = ("step", index) if step.cycle is None else ("cycle", step.cycle)
            groups.setdefault(key, []).append(step)
    return tuple(_leg(members, rated_ah) for members in groups.values())


def _leg(steps: list[StepResult], rated_ah: float | None) -> Leg:
    charge_ah, energy_wh = sum(s.charge_ah for s in steps), sum(s.energy_wh for s in steps)
    duration_s = sum(step.duration_s for step in steps)
    temperatures = (step.details.get("max_temperature_c") for step in steps)
    return Leg(
        tuple(steps),
        steps[0].cycle,
        charge_ah,
        energy_wh,
        duration_s,
        whole=all(step.end not in _CUT_SHORT for step in steps),
        mean_v=energy_wh / charge_ah if charge_ah else None,
        mean_a=charge_ah * 3600 / duration_s if duration_s else None,
        max_temperature_c=max((value for value in temperatures if value is not None), default=None),
        share_of_rated=charge_ah / rated_ah if rated_ah else None,
    )
