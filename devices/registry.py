"""Finds a family by the name that a bench file gives as `driver`. Nothing is imported until asked for."""

from importlib import import_module
from pkgutil import resolve_name

from devices.errors import RefusedError
from devices.family import Family

ENTRY_POINT_GROUP = "sequencer.drivers"

# Each is the package of that name, with "_" for "-", and has a FAMILY.
_BUILT_IN = (
    *("kp184", "array371x", "bk8500", "pli", "rigol-dl3000", "siglent-sdl"),
    *("riden", "hspy", "dps", "hanmatek", "korad", "rigol-dp800", "siglent-spd", "owon", "manual"),
    *("vc8145", "alc", "pit-bms", "jbd", "daly", "arduino-relay", "lcus"),
)


def family_names() -> list[str]:
    return [*_BUILT_IN, *sorted(_plug_ins().keys() - _BUILT_IN)]


def find_family(name: str) -> Family:
    """Raises KeyError for a name that nothing provides."""
    if name in _BUILT_IN:
        family: Family = import_module(f"devices.{name.replace('-', '_')}").FAMILY
        return family
    target = _plug_ins()[name]
    try:
        plugged_in = resolve_name(target)
    except Exception as error:
        raise RefusedError(
            f'the plug-in for driver "{name}" ({target}) failed to load: {error}. Reinstall or remove it.'
        ) from error
    # The guardian finds a driver again by its family's name.
    if not isinstance(plugged_in, Family) or plugged_in.name != name:
        raise RefusedError(
            f'the plug-in for driver "{name}" ({target}) is no Family of that name. Remove it.'
        )
    return plugged_in


def _plug_ins() -> dict[str, str]:
    from importlib.metadata import entry_points  # slow to import, and seldom needed

    return {entry.name: entry.value for entry in entry_points(group=ENTRY_POINT_GROUP)}
