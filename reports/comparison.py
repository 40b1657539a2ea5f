"""Runs or cycles side by side: their curves overlaid, and a table that points out the weakest."""

from collections import Counter
from collections.abc import Container, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from reports import figures, mode_tables, palette, wording
from reports.figures import Figure, TimeAxis
from reports.table import DURATION, PERCENT, TENTHS, VOLTS, Column, Table, decimals_for
from sequencer.record.reader import InputError, Leg, Place, Run

_MOST_CURVES = 40


@dataclass(frozen=True)
class Entry:
    name: str
    run: Run
    leg: Leg

    @property
    def is_measure(self) -> bool:
        """Not if it was cut short. Another program's log, though, usually ends because its test did."""
        return self.leg.whole or self.run.info.source == "import"

    @property
    def resistance_ohm(self) -> float | None:
        """The last measurement in the leg's cycle, or else the last outside any cycle."""
        tests = mode_tables.pulse_tests(self.run)
        near = [s for s in tests if s.cycle == self.leg.cycle] or [s for s in tests if s.cycle is None]
        return near[-1].details["resistance_ohm"] if near else None

    def as_json(self) -> dict[str, Any]:
        figures = {key: value for key, value in vars(self.leg).items() if key != "steps"}
        where = {"name": self.name, "run": str(self.run.folder), "steps": [s.number for s in self.leg.steps]}
        marks = [word.lower() for word in wording.notices(self.run)]
        return where | figures | {"resistance_ohm": self.resistance_ohm, "marks": marks}


def choose(
    runs: Sequence[Run], cycles: Container[int] | None = None, *, charges: bool = False
) -> list[Entry]:
    """Without `cycles`: every discharge of a single run, or the main one of each of several."""
    what = "charge" if charges else "discharge"
    names = [run.info.label.serial or wording.battery_name(run) for run in runs]
    repeated = {name for name, count in Counter(names).items() if count > 1}
    entries = []
    for run, name in zip(runs, names, strict=True):
        legs = list(run.charges if charges else run.discharges)
        if not legs:
            remedy = "Leave --charge out." if charges else "Leave it out, or compare charges with --charge."
            raise InputError(f"has no {what} to compare. {remedy}", Place(str(run.folder)))
        if cycles is not None:
            numbers = [leg.cycle for leg in legs if leg.cycle is not None]
            legs = [leg for leg in legs if leg.cycle is not None and leg.cycle in cycles]
            if not legs:
                has = f"Its cycles are {numbers[0]} to {numbers[-1]}." if numbers else "Leave --cycles out."
                raise InputError(f"has no {what} in those cycles. {has}", Place(str(run.folder)))
        elif len(runs) > 1:
            legs = [wording.main_leg(legs) or legs[0]]
        battery = name if name and name not in repeated else wording.folder_name(run)
        for leg in legs:
            own = wording.leg_name(leg)
            both = battery if cycles is None else f"{battery}, {own.lower()}"
            entries.append(Entry(own if len(runs) == 1 else both, run, leg))
    return entries


def overlay(entries: Sequence[Entry], axis: TimeAxis | None) -> Figure | None:
    """Against time, or without an `axis`, against charge."""
    shown = figures.spread(entries, _MOST_CURVES)
    if (weakest := _weakest(entries)) and not any(entry is weakest for entry in shown):
        shown[len(shown) // 2] = weakest
    title = "Charge curves" if entries[0].leg.steps[0].direction > 0 else "Discharge curves"
    title += f" ({len(shown)} of {len(entries)})" * (len(shown) < len(entries))
    return figures.overlay([(entry.name, entry.run, entry.leg) for entry in shown], "compare", title, axis)


def table(entries: Sequence[Entry]) -> Table:
    legs = [entry.leg for entry in entries]
    best_ah, weakest = max(leg.charge_ah for leg in legs), _weakest(entries)
    columns = [
        Column("Curve", 26),
        Column("Charge (Ah)", 11, decimals_for(leg.charge_ah for leg in legs)),
        Column("Of best", 10, PERCENT),
        Column("Energy (Wh)", 11, decimals_for((leg.energy_wh for leg in legs), 2)),
        Column("Time", 11, DURATION),
        Column("Mean (A)", 10, decimals_for(leg.mean_a for leg in legs)),
        Column("Mean (V)", 10, VOLTS),
        Column("End (V)", 10, VOLTS),
        Column("Max (°C)", 9, TENTHS),
        Column("IR (mΩ)", 9, "0.00"),
        Column("Why it ended", 30),
        Column("Remarks", 22),
    ]
    rows, fills = [], {}
    for number, (entry, leg) in enumerate(zip(entries, legs, strict=True)):
        finding = "lowest" if entry is weakest else "" if entry.is_measure else "cut short"
        if finding:
            fills[number] = palette.CAUTION
        rows.append(
            (
                *(entry.name, leg.charge_ah, leg.charge_ah / best_ah if best_ah else None, leg.energy_wh),
                *(timedelta(seconds=leg.duration_s), leg.mean_a, leg.mean_v, leg.steps[-1].end_v),
                *(leg.max_temperature_c, mode_tables.milliohms(entry.resistance_ohm)),
                wording.ending(leg.steps[-1]),
                "; ".join(filter(None, (finding, wording.stamp([entry.run]).lower()))),
            )
        )
    return Table("Comparison", columns, rows, fills).without()


def _weakest(entries: Sequence[Entry]) -> Entry | None:
    """Among equals none is the weakest."""
    whole = sorted((entry for entry in entries if entry.is_measure), key=lambda entry: entry.leg.charge_ah)
    return whole[0] if whole and whole[0].leg.charge_ah < whole[-1].leg.charge_ah else None
