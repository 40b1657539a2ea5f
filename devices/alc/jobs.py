"""From what a workflow asks to the charger's job, and what the charger silently made of it."""

from dataclasses import replace

from devices.alc import ratings
from devices.alc.codec import PROGRAMS, SLOTS, Entry, Job
from devices.errors import MismatchError, RefusedError
from devices.roles import ChargerSetting

# The highest that it takes: a backstop for a missed end of charge, which holds with the computer dead.
_CHARGE_LIMIT_PERCENT = 150

_WORDS = {
    "program": "the program is {}",
    "chemistry": "the chemistry is {}",
    "cells": "the number of cells is {}",
    "activator": "the lead activator is {}",
    "slot": "the database slot is {}",
    "capacity_ah": "the capacity is {}",
    "charge_a": "the charge current is {}",
    "discharge_a": "the discharge current is {}",
    "forming_a": "the forming current is {}",
    "pause_s": "the pause is {}",
    "charge_limit_percent": "the charge limit is {}",
}
_UNITS = {"ah": "Ah", "a": "A", "s": "s", "percent": "%"}


def plan_job(setting: ChargerSetting, channel: int, generation: int) -> Job:
    """Raises RefusedError for what this channel cannot do."""
    rating, program = ratings.rating_of(channel), setting.program
    if program not in PROGRAMS[1:]:
        raise RefusedError(f'an ALC has no program "{program}". Use one of: {", ".join(PROGRAMS[1:])}.')
    if setting.chemistry not in (known := ratings.chemistries_of(generation)):
        raise RefusedError(
            f"an ALC with firmware {generation}.x has no setting for {setting.chemistry}. "
            f"It takes: {', '.join(known)}."
        )
    if program in ratings.NICKEL_PROGRAMS and setting.chemistry not in ratings.NICKEL:
        raise RefusedError(f'an ALC runs "{program}" on nickel batteries only. Use "test" for this one.')
    if setting.activator and (setting.chemistry, channel) != ("lead-acid", 2):
        raise RefusedError("the activator works on lead-acid batteries on channel 2 only. Leave it out.")

    def require(noun: str, value: float, least: float, most: float, unit: str = "") -> None:
        if not least <= value <= most:
            raise RefusedError(
                f"{noun} of {value:g}{unit} is out of range for channel {channel} of an ALC. "
                f"Give {least:g} to {most:g}{unit}."
            )

    def current(noun: str, value_a: float) -> float:
        if noun not in _currents_of(program):
            # The frame needs a value that the charger takes, though this program will not use it.
            return round(min(max(rating.min_current_a, value_a), rating.max_current_a), 4)
        require(f"a {noun} current", value_a, rating.min_current_a, rating.max_current_a, " A")
        return round(value_a, 4)

    require("a cell count", setting.cells, 1, ratings.MAX_CELLS)
    require("a capacity", setting.capacity_ah, rating.min_capacity_ah, ratings.MAX_CAPACITY_AH, " Ah")
    require("a pause", setting.pause_s or 0, 0, ratings.MAX_PAUSE_S, " s")
    if setting.slot is not None:
        require("a database slot", setting.slot, 1, SLOTS)
    return Job(
        channel=channel,
        slot=setting.slot,
        chemistry=setting.chemistry,
        cells=setting.cells,
        discharge_a=current("discharge", setting.discharge_a),
        charge_a=current("charge", setting.charge_a),
        capacity_ah=round(setting.capacity_ah, 7),
        program=program,
        forming_a=current("forming", setting.charge_a if setting.forming_a is None else setting.forming_a),
        pause_s=round((setting.pause_s or 0) / 60) * 60,
        activator=setting.activator,
        charge_limit_percent=_CHARGE_LIMIT_PERCENT if generation > 1 else None,
    )


def with_entry(job: Job, entry: Entry | None, setting: ChargerSetting) -> Job:
    """A slot adds its pause and its charge limit. The currents stay ours, as they were checked against limits."""
    if entry is None:
        raise RefusedError(f"slot {job.slot} of the charger's database is empty. Choose another, or none.")
    if (entry.chemistry, entry.cells) != (job.chemistry, job.cells):
        raise RefusedError(
            f'slot {job.slot} ("{entry.name}") is for {entry.cells} {entry.chemistry} cells, but the battery '
            f"has {job.cells} {job.chemistry} cells. Choose another slot, or none."
        )
    return replace(
        job,
        pause_s=entry.pause_s if setting.pause_s is None else job.pause_s,
        charge_limit_percent=entry.charge_limit_percent or job.charge_limit_percent,
    )


def corrections(setting: ChargerSetting, sent: Job, taken: Job) -> tuple[str, ...]:
    """In words, all that will not run as asked. Raises a DeviceError if it must not run like that at all."""
    if taken.cells == 0:
        raise RefusedError(
            f"channel {sent.channel} cannot take {sent.cells} {sent.chemistry} cells: it reaches "
            f"{ratings.rating_of(sent.channel).max_voltage_v:g} V. Use channel 1 or 2, or fewer cells."
        )
    used = [f"{noun}_a" for noun in _currents_of(sent.program)]
    unsafe = [name for name in ("program", "chemistry", "cells") if vars(taken)[name] != vars(sent)[name]]
    unsafe += [name for name in used if vars(taken)[name] > vars(sent)[name]]
    if "forming_a" in unsafe and taken.forming_a <= sent.charge_a:
        unsafe.remove("forming_a")
    if unsafe:
        raise MismatchError(
            f"the charger did not take the job: {'; '.join(differences(sent, taken, unsafe))}. "
            "Check that the channel is idle, and leave its menu on the front panel."
        )
    asked = sent if setting.pause_s is None else replace(sent, pause_s=round(setting.pause_s))
    if setting.forming_a is not None and "forming_a" not in used:
        asked = replace(asked, forming_a=setting.forming_a)
        used.append("forming_a")
    words = differences(asked, taken, [name for name in _WORDS if name in used or not name.endswith("_a")])
    if taken.program == "refresh":
        most_a = ratings.rating_of(sent.channel).max_current_a
        first_a, then_a = (round(min(rate * taken.capacity_ah, most_a), 4) for rate in ratings.REFRESH_RATES)
        if (then_a, then_a) != (taken.charge_a, taken.discharge_a):
            words.append(
                f"refresh sets its own currents: {first_a:g} A for the first charge, then up to {then_a:g} A"
            )
    return tuple(words)


def differences(wanted: Job | Entry, found: Job | Entry, names: list[str] | None = None) -> list[str]:
    """As "the charge current is 4.4444 A, not 5 A"."""

    def show(name: str, value: object) -> str:
        if value is None or isinstance(value, bool):
            return "on" if value else "off" if name in ("activator", "charge_limit_percent") else "none"
        unit = _UNITS.get(name.rpartition("_")[2])
        return f"{value:g} {unit}" if unit else str(value)

    return [
        _WORDS.get(name, f"the {name} is {{}}").format(f"{show(name, got)}, not {show(name, meant)}")
        for name in (vars(wanted) if names is None else names)
        if (got := vars(found)[name]) != (meant := vars(wanted)[name])
    ]


def _currents_of(program: str) -> tuple[str, ...]:
    only = {"charge": ("charge",), "discharge": ("discharge",), "form": ("charge", "discharge", "forming")}
    return only.get(program, ("charge", "discharge"))
