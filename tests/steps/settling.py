"""How the true current settles when no gains are given, on the real KP184 driver and its emulator."""

from math import sqrt
from typing import NamedTuple

from devices.models.resistive import ResistiveSource
from tests.station.virtual_bench import VirtualBench
from tests.steps.lagging_load import Metered

BENCH = "devices:\n  load: {driver: kp184, port: load, baud: %d}"
OHMS = (0.005, 0.02, 0.1, 0.5, 2.0)


class Case(NamedTuple):
    type: str
    open_v: float
    ohm: float
    # By Ohm's law, this is what the setpoint takes.
    final_a: float

    def workflow(self, timeout_s):
        voltage_v = self.open_v - self.ohm * self.final_a
        setpoint = (
            f"voltage: {voltage_v:.6f}" if self.type == "cvl" else f"power: {voltage_v * self.final_a:.6f}"
        )
        step = f"{{type: {self.type}, {setpoint}, current_limit: 40, timeout: {timeout_s}}}"
        return f"limits: {{min_voltage: 1 V}}\nsteps: [{step}]"

    def __str__(self):
        return f"{self.type} {self.open_v:g} V {self.ohm:g} ohm {self.final_a:.3g} A"


def corners(open_v, ohms=OHMS):
    """The least and the most current that the promise covers and a KP184 can draw."""
    for ohm in ohms:
        rated_a = min(38, 380 / open_v)
        half_power_a = open_v / ohm * (1 - sqrt(0.5)) / 2
        for kind, least_a, most_a in (
            ("cvl", max(0.5, 0.1 / ohm), min(rated_a, (open_v - 1.5) / ohm)),
            ("cwl", 0.5, min(rated_a, half_power_a)),
        ):
            if least_a <= most_a:
                yield from (Case(kind, open_v, ohm, current_a) for current_a in (least_a, most_a))


def on_kp184(text, source, battery=None, seed=0, baud=9600):
    """The outcome, and the true current against the time since the step began."""
    metered = Metered(source)
    bench = VirtualBench(BENCH % baud, metered, seed)
    channel = bench.start(text, battery)
    zero_s = bench.clock.now()
    outcome = bench.finish(channel)
    step = outcome.steps[0]
    drawn = [(time_s - zero_s - step.start_s, current_a) for time_s, current_a in metered.drawn]
    return outcome, [(time_s, current_a) for time_s, current_a in drawn if 0 < time_s <= step.duration_s]


def run_case(case, timeout_s=16, **options):
    return on_kp184(case.workflow(timeout_s), ResistiveSource(case.open_v, case.ohm), **options)


def settled_s(drawn, final_a):
    return max(time_s for time_s, current_a in drawn if abs(current_a / final_a - 1) > 0.02)


def overshoot(drawn, final_a):
    return max(current_a for _, current_a in drawn) / final_a - 1
