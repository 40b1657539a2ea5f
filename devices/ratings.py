"""Holds a setting to an instrument's ratings. What is beyond them is refused, never clipped."""

import math

from devices.errors import RefusedError
from devices.roles import LoadSetting, SupplySetting
from devices.spec import LoadMode, Spec

QUANTITIES: dict[LoadMode, tuple[str, str]] = {
    "cc": ("current", "A"),
    "cv": ("voltage", "V"),
    "cp": ("power", "W"),
    "cr": ("resistance", "Ω"),
}


def check_supply_setting(setting: SupplySetting, spec: Spec) -> None:
    _check_range("cv", setting.voltage_v, 0.0, spec.max_voltage_v, spec.model)
    _check_range("cc", setting.current_a, 0.0, spec.max_current_a, spec.model)
    _check_range("cp", setting.voltage_v * setting.current_a, 0.0, spec.max_power_w, spec.model)
    _check_guards(setting)


def check_load_setting(setting: LoadSetting, spec: Spec, resistance_ohm: tuple[float, float]) -> None:
    name, unit = QUANTITIES[setting.mode]
    if setting.mode not in spec.modes:
        raise RefusedError(f"the {spec.model} has no constant-{name} mode. Use another mode or another load.")
    least, most = {
        "cc": (0.0, spec.max_current_a),
        "cv": (0.0, spec.max_voltage_v),
        "cp": (0.0, spec.max_power_w),
        "cr": resistance_ohm,
    }[setting.mode]
    _check_range(setting.mode, setting.value, least, most, spec.model)
    _check_guards(setting)
    limit_a = current_limit_a(setting, spec)
    if limit_a <= 0 or (setting.mode == "cc" and _exceeds(setting.value, limit_a)):
        raise RefusedError(
            f"a current limit of {limit_a:g} A leaves no room for {setting.value:g} {unit}. Raise the limit."
        )


def current_limit_a(setting: LoadSetting, spec: Spec) -> float:
    return spec.max_current_a if setting.guard_a is None else min(setting.guard_a, spec.max_current_a)


def _check_range(quantity: LoadMode, value: float, least: float, most: float, model: str) -> None:
    if not math.isfinite(value) or value < least or _exceeds(value, most):
        name, unit = QUANTITIES[quantity]
        raise RefusedError(
            f"{name} {value:g} {unit} is outside the {model}'s range ({least:g} to {most:g} {unit}). "
            "Change the setting."
        )


def _exceeds(value: float, most: float) -> bool:
    # A product such as 32 V × 3.2 A can pass the same rating by a rounding error.
    return value > most * (1 + 1e-9)


def _check_guards(setting: SupplySetting | LoadSetting) -> None:
    for level in (setting.guard_v, setting.guard_a):
        if level is not None and not level >= 0:
            raise RefusedError(f"a protection cannot be set to {level:g}. Change the setting.")
