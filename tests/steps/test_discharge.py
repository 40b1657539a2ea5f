import json
from itertools import pairwise

import pytest

from devices.models.battery import Battery
from devices.models.resistive import ResistiveSource
from devices.models.source import Drive, operating_point
from sequencer.engine.engine import Engine
from sequencer.engine.signals import Sample
from sequencer.workflow.problems import InputError
from sequencer.workflow.rig import Rig, Unit
from sequencer.workflow.survival import survival_lines
from tests.runs import Outcome, fed, plan_of, simulated

CELL = "li-ion:1:3Ah"
CC_ONLY = Rig(use="simulate", load=Unit("load", "plain", 150, 30, 300, modes=frozenset({"cc"})))
ANY_LOAD = Rig(use="simulate")


def discharged(keys, battery=CELL, soc=0.15, **options):
    return simulated(f"- {{type: discharge, {keys}}}", battery, soc=soc, **options)


def loaded(run):
    return [(row.voltage_v, -row.current_a) for row in run.rows if row.current_a]


def stepped(engine, source, from_s, to_s):
    """One reading a second. Gives each output that was wanted."""
    outputs = []
    for time_s in range(from_s, to_s):
        output = engine.output
        voltage_v, current_a = operating_point(source, Drive(output.mode, output.value))
        outputs.append(engine.tick(time_s, Sample(time_s, voltage_v, current_a, 22, epoch=output.epoch)))
        source.step(operating_point(source, Drive(engine.output.mode, engine.output.value))[1], 1)
    return outputs


@pytest.mark.parametrize("rig", [ANY_LOAD, CC_ONLY], ids=["own mode", "software"])
@pytest.mark.parametrize(
    ("keys", "ohm", "volts", "amps"),
    [
        ("power: 55", 0.2, 11, 5),
        ("resistance: 2.2", 0.2, 11, 5),
        ("resistance: 1", 5, 2, 2),
        ("voltage: 11.5", 0.05, 11.5, 10),
        ("voltage: 11.9", 0.005, 11.9, 20),
        ("voltage: 6", 10, 6, 0.6),
    ],
)
def test_each_mode_settles_where_ohms_law_says(rig, keys, ohm, volts, amps):
    run = discharged(f"{keys}, timeout: 30", None, source=ResistiveSource(12, ohm), rig=rig)
    assert run.ends == ["timeout"]
    assert loaded(run)[-1] == pytest.approx((volts, amps), rel=0.01)


@pytest.mark.parametrize(
    ("keys", "rig", "mode"),
    [
        ("power: 50", ANY_LOAD, "cp"),
        ("resistance: 3", ANY_LOAD, "cr"),
        ("voltage: 11.5", ANY_LOAD, "cv"),
        ("voltage: 11.5", CC_ONLY, "cc"),
        ("voltage: 11.5, current_limit: 5", ANY_LOAD, "cc"),
        ("power: 50, voltage: 11.9", ANY_LOAD, "cc"),
    ],
)
def test_the_load_keeps_one_mode_and_it_is_its_own_where_that_is_safe(keys, rig, mode):
    engine = Engine(plan_of(f"- {{type: discharge, {keys}, timeout: 1 h}}", rig=rig))
    assert {output.mode for output in stepped(engine, ResistiveSource(12, 0.05), 0, 20)} == {mode}


@pytest.mark.parametrize("demand", ["current: 3", "power: 10", "resistance: 1.1"])
@pytest.mark.parametrize("period_s", [1, 60])
def test_the_tail_holds_its_voltage_until_the_current_has_tapered(demand, period_s):
    run = discharged(f"{demand}, voltage: 3.1, min_current: 0.15", period_s=period_s)
    tail = [(volts, amps) for volts, amps in loaded(run) if amps < 2.5]
    assert run.ends == ["min_current"]
    assert tail[-1][1] == pytest.approx(0.15, abs=0.02)
    assert all(volts == pytest.approx(3.1, abs=0.01) for volts, _ in tail)


def test_after_a_crash_in_the_tail_it_does_not_return_to_the_full_current():
    plan = plan_of("- {type: discharge, current: 10, voltage: 3.2, min_current: 0.01}")
    first, second, source = Engine(plan), Engine(plan), ResistiveSource(3.4, 0.1)
    stepped(first, source, 0, 20)
    second.restore(json.loads(json.dumps(first.checkpoint())))
    assert [output.value for output in stepped(second, source, 100, 110)] == pytest.approx([2] * 10, abs=0.02)


def test_the_ceiling_holds_in_constant_power_as_the_voltage_falls():
    readings = loaded(discharged("power: 10, current_limit: 3.1, min_voltage: 2.9"))
    assert max(amps for _, amps in readings) == pytest.approx(3.1, abs=0.003)
    assert all(volts * amps == pytest.approx(10, rel=0.01) for volts, amps in readings[2:] if volts > 3.24)


def test_the_ceiling_holds_in_constant_resistance_until_the_voltage_has_fallen():
    readings = loaded(discharged("resistance: 1, current_limit: 3.2, min_voltage: 2.9"))
    assert max(amps for _, amps in readings) == pytest.approx(3.2, abs=0.003)
    assert readings[-1] == pytest.approx((2.9, 2.9), abs=0.02)


def test_the_ceiling_is_the_current_limit_of_the_run_unless_given_and_check_says_so():
    text = "limits: {max_current: 3}\nsteps: [{type: discharge, power: 10, min_voltage: 2.9}]"
    run = simulated(text, CELL, soc=0.15)
    assert run.ends == ["min_voltage"]
    assert loaded(run)[-1][1] == pytest.approx(3, abs=0.003)
    assert "will be held to 3 A" in plan_of(text, CELL).warnings[0].message


@pytest.mark.parametrize(
    ("demand", "half_a"), [("current: 3", 1.5), ("power: 9", 1.5), ("resistance: 1", 1.5)]
)
def test_half_current_halves_once_10_mv_early_and_goes_on_to_the_end_voltage(demand, half_a):
    run = discharged(f"{demand}, min_voltage: 3, half_current: true")
    readings = loaded(run)
    (before,) = [earlier for earlier, later in pairwise(readings) if later[1] < 0.7 * earlier[1]]
    assert 3.003 < before[0] <= 3.010
    assert (run.ends, readings[-1]) == (["min_voltage"], pytest.approx((3, half_a), abs=0.01))
    assert run.steps[0].details["halved_at_ah"] < run.steps[0].charge_ah - 0.01


def test_half_current_still_acts_when_the_voltage_falls_past_both_levels_at_once():
    run = discharged(
        "current: 13, min_voltage: 6, half_current: true, debounce: 0", "nimh:6:6.5Ah", period_s=5
    )
    assert (run.ends, loaded(run)[-1][1]) == (["min_voltage"], pytest.approx(6.5, abs=0.01))


@pytest.mark.parametrize("count", [4, 12])
def test_resistance_is_measured_at_even_steps_from_the_start_voltage_to_the_end_voltage(count):
    cell = Battery("li-ion", 1, 0.5, soc=1.0, resistance_ohm=0.1)
    run = discharged(f"current: 1, min_voltage: 3, ir: {count}", "li-ion:1:0.5Ah", source=cell)
    table = run.steps[0].details["resistance_by_soc"]
    start_v = loaded(run)[0][0]
    even = [start_v - n * (start_v - 3) / (count - 1) for n in range(count)]
    assert [point["voltage_v"] for point in table] == pytest.approx(even, abs=0.025)
    assert [point["resistance_ohm"] for point in table] == pytest.approx([0.105] * count, abs=0.01)
    assert (table[0]["soc"], table[-1]["soc"]) == pytest.approx((1, 0), abs=0.01)


def test_the_sag_of_the_pulses_does_not_end_the_discharge_and_their_charge_counts():
    keys = "current: 1.5, min_voltage: 3.2"
    plain = discharged(keys).steps[0]
    run = discharged(f"{keys}, ir: {{count: 4, current1: 1.5, current2: 7.5, time2: 5}}")
    (step,) = run.steps
    assert min(volts for volts, _ in loaded(run)) < 3.05
    assert (step.end, len(step.details["resistance_by_soc"])) == ("min_voltage", 4)
    # The last measurement may itself take the battery past the end: the pair draws 0.0125 Ah.
    assert plain.charge_ah - 0.003 < step.charge_ah < plain.charge_ah + 0.015
    assert step.charge_ah - 1.5 * step.duration_s / 3600 == pytest.approx(4 * 6 * 5 / 3600, rel=0.01)


def test_pulses_that_would_pass_the_limit_are_lightened_and_the_run_goes_on():
    run = discharged("current: 1.5, min_voltage: 2.6, ir: {count: 4, current2: 15}")
    assert (run.status, len(run.steps[0].details["resistance_by_soc"])) == ("completed", 4)
    assert run.said("light_pulses")
    assert min(volts for volts, _ in loaded(run)) > 2.4


def test_a_pulse_long_enough_to_empty_the_battery_is_cut_short_before_the_limit():
    run = discharged(
        "current: 3, min_voltage: 6, ir: {count: 4, time1: 2, current2: 10, time2: 100}", "nimh:6:6.5Ah"
    )
    assert (run.status, run.ends) == ("completed", ["min_voltage"])
    assert run.said("pulse_cut_short")
    assert min(volts for volts, _ in loaded(run)) > 4.8


def test_the_measurements_and_the_halving_outlive_a_crash_at_any_moment():
    plan = plan_of("- {type: discharge, current: 3, min_voltage: 3, ir: 4, half_current: true}", CELL)
    cell, engine, halvings = Battery("li-ion", 1, 3, soc=0.1), Engine(plan), 0
    for from_s in range(0, 1000, 23):
        stepped(engine, cell, from_s, from_s + 23)
        run = Outcome.of(engine)
        halvings += len(run.said("half_current"))
        if engine.status:
            break
        saved, engine = json.loads(json.dumps(engine.checkpoint())), Engine(plan)
        engine.restore(saved)
    assert (run.ends, halvings, len(run.steps[0].details["resistance_by_soc"])) == (["min_voltage"], 1, 4)


def test_debounce_rides_out_a_dip_that_is_shorter():
    rows = [(n / 4, 5.5 if 20 <= n < 25 or n >= 60 else 7.0, -5) for n in range(100)]
    assert fed("- {type: discharge, min_voltage: 6, debounce: 1.5}", rows).steps[0].duration_s == 16.5
    assert fed("- {type: discharge, min_voltage: 6}", rows).steps[0].duration_s == 5.25


def test_follow_up_records_the_recovery_and_adds_nothing_to_the_totals():
    plain = discharged("current: 3, min_voltage: 3").steps[0]
    run = discharged("current: 3, min_voltage: 3, follow_up: 2 min")
    (step,) = run.steps
    assert (step.duration_s, step.charge_ah, step.energy_wh) == (
        plain.duration_s,
        plain.charge_ah,
        plain.energy_wh,
    )
    assert run.rows[-1].time_s == pytest.approx(step.duration_s + 120, abs=0.1)
    assert step.details["follow_up_v"] > step.end_v + 0.08


@pytest.mark.parametrize(
    ("end", "value"),
    [("min_voltage", 3.2), ("timeout", 60), ("max_charge", 0.1), ("max_energy", 0.3), ("min_current", 3.2)],
)
def test_the_result_names_the_condition_that_ended_it(end, value):
    assert discharged(f"resistance: 1, {end}: {value}").ends == [end]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("current: 1, power: 3, timeout: 1", "only one of current and power"),
        ("timeout: 1", "needs one of"),
        ("current: 1, voltage: 3.1, min_voltage: 3", "can never end. Add min_current"),
        ("current: 1, voltage: 2, timeout: 1", "voltage 2 V is below"),
        ("current: 1, voltage: 3, min_current: 1", "would end at once"),
        ("current: 3, current_limit: 2, timeout: 1", "above current_limit"),
        ("power: 100, min_voltage: 3", "is above .*15 A"),
        ("current: 1, half_current: true, timeout: 1", "Add min_voltage"),
        ("current: 1, half_current: true, voltage: 3, timeout: 1", "Keep one"),
        ("current: 1, min_voltage: 3, ir: 3", "Give 4 or more"),
        ("current: 1, min_voltage: 3, ir: 13", "Give 12 or less"),
        ("current: 1, min_voltage: 3, ir: {current2: 3}", '"count" is missing'),
        ("current: 1, min_voltage: 3, ir: {count: 4, current2: 30}", "current2 30 A, 10 C, is above"),
        ("current: 1, timeout: 1, ir: 4", "Add min_voltage"),
        ("voltage: 3, timeout: 1, ir: 4", "needs a voltage that falls"),
    ],
)
def test_check_refuses_a_discharge_that_cannot_work(keys, message):
    with pytest.raises(InputError, match=message):
        plan_of(f"- {{type: discharge, {keys}}}", CELL)


@pytest.mark.parametrize(
    ("keys", "cuts"),
    [("current: 1", True), ("power: 3", True), ("resistance: 3", False), ("voltage: 3.5", False)],
)
def test_check_promises_the_loads_own_cut_off_only_in_modes_that_have_it(keys, cuts):
    rig = Rig(load=Unit("load", "kp184", voltage_protection="cuts"))
    (line,) = survival_lines(plan_of(f"- {{type: discharge, {keys}, min_voltage: 3, timeout: 1}}", CELL, rig))
    assert ("cuts off by itself" in line) == cuts
