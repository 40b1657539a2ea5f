"""Ends, limits, totals and loops, on rows whose right answers can be worked out by hand."""

import math

import pytest

from devices.models.resistive import ResistiveSource
from sequencer.record.cycles import summarise_cycles
from sequencer.steps.wait import Wait
from sequencer.workflow.rig import Rig
from tests.runs import fed, simulated

DISCHARGE = "- {type: discharge, current: 2 A, min_voltage: 6 V%s}"


def falling(*voltages, current_a=-2.0):
    return [(float(second), voltage_v, current_a) for second, voltage_v in enumerate(voltages)]


def test_charge_and_energy_come_from_the_readings_own_times():
    rows = [(0, 8.0, -2.0), (100, 8.0, -2.0), (1900, 7.0, -2.0), (3600, 7.0, -4.0)]
    (step,) = fed(DISCHARGE % "", rows).steps
    assert step.charge_ah == pytest.approx((1900 * 2 + 1700 * 3) / 3600)
    assert step.energy_wh == pytest.approx((100 * 16 + 1800 * 15 + 1700 * 21) / 3600)


def test_one_wild_reading_ends_nothing_and_is_recorded():
    outcome = fed(DISCHARGE % "", falling(7, 7, 0.3, 7, 7, 5.9, 5.8, 5.7), "nimh:6:6.5Ah")
    assert (outcome.status, outcome.ends, outcome.steps[0].duration_s) == ("completed", ["min_voltage"], 6)
    assert 0.3 in [row.voltage_v for row in outcome.rows]
    assert "0.3 V" in outcome.said("wild_reading")[0]


@pytest.mark.parametrize(("debounce", "ended_s"), [("0", 2), ("1.5 s", 7), ("3 s", 8)])
def test_debounce_is_how_long_a_condition_must_hold(debounce, ended_s):
    rows = falling(7, 7, 5.9, 5.9, 7, 5.9, 5.9, 5.9, 5.9, 5.9)
    assert fed(DISCHARGE % f", debounce: {debounce}", rows).steps[0].duration_s == ended_s


def test_a_wild_current_adds_nothing_to_the_charge():
    rows = [(second, 7.0, -900.0 if second == 5 else -3.6) for second in range(11)]
    assert fed(DISCHARGE % "", rows, "nimh:6:6.5Ah").steps[0].charge_ah == pytest.approx(0.01)


@pytest.mark.parametrize(
    ("end", "rows", "ended_s"),
    [
        ("timeout: 2.5 s", [(t, 7, 1, 20) for t in range(9)], 3),
        ("max_voltage: 7.3 V", [(t, 7 + t / 10, 1, 20) for t in range(9)], 4),
        ("min_voltage: 6.75 V", [(t, 7 - t / 10, 1, 20) for t in range(9)], 4),
        (
            "min_current: 0.5 A",
            [(t, 7, amps, 20) for t, amps in enumerate([0, 0, 0, 1, 0.7, 0.5, 0.4, 0.3])],
            6,
        ),
        ("max_charge: 1 mAh", [(t, 7, 1.2, 20) for t in range(9)], 3),
        ("max_energy: 10 mWh", [(t, 9, 1, 20) for t in range(9)], 4),
        ("max_temperature: 23 °C", [(t, 7, 1, 20 + t) for t in range(9)], 4),
        ("min_temperature: 17 °C", [(t, 7, 1, 20 - t) for t in range(9)], 4),
    ],
)
def test_each_end_condition_ends_the_step_and_the_run_goes_on(end, rows, ended_s):
    other = "timeout: 1 h" if "energy" in end else "max_energy: 99 Wh"
    outcome = fed(f"- {{type: charge, {other}, {end}}}\n- {{type: wait, timeout: 1 h}}", rows)
    assert outcome.ends == [end.partition(":")[0], "end_of_log"]
    assert (outcome.status, outcome.steps[0].duration_s) == ("completed", ended_s)


@pytest.mark.parametrize(
    ("limit", "bad"),
    [
        ("max_voltage: 9 V", (9.1, 0, 20)),
        ("min_voltage: 5 V", (4.9, 0, 20)),
        ("max_current: 3 A", (7, -3.2, 20)),
        ("max_charge_current: 3 A", (7, 3.2, 20)),
        ("max_power: 10 W", (7, -2, 20)),
        ("max_temperature: 45 °C", (7, 0, 46)),
        ("min_temperature: 5 °C", (7, 0, 4)),
        ("min_charge_temperature: 5 °C", (7, 1, 4)),
    ],
)
def test_each_limit_aborts_the_run_even_during_a_wait(limit, bad):
    text = f"limits: {{{limit}}}\nsteps: [{{type: wait, timeout: 1 h}}, {{type: wait, timeout: 1 h}}]"
    outcome = fed(text, [(0, 7, 0, 20), (1, *bad), (2, 7, 0, 20), (3, *bad), (4, 7, 0, 20)])
    assert (outcome.status, outcome.ends, outcome.steps[0].details["cause"]) == (
        "aborted",
        ["aborted"],
        "limit",
    )
    assert f"the workflow's {limit.partition(':')[0]} limit" in outcome.reason
    assert (
        fed(text, [(0, 7, 0, 20), (1, *bad), *((t, 7, 0, 20) for t in range(2, 6)), (6, *bad)]).status
        == "completed"
    )


def test_a_setpoint_may_equal_its_current_limit():
    text = "limits: {max_current: 2 A}\nsteps:\n" + DISCHARGE % ", timeout: 10 min"
    assert simulated(text).ends == ["timeout"]


@pytest.mark.parametrize("bad", [(math.nan, -2, 20), (9.9e37, -2, 20), (7, math.nan, 20), (7, -2, -191)])
def test_impossible_readings_are_passed_over_once_and_a_fault_if_they_go_on(bad):
    good = (7, -2, 20)
    once = fed(DISCHARGE % "", [(t, *(bad if t == 2 else good)) for t in range(9)])
    assert (once.status, len(once.said("impossible_reading"))) == ("completed", 1)
    assert once.steps[0].charge_ah == pytest.approx(16 / 3600)
    lasting = fed(DISCHARGE % "", [(t, *(bad if t >= 2 else good)) for t in range(9)])
    assert (lasting.status, lasting.steps[0].details["cause"]) == ("aborted", "sensor")


def test_a_missed_peak_cannot_charge_for_ever():
    outcome = simulated("- {type: charge, current: 0.2 C, timeout: 100 h}", soc=0, period_s=20)
    assert outcome.status == "aborted"
    assert outcome.steps[0].charge_ah == pytest.approx(1.3 * 6.5, rel=0.002)


def test_the_cap_holds_across_steps_and_is_wider_for_a_slow_charge():
    text = "- {type: cycle, times: 99, steps: [{type: charge, current: 0.1 C, max_charge: 1 Ah}]}"
    outcome = simulated(text, soc=0, period_s=30)
    assert outcome.status == "aborted"
    assert sum(step.charge_ah for step in outcome.steps) == pytest.approx(1.65 * 6.5, rel=0.002)


def test_emptying_the_battery_makes_room_under_the_cap_again():
    text = """- type: cycle
  times: 5
  steps:
    - {type: discharge, current: 1 C, min_voltage: 6 V}
    - {type: charge, current: 0.2 C, max_charge: 7.5 Ah}"""
    assert simulated(text, period_s=20).status == "completed"


def test_follow_up_records_the_recovery_and_adds_nothing_to_the_totals():
    outcome = simulated(DISCHARGE % ", timeout: 90 s, follow_up: 60 s")
    (step,) = outcome.steps
    assert (step.duration_s, step.charge_ah) == (90, pytest.approx(0.05, rel=0.001))
    assert outcome.rows[-1].time_s == pytest.approx(150, abs=0.02)
    assert step.details["follow_up_v"] > step.end_v


def test_a_failed_expect_fails_the_run_but_does_not_cut_it_short():
    outcome = simulated(
        DISCHARGE % ", timeout: 36 s, expect: charge_ah > 1" + "\n- {type: wait, timeout: 1 s}"
    )
    assert (outcome.status, outcome.ends) == ("failed", ["timeout", "timeout"])
    assert "charge_ah was 0.02" in outcome.reason


def test_passes_number_the_cycles_through_the_whole_run():
    wait = "{type: wait, timeout: 1 s}"
    text = f"""
- {wait}
- {{type: cycle, times: 2, steps: [{wait}, {wait}]}}
- {{type: cycle, times: 2, steps: [{{type: cycle, times: 2, steps: [{wait}]}}]}}
- {wait}"""
    assert [step.cycle for step in simulated(text).steps] == [None, 1, 1, 2, 2, 3, 4, 5, 6, None]


def test_every_starts_passes_on_time_and_the_record_stays_in_order():
    outcome = simulated(
        "- {type: cycle, times: 3, every: 5 min, steps: [{type: discharge, current: 1 A, timeout: 7 s}]}"
    )
    assert [step.start_s for step in outcome.steps] == [0, 300, 600]
    assert [row.step for row in outcome.rows] == sorted(row.step for row in outcome.rows)


def test_a_loop_whose_steps_are_all_left_out_ends():
    outcome = simulated("- {type: cycle, times: 0, steps: [{type: wait, timeout: 1 s, if: cycle < 3}]}")
    assert (outcome.status, len(outcome.steps)) == ("completed", 2)


def test_a_fault_in_a_steps_own_code_aborts_the_run(monkeypatch):
    monkeypatch.setattr(Wait, "observe", lambda self, sample: 1 / 0, raising=False)
    monkeypatch.setattr(Wait, "conclude", lambda self: 1 / 0, raising=False)
    outcome = simulated("- {type: wait, timeout: 1 min}")
    assert (outcome.status, outcome.ends) == ("aborted", ["aborted"])
    assert "ZeroDivisionError" in outcome.reason


@pytest.mark.parametrize(
    ("setpoint", "amps"), [("current: 2 A", 2.0), ("resistance: 5.5 ohm", 2.0), ("power: 22 W", 2.0)]
)
def test_each_discharge_mode_draws_what_ohms_law_says(setpoint, amps):
    source = ResistiveSource(12.0, 0.5)
    (step,) = simulated(f"- {{type: discharge, {setpoint}, timeout: 30 min}}", None, source=source).steps
    assert (step.charge_ah, step.energy_wh) == pytest.approx((amps / 2, 11.0), rel=0.001)


def test_a_simulation_shows_the_meters_resolution_and_repeats_from_its_seed():
    coarse = Rig(use="simulate", voltage_step_v=0.01)
    text = DISCHARGE % ", timeout: 5 min"
    assert all(round(row.voltage_v, 2) == row.voltage_v for row in simulated(text, rig=coarse).rows)
    assert simulated(text, seed=1).rows == simulated(text, seed=1).rows != simulated(text, seed=2).rows


def test_a_cycle_that_lives_on_earlier_charge_has_no_efficiency():
    steps = "[{type: charge, current: 1 A, timeout: 10 s}, {type: discharge, current: 1 A, timeout: %d s}]"
    half, hundredfold = (
        summarise_cycles(simulated(f"- {{type: cycle, steps: {steps % seconds}}}").steps)[0]
        for seconds in (5, 1000)
    )
    assert half.charge_efficiency == pytest.approx(0.5, rel=0.01)
    assert (hundredfold.charge_efficiency, hundredfold.energy_efficiency) == (None, None)
