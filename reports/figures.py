"""What to plot. `charts` draws a figure as a workbook's own chart, and `plots` as a picture."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, Literal, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reports import mode_tables, palette, run_tables, wording
from sequencer.record.reader import Leg, Run, StepResult

TimeAxis = Literal["auto", "s", "min", "h", "clock"]
Values = NDArray[np.float64]
T = TypeVar("T")

CHANNELS = {
    "voltage_v": ("Voltage (V)", palette.VOLTAGE),
    "current_a": ("Current (A)", palette.CURRENT),
    "temperature_c": ("Temperature (°C)", palette.TEMPERATURE),
}
# An axis with this label holds days since 1970, on the clock of the place where the run was made.
CLOCK = "Clock time"
_SECONDS_IN = {"s": 1, "min": 60, "h": 3600}
_LEAST_DEGREES = 4.0
_MOST_LINES = len(palette.LINES)


@dataclass(frozen=True)
class Line:
    name: str
    x: Values
    y: Values
    colour: str = palette.VOLTAGE
    dots: bool = False


@dataclass(frozen=True)
class Panel:
    y_label: str
    lines: Sequence[Line]
    from_zero: bool = False

    @property
    def y_limits(self) -> tuple[float, float]:
        values = np.concatenate([line.y for line in self.lines])
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        if self.from_zero:
            return min(0.0, low), 1.08 * high if high > 0 else 1.0
        # Never so close that the last digit's flicker fills the plot.
        least = (
            _LEAST_DEGREES if self.y_label == CHANNELS["temperature_c"][0] else max(-low, high) / 50 or 1.0
        )
        room = max((high - low) / 20, (least - (high - low)) / 2)
        return low - room, high + room


@dataclass(frozen=True)
class Figure:
    # For a file's name.
    key: str
    title: str
    x_label: str
    # One above the other, on the same x axis.
    panels: Sequence[Panel]
    note: str = ""
    whole_x: bool = False
    # The user's corrections, placed on the x axis: notes, and excluded ranges.
    marks: Sequence[tuple[float, str]] = ()
    gaps: Sequence[tuple[float, float]] = ()


@dataclass(frozen=True)
class TimeScale:
    label: str
    seconds: float
    offset: float = 0.0

    @classmethod
    def of(cls, axis: TimeAxis, span_s: float, start: datetime | None = None) -> "TimeScale":
        """Without a `start` there is no clock time, as when curves of different days are overlaid."""
        if axis == "clock" and start:
            return cls(CLOCK, 86400, (start.replace(tzinfo=None) - datetime(1970, 1, 1)).total_seconds())
        unit = axis if axis in _SECONDS_IN else "s" if span_s <= 300 else "min" if span_s <= 10800 else "h"
        return cls(f"Time ({unit})", _SECONDS_IN[unit])

    def __call__(self, time_s: Any) -> Any:
        return (time_s + self.offset) / self.seconds


def overview(run: Run, curve: pd.DataFrame, axis: TimeAxis) -> Figure | None:
    scale = TimeScale.of(axis, run.duration_s, run.started_at)
    return _against_time(run, curve, scale, "overview", "The whole run")


def leg_against_time(run: Run, leg: Leg, axis: TimeAxis) -> Figure | None:
    from_s = leg.steps[0].start_s
    last = _curve_of(run, leg.steps[-1], 8)
    if last.empty:
        return None
    curve = run.curve(from_s, last["time_s"].iloc[-1])
    own = curve[curve["step"].between(leg.steps[0].number, leg.steps[-1].number)]
    scale = TimeScale.of(axis, last["time_s"].iloc[-1] - from_s, run.started_at)
    if scale.label != CLOCK:
        scale = replace(scale, offset=-from_s)
    return _against_time(run, own, scale, "discharge", f"Discharge ({wording.leg_name(leg).lower()})")


def _curve_of(run: Run, step: StepResult, points: int) -> pd.DataFrame:
    """One charge or discharge of a charger's program is only a stretch of its step."""
    if "before_ah" not in step.details:
        return run.curve(step=step.number, points=points)
    curve = run.curve(step.start_s, step.details["end_s"], step=step.number, points=points)
    return curve.assign(charge_ah=curve["charge_ah"] - step.details["before_ah"])


def _against_time(run: Run, curve: pd.DataFrame, scale: TimeScale, key: str, title: str) -> Figure | None:
    if curve.empty:
        return None
    time_s = curve["time_s"].to_numpy()
    panels = [
        Panel(label, [Line(label, scale(time_s), curve[column].to_numpy(), colour, dots=len(curve) == 1)])
        for column, (label, colour) in CHANNELS.items()
        if curve[column].notna().any()
    ]
    near = [c for c in run.corrections if c.in_force and c.to_s >= time_s[0] and c.from_s <= time_s[-1]]
    return Figure(
        key,
        title,
        scale.label,
        panels,
        wording.thinning(len(curve), curve.attrs["samples"]) if curve.attrs["thinned"] else "",
        marks=[(scale(c.from_s), c.text) for c in near if c.kind == "annotate"],
        gaps=[(scale(c.from_s), scale(c.to_s)) for c in near if c.kind == "exclude"],
    )


def overlay(
    legs: Sequence[tuple[str, Run, Leg]], key: str, title: str, axis: TimeAxis | None = None
) -> Figure | None:
    """Each named leg's voltage from its own start: against time, or without an `axis`, against charge."""
    scale = TimeScale.of(axis, max((leg.duration_s for *_, leg in legs), default=0)) if axis else None
    lines, samples = [], 0
    for (name, run, leg), colour in zip(legs, colours(len(legs)), strict=True):
        xs, ys, before_s, before_ah = [], [], 0.0, 0.0
        for step in leg.steps:
            curve = _curve_of(run, step, max(16, 600 // len(leg.steps)))
            samples += curve.attrs["samples"]
            # The recovery after the output went off is no part of the curve.
            curve = curve[curve["charge_ah"].shift(fill_value=-1) < curve["charge_ah"].max()]
            elapsed_s = before_s + curve["time_s"] - step.start_s
            xs.append(scale(elapsed_s) if scale else before_ah + curve["charge_ah"])
            ys.append(curve["voltage_v"])
            before_s, before_ah = before_s + step.duration_s, before_ah + step.charge_ah
        if sum(map(len, xs)):
            lines.append(Line(name, np.concatenate(xs), np.concatenate(ys), colour))
    if not lines:
        return None
    note = wording.thinning(sum(len(line.x) for line in lines), samples)
    return Figure(key, title, scale.label if scale else "Charge (Ah)", [Panel("Voltage (V)", lines)], note)


def legs_overlaid(run: Run, legs: Sequence[Leg], what: str) -> Figure | None:
    # Cycles come first, so that each has one colour among the charges and among the discharges.
    chosen = sorted(spread(legs, _MOST_LINES), key=lambda leg: leg.cycle is None)
    title = f"{what} curves" if len(legs) > 1 else f"{what} curve"
    figure = overlay([(wording.leg_name(leg), run, leg) for leg in chosen], f"{what.lower()}-curves", title)
    if figure and len(chosen) < len(legs):
        return replace(figure, note=f"{len(chosen)} of {len(legs)} curves are shown. {figure.note}".strip())
    return figure


def capacity_by_cycle(run: Run) -> Figure | None:
    whole = [cycle for cycle in run.cycles if cycle.whole and cycle.capacity_ah]
    if len(whole) < 2:
        return None
    points = [(cycle.cycle, cycle.capacity_ah) for cycle in whole]
    panel = Panel("Capacity (Ah)", [_line("Capacity", points, dots=len(whole) <= 60)])
    note = "Cycles that were cut short are left out." if not all(c.whole for c in run.cycles) else ""
    return Figure("capacity", "Capacity by cycle", "Cycle", [panel], note, whole_x=True)


def resistance_by_soc(steps: Sequence[StepResult]) -> Figure | None:
    measured = spread([step for step in steps if step.details.get("resistance_by_soc")], _MOST_LINES)
    lines = []
    for step, colour in zip(measured, palette.LINES, strict=False):
        found = [(p.get("soc"), p.get("resistance_ohm")) for p in step.details["resistance_by_soc"]]
        if points := [(100 * soc, 1000 * ohms) for soc, ohms in found if None not in (soc, ohms)]:
            lines.append(_line(f"Step {step.number}", points, colour, dots=True))
    panels = [Panel("Resistance (mΩ)", lines, from_zero=True)]
    title = "Resistance against state of charge"
    return Figure("resistance", title, "State of charge (%)", panels) if lines else None


def sweep_curves(run: Run) -> Figure | None:
    lit = [step for step in mode_tables.sweeps(run) if step.details.get("curve")]
    if not lit:
        return None
    best = max(lit, key=lambda step: step.details.get("pmp_w") or 0)
    chosen = sorted({s.number: s for s in (*spread(lit, 5), best)}.values(), key=lambda step: step.number)
    currents, powers = [], []
    for step, colour in zip(chosen, palette.LINES, strict=False):
        name = f"{run_tables.clock(run, step.start_s):%H:%M} (step {step.number})" if lit[1:] else "Sweep"
        current = _line(name, sorted(point[:2] for point in step.details["curve"]), colour)
        currents.append(current)
        powers.append(replace(current, y=current.x * current.y))
    volts, amps, watts = (best.details.get(key) for key in ("vmp_v", "imp_a", "pmp_w"))
    if volts and amps and watts:
        name = f"Maximum: {watts:.4g} W at {volts:.4g} V, {amps:.4g} A"
        currents.append(_line(name, [(volts, amps)], palette.RED, dots=True))
        powers.append(_line(name, [(volts, watts)], palette.RED, dots=True))
    panels = [Panel("Current (A)", currents, from_zero=True), Panel("Power (W)", powers, from_zero=True)]
    note = f"{len(chosen)} of {len(lit)} sweeps are shown." if len(chosen) < len(lit) else ""
    return Figure("sweeps", "I-V and P-V curves", "Voltage (V)", panels, note)


def power_through_the_day(run: Run, axis: TimeAxis) -> Figure | None:
    scale = TimeScale.of(axis, run.duration_s, run.started_at)
    points = [(scale(step.start_s), step.details.get("pmp_w") or 0) for step in mode_tables.sweeps(run)]
    if len(points) < 2:
        return None
    panel = Panel("Power (W)", [_line("Maximum power", points, dots=len(points) <= 60)], from_zero=True)
    return Figure("power", "Maximum power of each sweep", scale.label, [panel])


def cell_voltages(run: Run, axis: TimeAxis) -> Figure | None:
    if not run.cell_sample_count or (curves := run.cell_curves(300)).empty:
        return None
    scale = TimeScale.of(axis, run.duration_s, run.started_at)
    cells = curves.groupby("cell")
    lines = [
        Line(f"Cell {cell}", scale(own["time_s"].to_numpy()), own["voltage_v"].to_numpy(), colour)
        for (cell, own), colour in zip(cells, colours(len(cells)), strict=True)
    ]
    note = wording.thinning(len(curves), curves.attrs["samples"])
    return Figure("cells", "Cell voltages", scale.label, [Panel("Voltage (V)", lines)], note)


def spread(items: Sequence[T], most: int) -> list[T]:
    """The first, the last, and others evenly between."""
    if len(items) <= most:
        return list(items)
    return [items[round(n * (len(items) - 1) / (most - 1))] for n in range(most)]


def colours(count: int) -> list[str]:
    return [palette.LINES[n % len(palette.LINES)] for n in range(count)]


def _line(
    name: str, points: Sequence[Sequence[float]], colour: str = palette.VOLTAGE, *, dots: bool = False
) -> Line:
    x, y = np.array(points, dtype=np.float64).T
    return Line(name, x, y, colour, dots)
