"""The drivers and their settings, as JSON values."""

import math
from typing import Any

from devices.errors import RefusedError
from devices.family import Family, Option
from devices.registry import family_names, find_family
from sequencer.workflow.problems import InputError, suggest


def family_named(name: str) -> Family:
    try:
        return find_family(name.lower())
    except KeyError:
        raise InputError(f'unknown driver "{name}". {suggest(name, family_names())}') from None
    except RefusedError as error:
        raise InputError(str(error)) from None


def all_families() -> tuple[list[Family], list[str]]:
    """With a sentence for each plug-in that does not load, which must not hide the others."""
    families, broken = [], []
    for name in family_names():
        try:
            families.append(family_named(name))
        except InputError as error:
            broken.append(str(error))
    return families, broken


def describe(family: Family) -> dict[str, Any]:
    return {
        "driver": family.name,
        "role": family.role,
        "title": family.title,
        "baud": family.line.baud if family.line else None,
        "settings": [_setting(option) for option in family.options],
        "ratings": _ratings(family),
        "wiring_traps": family.wiring_traps,
        "checked_against": family.checked_against,
    }


def _setting(option: Option) -> dict[str, Any]:
    names = ("name", "kind", "help", "required", "default")
    return {name: getattr(option, name) for name in names} | {
        "choices": list(option.choices),
        "range": option.range and list(option.range),
    }


def _ratings(family: Family) -> dict[str, Any] | None:
    """The most that any model can do. None where that depends on settings that the user must give."""
    if any(option.required for option in family.options):
        return None
    spec = family.spec(family.with_defaults({}))
    most = {name: getattr(spec, name) for name in ("max_voltage_v", "max_current_a", "max_power_w")}
    return {name: value if math.isfinite(value) else None for name, value in most.items()} | {
        "modes": sorted(spec.modes),
        "voltage_protection": spec.voltage_protection,
        "reads_voltage_when_off": spec.reads_voltage_when_off,
    }
