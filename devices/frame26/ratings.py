"""Holds a load's setting to its ratings, and words a setting that is not what was written."""

import math

from devices.errors import RefusedError
from devices.roles import LoadSetting
from devices.spec import LoadMode, Spec

QUANTITIES: dict[LoadMode, tuple[str, str]] = {
    "cc": ("current", "A"),
    "cv": ("voltage", "V"),
    "cp": ("power", "W"),
    "cr": ("resistance", "Ω"),
}


def current_limit_a(setting: LoadSetting, spec: Spec) -> float:
    return spec.max_current_a if setting.guard_a is None else min(setting.guard_a, spec.max_current_a)


def refuse_beyond_ratings(setting: LoadSetting, spec: Spec, resistance_ohm: tuple[float, float]) -> None:
    name, unit = QUANTITIES[setting.mode]
    if setting.mode not in spec.modes:
        raise RefusedError(f"the {spec.model} has no constant-{name} mode. Use another mode or another load.")
    least, most = {
        "cc": (0.0, spec.max_current_a),
        "cv": (0.0, spec.max_voltage_v),
        "cp": (0.0, spec.max_power_w),
        "cr": resistance_ohm,
    }[setting.mode]
    if not least <= setting.value <= most:
        raise RefusedError(
            f"{name} {setting.value:g} {unit} is outside what the {spec.model} can be set to "
            f"({least:g} to {most:g} {unit})."
        )
    limit_a = current_limit_a(setting, spec)
    if math.isnan(limit_a) or limit_a <= 0 or (setting.mode == "cc" and setting.value > limit_a):
        raise RefusedError(
            f"a current limit of {limit_a:g} A leaves no room for {setting.value:g} {unit}. Raise the limit."
        )


def difference(name: str, found: float, written: float, unit: str) -> str:
    return f"{name} is {found:g} {unit}, not {written:g} {unit}"
