"""A load that is read every 250 ms and obeys exactly 0.5 s late, and a log of what truly flows."""

from random import Random

from devices.models.source import Drive, operating_point
from sequencer.engine.engine import Engine
from sequencer.engine.signals import Sample
from sequencer.workflow.rig import Rig, Unit
from tests.runs import Outcome, plan_of

PERIOD_S, DELAY_S = 0.25, 0.5
RIG = Rig(
    use="simulate",
    load=Unit("load", "lagging", 150, 40, 400, 1.0, settle_s=DELAY_S),
    reading_period_s=PERIOD_S,
    temperature_step_c=None,
    cell_range_v=None,
)


class Metered:
    """Wraps a source. `drawn` holds the end of each stretch of time, and the current through it."""

    def __init__(self, source):
        self.source, self.now_s, self.drawn = source, 0.0, []

    def __getattr__(self, name):
        return getattr(self.source, name)

    def step(self, current_a, dt_s):
        self.now_s += dt_s
        self.drawn.append((self.now_s, -current_a))
        self.source.step(current_a, dt_s)

    def between(self, from_s, to_s):
        return [current_a for time_s, current_a in self.drawn if from_s < time_s <= to_s]


def lagging(text, source, *, battery=None, noise_v=0.0004, seed=0, at=None):
    """`at` maps a time to a function of the engine, for what an operator does."""
    engine, noise = Engine(plan_of(text, battery, RIG)), Random(seed).gauss
    on_the_way, output, now_s = [engine.output] * round(DELAY_S / PERIOD_S), engine.output, 0.0
    while engine.status is None:
        if at and now_s in at:
            at[now_s](engine)
        voltage_v, current_a = operating_point(source, _drive(output))
        read = round(noise(voltage_v, noise_v), 3), round(noise(current_a, 0.0004), 3)
        on_the_way.append(engine.tick(now_s, Sample(now_s, *read, epoch=output.epoch)))
        # The change comes just after a reading, which is the worst moment.
        output = on_the_way.pop(0)
        source.step(operating_point(source, _drive(output))[1], PERIOD_S)
        now_s += PERIOD_S
    return Outcome.of(engine)


def _drive(output):
    return Drive(output.mode, output.value if output.role else 0.0, 1.0)
