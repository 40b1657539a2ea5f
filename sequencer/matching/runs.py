"""Modules from recorded runs. Of several runs of one serial, the newest that has a figure gives it."""

from collections.abc import Iterable
from statistics import linear_regression, median
from typing import NamedTuple

from sequencer.engine.results import StepResult
from sequencer.matching.module import Module, SelfDischarge
from sequencer.record.programs import split_programs
from sequencer.record.reader import Run

_SHORTEST_STAND_S = 12 * 3600
_CUT_SHORT = (None, "skipped", "aborted", "stopped")
_ON_VOLTAGE = ("min_voltage", "min_cell_voltage", "drop_threshold_voltage")
# A foreign log does not say why a step ended. Those that end this near its lowest voltage count as whole.
_NEAR_LOWEST = 1.03
_SAME_RATE = 1.25


class _Capacity(NamedTuple):
    charge_ah: float
    current_a: float
    named: bool
    from_full: bool
    end: str | None


def modules_from_runs(runs: Iterable[Run]) -> tuple[list[Module], list[str]]:
    """The modules, and notes on what makes their figures less certain."""
    by_serial: dict[str, list[Run]] = {}
    doubts: dict[str, list[str]] = {}
    ordered = sorted(runs, key=lambda run: (run.started_at, run.folder.name))
    all_are_trials = all(map(_is_trial, ordered))
    for run in ordered:
        if _is_trial(run) and not all_are_trials:
            doubts.setdefault("Simulations and replays with no serial were left out", []).append(
                run.folder.name
            )
            continue
        if not (serial := run.info.label.serial.strip()):
            serial = run.folder.resolve().name
            doubts.setdefault("These runs have no serial, so their folders name them", []).append(serial)
        by_serial.setdefault(serial, []).append(run)
    modules, currents_a = [], {}
    for serial, own in by_serial.items():
        used = [run for run in own if not _is_simulated(run)] or own
        found = [capacity for run in used if (capacity := _capacity(run))]
        capacity = max(reversed(found), key=lambda each: each.from_full, default=None)
        pulses = [step for run in used for step in run.steps if _measures_resistance(step)]
        sure = [step for step in pulses if not step.details.get("uncertain")] or pulses
        losses = [loss for run in used if (loss := _self_discharge(run))]
        for holds, doubt in (
            (len(used) < len(own), "Simulated runs were left out beside real ones for"),
            (
                capacity and not capacity.from_full,
                "No charge came before the discharge, so capacity may be low for",
            ),
            (
                sure and sure[-1].details.get("uncertain"),
                "The resistance is smaller than its uncertainty for",
            ),
            (
                capacity and capacity.end == "end_of_log",
                "The log ends with the discharge, so check that it is whole for",
            ),
            (any(run.info.status == "running" for run in used), "A run has not ended yet for"),
        ):
            if holds:
                doubts.setdefault(doubt, []).append(serial)
        if capacity:
            currents_a[serial] = capacity.current_a
        modules.append(
            Module(
                serial,
                capacity.charge_ah if capacity else None,
                sure[-1].details["resistance_ohm"] if sure else None,
                losses[-1] if losses else None,
                tuple(str(run.folder) for run in used),
                _is_simulated(used[0]),
            )
        )
    usual_a = median(currents_a.values()) if currents_a else 0.0
    if odd := [serial for serial, a in currents_a.items() if not a / _SAME_RATE <= usual_a <= a * _SAME_RATE]:
        doubts[f"Capacity depends on the current, which was not the usual {usual_a:.3g} A for"] = odd
    return modules, [f"{doubt}: {', '.join(serials)}." for doubt, serials in doubts.items()]


def _is_simulated(run: Run) -> bool:
    return run.simulated or run.info.injected


def _is_trial(run: Run) -> bool:
    """It tried a workflow out, as the demo does, and stands for no module on the shelf."""
    return (_is_simulated(run) or run.info.source == "replay") and not run.info.label.serial.strip()


def _measures_resistance(step: StepResult) -> bool:
    return step.type == "ir" and step.end not in _CUT_SHORT and (step.details.get("resistance_ohm") or 0) > 0


def _capacity(run: Run) -> _Capacity | None:
    steps = split_programs(run.steps)
    discharges = [s for s in steps if s.type == "discharge" or s.details.get("program") == "discharge"]
    lowest_v = min((step.end_v for step in discharges if step.end_v), default=0.0)
    chosen = set(map(id, discharges))
    found: list[_Capacity] = []
    taken_ah, charged = 0.0, False
    for step in steps:
        if id(step) not in chosen:
            if step.direction > 0 or step.type == "program":
                taken_ah, charged = 0.0, True
            continue
        # A discharge may come in parts, with rests or resistance tests between them.
        taken_ah += step.charge_ah
        if run.info.source == "import":
            on_voltage = step.end_v is not None and step.end_v <= lowest_v * _NEAR_LOWEST
        else:
            on_voltage = step.end in _ON_VOLTAGE or (step.type, step.end) == ("program", "done")
        if on_voltage:
            named = step.name == "capacity"
            current_a = step.charge_ah * 3600 / step.duration_s if step.duration_s else 0.0
            found.append(
                _Capacity(step.charge_ah if named else taken_ah, current_a, named, charged, step.end)
            )
    return max(reversed(found), key=lambda each: (each.named, each.from_full), default=None)


def _self_discharge(run: Run) -> SelfDischarge | None:
    stand, after_discharge = None, False
    for step in run.steps:
        # After a discharge the voltage recovers, which hides any loss.
        if step.type == "wait" and step.duration_s >= _SHORTEST_STAND_S and not after_discharge:
            stand = step
        elif step.direction and step.type != "ir":
            after_discharge = step.direction < 0
    if stand is None:
        return None
    # Its first half is mostly the battery settling from the charge.
    curve = run.curve(stand.start_s + stand.duration_s / 2, step=stand.number)
    if curve["time_s"].nunique() < 2:
        return None
    slope_v_per_s, _ = linear_regression(curve["time_s"].tolist(), curve["voltage_v"].tolist())
    # To 0.1 mV a day, beyond which there is only noise to find outliers in.
    return SelfDischarge(max(0.0, round(-slope_v_per_s * 1000 * 86400, 1)), "mV/day")
