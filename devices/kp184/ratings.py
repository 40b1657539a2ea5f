"""What each model can do."""

from devices.errors import RefusedError
from devices.kp184.codec import MODES, SETPOINTS
from devices.options import known_model
from devices.roles import LoadSetting, Options
from devices.spec import Accuracy, LoadMode, Spec

# Most current in A, most power in W.
MODELS = {"KP184": (40.0, 400.0), "KP182": (20.0, 200.0)}
MAX_RESISTANCE_OHM = 8000.0


def spec(options: Options) -> Spec:
    model = known_model(options, MODELS) or "KP184"
    max_current_a, max_power_w = MODELS[model]
    return Spec(
        model=model,
        max_voltage_v=150.0,
        max_current_a=max_current_a,
        max_power_w=max_power_w,
        min_voltage_v=1.0,
        modes=frozenset(MODES),
        voltage_step_v=0.001,
        current_step_a=0.001,
        voltage_accuracy=Accuracy(0.0005, 0.005),
        current_accuracy=Accuracy(0.0005, 0.005),
        reading_period_s=0.25,
        # A new current shows within 0.69 s; from off it flows after 0.5 s, and shows a refresh later.
        settle_s=0.8,
        voltage_protection="none" if options.get("cut_off") is False else "cuts",
        power_up_advice="In its menu, turn off the option that restores the last state at power-up.",
    )


def highest_setpoint(mode: LoadMode, rated: Spec) -> float:
    return {
        "cv": rated.max_voltage_v,
        "cc": rated.max_current_a,
        "cr": MAX_RESISTANCE_OHM,
        "cp": rated.max_power_w,
    }[mode]


def setpoint_counts(setting: LoadSetting, rated: Spec) -> int:
    setpoint = SETPOINTS[setting.mode]
    most = highest_setpoint(setting.mode, rated)
    # No resistance at all is a short circuit.
    least = 1 / setpoint.counts_per_unit if setting.mode == "cr" else 0.0
    if not least <= setting.value <= most:
        raise RefusedError(
            f"{setpoint.quantity} {setting.value:g} {setpoint.unit} is outside the {rated.model}'s range "
            f"({least:g} to {most:g} {setpoint.unit}). Change the setting."
        )
    return round(setting.value * setpoint.counts_per_unit)
