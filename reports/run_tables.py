"""The tables that any run has: steps, cycles, events and corrections."""

import json
from datetime import datetime, timedelta

from reports import palette, wording
from reports.table import (
    CHANGE,
    DATE_TIME,
    DURATION,
    PERCENT,
    TENTHS,
    VOLTS,
    WHOLE,
    Column,
    Table,
    decimals_for,
)
from sequencer.record.reader import Run, StepResult

STEP, CYCLE = Column("Step", 8, WHOLE), Column("Cycle", 9, WHOLE)

# The details that have a column somewhere; every other one goes to the table of details.
_IN_STEPS = {
    "remark",
    "max_temperature_c",
    "expect",
    "passed",
    "cause",
    "resistance_by_soc",
    "excluded_samples",
}
_IN_OWN_TABLE = {
    "ir": {"resistance_ohm", "uncertainty_ohm", "uncertain", "ocv_v", "remote_sense", "preset"}
    | {"v1_v", "i1_a", "time1_s", "v2_v", "i2_a", "time2_s"},
    "program": {"phases"},
    "solar": {"voc_v", "isc_a", "pmp_w", "vmp_v", "imp_a", "fill_factor", "light_changed", "dark", "curve"},
}
_UNITS = {"v": "V", "a": "A", "w": "W", "s": "s", "ah": "Ah", "wh": "Wh", "ohm": "Ω", "c": "°C"}
_DETAIL_NAMES = {
    "peak_v": "Peak voltage",
    "peak_s": "Time of the peak",
    "follow_up_v": "Voltage after the follow-up",
    "final_a": "Final current",
    "min_temperature_c": "Lowest temperature",
}


def clock(run: Run, time_s: float) -> datetime:
    return run.started_at + timedelta(seconds=time_s)


def steps(run: Run) -> Table:
    columns = [
        STEP,
        CYCLE,
        Column("Type", 12),
        Column("Name", 13),
        Column("Why it ended", 27),
        Column("Start", 10, DURATION),
        Column("Duration", 10, DURATION),
        Column("Charge (Ah)", 13, decimals_for(step.charge_ah for step in run.steps)),
        Column("Energy (Wh)", 13, decimals_for((step.energy_wh for step in run.steps), 2)),
        Column("Start (V)", 10, VOLTS),
        Column("End (V)", 9, VOLTS),
        Column("Max (°C)", 10, TENTHS),
        Column("Remarks", 24),
        Column("Settings", 40),
    ]
    rows = [
        (
            *(step.number, step.cycle, step.type, step.name, wording.ending(step)),
            *(timedelta(seconds=step.start_s), timedelta(seconds=step.duration_s)),
            *(step.charge_ah, step.energy_wh, step.start_v, step.end_v),
            *(step.details.get("max_temperature_c"), remarks(step), step.settings),
        )
        for step in run.steps
    ]
    fills = {n: palette.BAD for n, step in enumerate(run.steps) if went_wrong(step)}
    return Table("Steps", columns, rows, fills).without()


def went_wrong(step: StepResult) -> bool:
    return step.end == "aborted" or step.details.get("passed") is False


def remarks(step: StepResult) -> str:
    excluded = step.details.get("excluded_samples")
    parts = (
        step.details.get("remark"),
        check(step),
        excluded and f"Corrected: {excluded:,} sample{'s' * (excluded != 1)} excluded",
    )
    return "; ".join(str(part) for part in parts if part)


def check(step: StepResult) -> str:
    passed, expected = step.details.get("passed"), step.details.get("expect")
    outcome = "Not checked" if passed is None else "Passed" if passed else "FAILED"
    return f"{outcome}: {expected}" if expected else "" if passed is None else outcome


def details(run: Run) -> Table:
    columns = [STEP, Column("Type", 12), Column("Detail", 30), Column("Value", 14, "General")]
    rows = []
    for step in run.steps:
        for key, value in step.details.items():
            if key in _IN_STEPS or key in _IN_OWN_TABLE.get(step.type, ()) or value in (None, "", []):
                continue
            stem, _, suffix = key.rpartition("_")
            unit = _UNITS.get(suffix) if stem else None
            name = _DETAIL_NAMES.get(key) or wording.spaced(stem if unit else key)
            is_number = isinstance(value, int | float) and not isinstance(value, bool)
            cells = (value, unit, None) if is_number else (None, unit, _in_words(value))
            rows.append((step.number, step.type, name, *cells))
    return Table("Details", [*columns, Column("Unit", 8), Column("Text", 50)], rows).without()


def _in_words(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list) and all(isinstance(entry, str) for entry in value):
        return "\n".join(value)
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def cycles(run: Run) -> Table:
    results = run.cycles
    ah = decimals_for(max(cycle.charge_ah, cycle.capacity_ah) for cycle in results)
    wh = decimals_for((max(cycle.charge_wh, cycle.energy_wh) for cycle in results), 2)
    columns = [
        CYCLE,
        Column("Charged (Ah)", 13, ah),
        Column("Capacity (Ah)", 13, ah),
        Column("Energy in (Wh)", 13, wh),
        Column("Energy out (Wh)", 13, wh),
        Column("Charge efficiency", 14, PERCENT),
        Column("Energy efficiency", 14, PERCENT),
        Column("Gain", 10, CHANGE),
        Column("Remarks", 16),
    ]
    rows = [
        (
            *(cycle.cycle, cycle.charge_ah, cycle.capacity_ah, cycle.charge_wh, cycle.energy_wh),
            *(cycle.charge_efficiency, cycle.energy_efficiency, cycle.gain),
            None if cycle.whole else "Cut short",
        )
        for cycle in results
    ]
    fills = {n: palette.CAUTION for n, cycle in enumerate(results) if not cycle.whole}
    note = "Capacity is what the cycle's discharges gave. Gain is its growth since the cycle before."
    table = Table("Cycles", columns, rows, fills, note)
    return table if fills else Table("Cycles", columns[:-1], [row[:-1] for row in rows], fills, note)


def events(run: Run, *, troubles_only: bool = False) -> Table:
    chosen = [event for event in run.events if event.level != "info" or not troubles_only]
    columns = [
        Column("Time", 21, DATE_TIME),
        Column("Elapsed", 12, DURATION),
        STEP,
        Column("Level", 10),
        Column("Kind", 20),
        Column("Message", 80),
    ]
    rows = [
        (clock(run, e.time_s), timedelta(seconds=e.time_s), e.step, e.level, e.kind, e.message)
        for e in chosen
    ]
    colours = {"warning": palette.CAUTION, "error": palette.BAD}
    fills = {n: colours[event.level] for n, event in enumerate(chosen) if event.level in colours}
    return Table("Warnings and errors" if troubles_only else "Events", columns, rows, fills)


def corrections(run: Run) -> Table:
    columns = [
        Column("No.", 8, WHOLE),
        Column("Made", 21, DATE_TIME),
        Column("Change", 70),
        Column("State", 11),
    ]
    rows = [
        (
            correction.number,
            datetime.fromisoformat(correction.made_at),
            str(correction),
            "in force" if correction.in_force else "undone" if correction.undone else None,
        )
        for correction in run.corrections
    ]
    recorded = "; ".join(
        f'{name} was recorded as "{text}"'
        for name, text in vars(run.raw_info.label).items()
        if text != getattr(run.info.label, name)
    )
    notes = [f"The {recorded}."] if recorded else []
    if any(correction.kind == "exclude" and correction.in_force for correction in run.corrections):
        notes.append(
            "Totals and curves leave excluded samples out. Verdicts, resistances and sweeps are as recorded."
        )
    return Table("Corrections", columns, rows, note=" ".join(notes))
