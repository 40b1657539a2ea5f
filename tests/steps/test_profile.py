import json

import pytest

from devices.models.resistive import ResistiveSource
from sequencer.engine.engine import Engine
from sequencer.engine.signals import Sample
from sequencer.workflow.problems import InputError
from sequencer.workflow.rig import Rig, Unit
from tests.runs import plan_of, simulated

# 12.5 + 10 + 0 + 10 + 12.5 A·s in 16 s.
TRAPEZOIDS = "[0 5 5, 5 2, 0 2, 5 2, 5 0 5]"


def on_source(step, **options):
    return simulated(f"- {{type: cycle, {step}}}", None, source=ResistiveSource(12, 0.05), **options)


def test_the_sample_profile_draws_its_charge(shared):
    (step,) = on_source(f'profile: "{(shared / "samples/current-profile.txt").as_posix()}"').steps
    assert (step.type, step.end, step.duration_s, step.details["passes"]) == ("cycle", "done", 16, 1)
    assert step.charge_ah == pytest.approx(0.0125, rel=0.01)


def test_a_thousand_passes_end_within_a_tick_of_their_time():
    # A slow load climbs each ramp in three stairs, which are no whole number of ticks.
    slow = Rig(use="simulate", reading_period_s=2)
    (step,) = on_source(f"profile: {TRAPEZOIDS}, times: 1000", rig=slow, period_s=2).steps
    assert step.duration_s == pytest.approx(16_000, abs=0.01)
    assert (step.details["passes"], step.charge_ah) == (1000, pytest.approx(12.5, rel=0.001))


def test_segments_that_are_no_whole_number_of_ticks_do_not_drift():
    (step,) = on_source("profile: [3 0.104, 1 0.333], times: 1000").steps
    assert step.duration_s == pytest.approx(437, abs=0.01)


@pytest.mark.parametrize("period_s", [0.1, 60])
def test_a_lone_ramp_draws_its_area_whatever_the_sample_period(period_s):
    (step,) = on_source("profile: 0 10 3.6", period_s=period_s).steps
    assert step.charge_ah == pytest.approx(0.005, rel=0.005)


def test_times_0_is_a_capacity_test_that_ends_under_a_pulse():
    run = simulated(
        "- {type: cycle, profile: [6 30, 0 30], times: 0, min_voltage: 3.1}", "li-ion:1:3Ah", soc=0.1
    )
    (step,) = run.steps
    assert step.end == "min_voltage"
    assert step.duration_s % 60 < 30
    assert step.details["passes"] == step.duration_s // 60
    assert step.charge_ah == pytest.approx(
        6 * (30 * step.details["passes"] + step.duration_s % 60) / 3600, rel=0.01
    )


@pytest.mark.parametrize(
    ("end", "value", "duration_s"),
    [("timeout", 25, 25), ("max_charge", 0.025, 45), ("max_energy", 0.1773, 25)],
)
def test_the_common_ends_stop_a_profile(end, value, duration_s):
    (step,) = on_source(f"profile: [3.6 10, 0 10], times: 0, {end}: {value}").steps
    assert (step.end, step.duration_s) == (end, pytest.approx(duration_s, abs=1.1))


def test_0_a_switches_the_load_off():
    engine = Engine(plan_of("- {type: cycle, profile: [2 1, 0 1, 3 1]}"))
    engine.tick(0, Sample(0, 12, 0, 22))
    wanted = [engine.tick(time_s)[:3] for time_s in (0.5, 1.5, 2.5, 3)]
    assert wanted == [("load", "cc", 2), (None, "cc", 0), ("load", "cc", 3), (None, "cc", 0)]


def test_a_late_tick_skips_ahead_and_does_not_catch_up():
    engine = Engine(plan_of("- {type: cycle, profile: [1 1, 2 1, 3 1], times: 9}"))
    engine.tick(0, Sample(0, 12, 0, 22))
    assert engine.tick(8.5).value == 3
    assert engine.deadline_s == 9


def test_after_a_crash_the_profile_goes_on_from_where_it_stood():
    plan = plan_of("- {type: cycle, profile: [1 10, 2 10, 3 10], times: 2}")
    first = Engine(plan)
    first.tick(0, Sample(0, 12, 0, 22))
    first.tick(44)
    second = Engine(plan)
    second.restore(json.loads(json.dumps(first.checkpoint())))
    assert second.tick(500, Sample(500, 12, 0, 22)).value == 2
    assert (second.tick(505.99).value, second.tick(506).value, second.tick(516).role) == (2, 3, None)


def test_a_pause_holds_the_profile_still():
    engine = Engine(plan_of("- {type: cycle, profile: [1 10, 2 10]}"))
    engine.tick(0, Sample(0, 12, 0, 22))
    engine.tick(7)
    engine.hold("operator")
    assert engine.tick(100).role is None
    engine.release("operator")
    assert engine.tick(100, Sample(100, 12, 0, 22, epoch=engine.output.epoch))[:3] == ("load", "cc", 1)
    assert engine.deadline_s == 103


@pytest.mark.parametrize(
    ("keys", "message"),
    [("times: 0", "can never end"), ("min_current: 0.1", "itself goes down to min_current")],
)
def test_check_refuses_ends_that_cannot_work(keys, message):
    with pytest.raises(InputError, match=message):
        plan_of(f"- {{type: cycle, profile: [2 1, 0 1], {keys}}}")


def test_check_warns_of_segments_too_quick_for_the_load():
    rig = Rig(load=Unit("load", "kp184", settle_s=0.8))
    (warning,) = plan_of("- {type: cycle, profile: [2 0.1, 0 5]}", "nimh:6:6.5Ah", rig).warnings
    assert "1 of 2 segments are shorter than the 0.8 s" in warning.message
