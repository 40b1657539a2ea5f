"""What every kind of report says about a run, in the same words."""

from collections.abc import Iterable, Sequence
from datetime import timedelta, timezone

from reports import palette
from sequencer.record.reader import Leg, Run, StepResult

_ENDS = {
    "timeout": "Time was up",
    "until_time": "Reached the time of day",
    "min_voltage": "Fell to the end voltage",
    "max_voltage": "Rose to the end voltage",
    "min_current": "Current tapered to the end current",
    "min_cell_voltage": "A cell fell to its end voltage",
    "max_cell_voltage": "A cell rose to its end voltage",
    "max_charge": "Reached the set charge",
    "max_energy": "Reached the set energy",
    "max_temperature": "Warmed to the end temperature",
    "min_temperature": "Cooled to the end temperature",
    "delta_v": "Full: voltage fell from its peak (−ΔV)",
    "plateau": "Full: voltage stopped rising",
    "temperature_rise": "Full: temperature rose quickly",
    "drop_threshold_voltage": "Voltage dropped suddenly",
    "done": "Finished",
    "skipped": "Skipped by the operator",
    "stopped": "Stopped by the operator",
    "aborted": "Aborted",
    "end_of_log": "The log ended",
}
_EMPTY = ("min_voltage", "min_cell_voltage", "min_current", "drop_threshold_voltage")
_CAUSES = {
    "limit": "a safety limit was passed",
    "interrupted_current": "the current was interrupted",
    "stray_current": "current flowed while every output was off",
    "instrument_protection": "an instrument's own protection tripped",
    "link": "the link to an instrument was lost",
    "instrument": "an instrument did not do as it was told",
    "instrument_changed": "an instrument changed state by itself or by hand",
    "storage": "the data could not be stored",
    "suspend": "the computer went to sleep",
    "guardian": "the guardian process was lost",
    "internal": "Sequencer met an error of its own",
    "sensor": "a reading was missing or impossible",
}
_VERDICTS = {
    "completed": ("Completed", palette.GOOD),
    "failed": ("Completed, but a check failed", palette.BAD),
    "aborted": ("Aborted", palette.BAD),
    "stopped": ("Stopped", palette.CAUTION),
    "running": ("Not finished: these are the results so far", palette.CAUTION),
    "interrupted": ("Interrupted: these are the results so far", palette.CAUTION),
}
_CHEMISTRIES = {"nimh": "NiMH", "nicd": "NiCd", "li-ion": "Li-ion", "lipo": "LiPo", "lifepo4": "LiFePO4"}


def ending(step: StepResult) -> str:
    if step.end is None:
        return "Not finished"
    words = _ENDS.get(step.end, spaced(step.end))
    cause = str(step.details.get("cause") or "")
    return f"{words}: {_CAUSES.get(cause, cause.replace('_', ' '))}" if cause else words


def spaced(key: str) -> str:
    return key[:1].upper() + key[1:].replace("_", " ")


def verdict(run: Run) -> tuple[str, str]:
    """The words, and the colour to put behind them."""
    words, colour = _VERDICTS.get(run.info.status, (spaced(run.info.status), palette.CAUTION))
    return (f"{words}: {run.info.reason}" if run.info.reason else words), colour


def notices(run: Run) -> dict[str, str]:
    """Each way in which the figures are not plainly what instruments measured: a word, and a sentence."""
    info = run.info
    log = (info.origin or "").replace("\\", "/").rpartition("/")[2] or "a log"
    count = sum(correction.in_force for correction in run.corrections)
    changes = "1 correction was" if count == 1 else f"{count} corrections were"
    possible = (
        (info.source == "simulate", "SIMULATED", "These figures come from a model, not from a real battery."),
        (info.emulated, "EMULATED", "The instruments were emulators around a model, not real ones."),
        (info.source == "replay", "REPLAYED", f"The workflow was run on the readings in {log}."),
        (info.source == "import", "IMPORTED", f"The readings come from {log}, another program's log."),
        (info.injected, "INJECTED", "Some readings were overridden by hand, and were not measured."),
        (count, "CORRECTED", f"{changes} made after recording; see Corrections. The raw data is kept."),
    )
    return {word: sentence for holds, word, sentence in possible if holds}


def stamp(runs: Iterable[Run]) -> str:
    return " · ".join(dict.fromkeys(word for run in runs for word in notices(run)))


def battery_name(run: Run) -> str:
    label = run.info.label
    return " ".join(filter(None, (label.brand, label.model, label.serial)))


def battery_kind(run: Run) -> str:
    info = run.info
    parts = (
        info.chemistry and _CHEMISTRIES.get(info.chemistry, info.chemistry),
        info.cells and f"{info.cells} cell{'s' * (info.cells != 1)}",
        info.capacity_ah and f"{info.capacity_ah:g} Ah",
    )
    return ", ".join(part for part in parts if part)


def identity(run: Run) -> list[tuple[str, str]]:
    label = run.info.label
    return [
        ("Brand", label.brand),
        ("Model", label.model),
        ("Serial", label.serial),
        ("Battery", battery_kind(run)),
    ]


def instruments(run: Run) -> list[tuple[str, str]]:
    described = []
    for one in run.info.instruments:
        extras = (("serial", one.serial), ("firmware", one.firmware), ("calibrated", one.calibrated))
        parts = [one.model or one.driver, *(f"{name} {value}" for name, value in extras if value)]
        described.append((spaced(one.role), ", ".join(parts)))
    return described


def time_zone(run: Run) -> str:
    return timezone(run.started_at.utcoffset() or timedelta()).tzname(None)


def folder_name(run: Run) -> str:
    return run.folder.resolve().name


def name_fields(run: Run, kind: str) -> dict[str, str]:
    """What a file name's template can hold."""
    label = run.info.label
    return {
        "brand": label.brand,
        "model": label.model,
        "serial": label.serial,
        "date": f"{run.started_at:%Y-%m-%d}",
        "time": f"{run.started_at:%H%M%S}",
        "workflow": run.info.name,
        "kind": kind,
    }


def leg_name(leg: Leg) -> str:
    return f"Step {leg.steps[0].number}" if leg.cycle is None else f"Cycle {leg.cycle}"


def emptied(leg: Leg) -> bool:
    """Whether a discharge went on until the battery was empty, and so measured its capacity."""
    return leg.whole and leg.steps[-1].end in _EMPTY


def main_leg(legs: Sequence[Leg]) -> Leg | None:
    """The one that stands for a run: the last whole cycle's, or failing that the largest."""
    whole = [leg for leg in legs if leg.whole and leg.charge_ah]
    whole = [leg for leg in whole if emptied(leg)] or whole
    cycled = [leg for leg in whole if leg.cycle is not None]
    return cycled[-1] if cycled else max(whole or legs, key=lambda leg: leg.charge_ah, default=None)


def thinning(shown: int, samples: int) -> str:
    if shown >= samples:
        return ""
    return f"Thinned to {shown:,} of {samples:,} samples, keeping peaks and dips. Totals use every sample."
