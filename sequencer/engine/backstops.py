"""Outputs with the instrument's own protections set just outside ours, so that the two never race."""

from typing import Literal

from sequencer.engine.signals import Output
from sequencer.workflow.plan import Ends, Setup


def supply_output(setup: Setup, current_a: float, voltage_v: float) -> Output:
    # Above the battery at rest too: an OVP below the terminal voltage trips at once, or fires a crowbar.
    ours_v = max(voltage_v, setup.limit("max_voltage") or 0.0)
    return Output("supply", "cc", current_a, voltage_v, ours_v * 1.01 + 0.05, current_a * 1.1 + 0.1)


def load_cut_off_v(setup: Setup, ends: Ends, *, rides_dips: bool = False) -> float | None:
    """Below the step's end voltage; or below the limit, for a step that must ride out dips or pulses."""
    levels = []
    if (limit_v := setup.limit("min_voltage")) is not None:
        levels.append(limit_v * 0.98 - 0.02)
    if ends.min_voltage_v is not None:
        levels.append(ends.min_voltage_v * (0.8 if rides_dips or ends.debounce_s else 0.95) - 0.02)
    if rides_dips and limit_v is not None:
        del levels[1:]
    return round(max(levels), 3) if levels and max(levels) > 0 else None


def load_output(
    setup: Setup,
    ends: Ends,
    mode: Literal["cc", "cv", "cp", "cr"],
    value: float,
    *,
    most_a: float | None = None,
    rides_dips: bool = False,
) -> Output:
    """`most_a` is the most that the step may draw. Keep it the same while trimming, to spare the link."""
    most_a = most_a or (value if mode == "cc" else setup.limit("max_current"))
    guard_a = None if most_a is None else most_a * 1.1 + 0.1
    return Output("load", mode, value, 0.0, load_cut_off_v(setup, ends, rides_dips=rides_dips), guard_a)
