"""The two pulses of a resistance measurement: their keys, the presets, and what `check` asks of them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from sequencer.workflow.battery import Battery
from sequencer.workflow.keys import key
from sequencer.workflow.step_check import StepCheck
from sequencer.workflow.units import Dimension, amps, show_duration, volts


class Pulse(NamedTuple):
    current_a: float
    time_s: float


class Preset(NamedTuple):
    """Currents are in C."""

    rate1: float
    time1_s: float
    rate2: float
    time2_s: float
    chemistries: tuple[str, ...]


_LITHIUM, _NIMH = ("li-ion", "lipo", "lifepo4"), ("nimh",)
# Not checked against the standards' own text; docs/resistance.md says how far each can be trusted.
PRESETS = {
    "iec-61960": Preset(0.2, 10, 1, 1, _LITHIUM),
    "iec-61951-2": Preset(0.5, 10, 5, 3, _NIMH),
    "iec-61951-2-l": Preset(0.2, 10, 2, 3, _NIMH),
    "iec-61951-2-x": Preset(1, 10, 10, 3, _NIMH),
    "iec-62620": Preset(0.2, 30, 1, 5, _LITHIUM),
    "iec-62620-e": Preset(0.04, 30, 0.2, 5, _LITHIUM),
    "iec-62620-h": Preset(1, 30, 5, 5, _LITHIUM),
}


@dataclass(frozen=True)
class PulseSettings:
    current1_a: float | None = key(
        "current1", Dimension.CURRENT, "The first pulse's current. Left out: 0 A, a rest.", low=0
    )
    time1_s: float | None = key(
        "time1", Dimension.TIME, "The first pulse's length. Left out: time2.", low=0.1, high=100
    )
    current2_a: float | None = key("current2", Dimension.CURRENT, "The second pulse's current.")
    time2_s: float | None = key("time2", Dimension.TIME, "The second pulse's length.", low=0.1, high=100)
    preset: str | None = key(
        "preset", "text", "Gives whichever currents and times are left out.", choices=tuple(PRESETS)
    )

    def pulses(
        self, battery: Battery | None, current2_a: float = 0.0, time2_s: float = 0.0
    ) -> tuple[Pulse, Pulse]:
        """`current2_a` and `time2_s` stand in where neither a key nor a preset gives them."""
        current1_a, time1_s = 0.0, 0.0
        if self.preset:
            preset, capacity_ah = PRESETS[self.preset], battery.capacity_ah if battery else 0.0
            current1_a, time1_s = round(preset.rate1 * capacity_ah, 9), preset.time1_s
            current2_a, time2_s = round(preset.rate2 * capacity_ah, 9), preset.time2_s
        second = Pulse(self.current2_a or current2_a, self.time2_s or time2_s)
        current1_a = current1_a if self.current1_a is None else self.current1_a
        return Pulse(current1_a, self.time1_s or time1_s or second.time_s), second

    @property
    def preset_label(self) -> str | None:
        own = (self.current1_a, self.time1_s, self.current2_a, self.time2_s)
        return f"{self.preset}, altered" if self.preset and any(x is not None for x in own) else self.preset


def check_pulses(
    check: StepCheck[Any], settings: PulseSettings, pulses: tuple[Pulse, Pulse], within: str | None = None
) -> None:
    """`within` is the key that holds the pulses' keys, if they are not the step's own."""
    battery, rig = check.battery, check.rig

    def place(name: str) -> str:
        return within or (name if name in check.plan.places else "preset")

    if settings.preset and battery is None and not rig.open_loop:
        check.error(
            place("preset"),
            'a preset is in C rates, so it needs the capacity. Add "battery:" to the workflow, or give --battery.',
        )
        return
    if settings.preset and battery and battery.chemistry.name not in PRESETS[settings.preset].chemistries:
        check.warn(place("preset"), f"{settings.preset} is not meant for {battery.chemistry.title} cells.")
    if rig.open_loop:
        return
    shortest_s = max(check.unit.settle_s, rig.reading_period_s) if check.unit else 0.0
    for number, (current_a, time_s) in enumerate(pulses, 1):
        name = f"current{number}"
        check.current(place(name), current_a, charging=False, what=f"{name} {amps(current_a)}")
        if battery:
            voltage_v = battery.nominal_v
            check.power(place(name), current_a * voltage_v, f"{amps(current_a)} at {volts(voltage_v)}")
        # The `ir` step starts from rest, so a first pulse of 0 A has nothing to settle from.
        if (current_a or within) and 0 < time_s < shortest_s - 1e-9:
            least = show_duration(shortest_s)
            check.error(
                place(f"time{number}"),
                f"time{number} {show_duration(time_s)} is too short for {check.unit}, whose readings take {least} "
                f"to show a new current. Give {least} or more.",
            )
    first, second = pulses
    if second.current_a and abs(second.current_a - first.current_a) < 4 * rig.current_floor_a:
        check.error(
            place("current2"),
            f"current1 {amps(first.current_a)} and current2 {amps(second.current_a)} are too close to tell apart, "
            "and the resistance comes from their difference. Raise current2.",
        )
