"""On virtual time, ticks on which nothing can change are skipped. That must give what running them all gives."""

from types import SimpleNamespace

from hypothesis import given, settings
from hypothesis import strategies as st

from sequencer.engine.engine import Engine
from sequencer.engine.signals import TICKS_PER_S
from sequencer.station.replaying import replay
from sequencer.station.simulation import simulate, source_for
from sequencer.station.sources import ModelOptions
from sequencer.workflow.rig import Rig
from tests.runs import Outcome, plan_of


class EveryTick(Engine):
    """Runs each tick that its feed would skip."""

    ticks = 0

    def tick(self, now_s, sample=None):
        while (self.ticks + 1) / TICKS_PER_S < now_s - 1e-9:
            self.ticks += 1
            if self.ticks / TICKS_PER_S > self.now_s + 1e-9:
                super().tick(self.ticks / TICKS_PER_S)
        return super().tick(now_s, sample)


class Oversleeping(Engine):
    deadline_s = float("inf")


def seconds(low, high):
    return st.integers(int(low * 1000), int(high * 1000)).map(lambda ms: f"{ms} ms")


def step(body):
    extras = st.sampled_from(["", ", follow_up: 0.33 s", ", debounce: 0.7 s", ", debounce: 0"])
    return st.tuples(body, seconds(0.02, 6), extras).map(lambda p: f"{{{p[0]}, timeout: {p[1]}{p[2]}}}")


STEPS = step(
    st.one_of(
        st.just("type: wait"),
        st.sampled_from([", max_charge: 2 mAh", ", max_voltage: 7.9 V", ""]).map(
            "type: charge, current: 3 A{}".format
        ),
        st.sampled_from(["current: 9 A, min_voltage: 7.66 V", "power: 20 W"]).map(
            "type: discharge, {}".format
        ),
        st.tuples(seconds(0.1, 2), seconds(0.1, 2)).map(
            lambda times: "type: ir, current1: 1 A, time1: {}, current2: 5 A, time2: {}".format(*times)
        ),
    )
).map(lambda text: text if "type: ir" not in text else text.partition(", timeout")[0] + "}")
LOOPS = st.tuples(st.lists(STEPS, min_size=1, max_size=2), st.sampled_from(["", "every: 1 min, "])).map(
    lambda parts: f"{{type: cycle, times: 2, {parts[1]}steps: [{', '.join(parts[0])}]}}"
)
WORKFLOWS = st.lists(STEPS | LOOPS, min_size=1, max_size=4).map(lambda steps: f"[{', '.join(steps)}]")


def simulated_by(kind, text, period_s, seed):
    engine = kind(plan_of(text, "nimh:6:6.5Ah"))
    for _ in simulate(engine, source_for(engine.plan, ModelOptions()), period_s, seed):
        pass
    return Outcome.of(engine)


def replayed_by(kind, text, gaps_ms):
    times = [sum(gaps_ms[:count]) / 1000 for count in range(len(gaps_ms) + 1)]
    log = SimpleNamespace(
        time_s=times,
        voltage_v=[8 - t / 100 for t in times],
        current_a=[-1.0] * len(times),
        temperature_c=None,
    )
    engine = kind(plan_of(text, rig=Rig(use="replay")))
    for _ in replay(engine, log):
        pass
    return Outcome.of(engine)


@settings(max_examples=40)
@given(WORKFLOWS, st.sampled_from([0.25, 1.0, 3.7]), st.integers(0, 9))
def test_a_simulation_is_the_same_with_every_tick_run(text, period_s, seed):
    skipping = simulated_by(Engine, text, period_s, seed)
    assert skipping.status == "completed"
    assert skipping == simulated_by(EveryTick, text, period_s, seed)


@settings(max_examples=40)
@given(WORKFLOWS, st.lists(st.integers(1, 4000), min_size=3, max_size=25))
def test_a_replay_is_the_same_with_every_tick_run(text, gaps_ms):
    assert replayed_by(Engine, text, gaps_ms) == replayed_by(EveryTick, text, gaps_ms)


def test_the_comparison_notices_an_engine_that_skips_too_much():
    class Both(EveryTick, Oversleeping):
        pass

    text = "[{type: wait, timeout: 2.5 s}]"
    assert simulated_by(Oversleeping, text, 1.0, 0) != simulated_by(Both, text, 1.0, 0)
