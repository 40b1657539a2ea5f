"""`program`, and plain charges and discharges on a charger, on the model."""

import json

import pytest

from devices.models.battery import Battery
from sequencer.cli.main import main
from sequencer.record.cycles import summarise_cycles
from sequencer.record.reader import Run
from sequencer.station.bench import load_bench
from sequencer.station.senses import build_rig
from sequencer.workflow.problems import InputError
from tests.runs import fed, plan_of, simulated

NIMH, LI_ION = "nimh:4:2Ah", "li-ion:2:2Ah"
BOTH = "charge_current: 2 A, discharge_current: 2 A"


def alc(channel=1):
    bench = load_bench("alc")
    return build_rig(bench, bench.channel(str(channel)), "simulate")


def on_alc(step, battery=NIMH, channel=1, **model):
    return simulated(f"- {{{step}}}", battery, rig=alc(channel), period_s=60, **model)


def phases(step):
    return "".join(phase["phase"][0] for phase in step.details["phases"])


def test_refresh_gives_each_pass_a_row_of_the_cycle_table(tmp_path, capsys):
    flags = ["--json", "--no-report", "--sample-period", "1min", "--out", str(tmp_path)]
    assert main(["simulate", "alc-refresh", "--bench", "alc", "--channel", "4", *flags]) == 0
    summary = json.loads(capsys.readouterr().out)
    (step,), run = summary["steps"], Run(summary["run"])
    assert (step["end"], [phase["whole"] for phase in step["phases"]]) == ("done", [True] * 6)
    # 14 h at 0.1 C, which the cap allows only because the charger emptied the battery first.
    assert run.cycles[0].charge_ah == pytest.approx(1.4 * 0.8, rel=0.002)
    assert [cycle.capacity_ah for cycle in run.cycles] == [leg.charge_ah for leg in run.discharges]
    assert step["capacity_ah"] == run.cycles[2].capacity_ah
    assert run.discharges[2].mean_a == pytest.approx(0.5 * 0.8, rel=0.002)
    assert step["charged_ah"] == pytest.approx(sum(cycle.charge_ah for cycle in run.cycles), rel=0.001)
    assert step["charge_ah"] == pytest.approx(step["charged_ah"] + step["discharged_ah"])


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("program: charge, charge_current: 2 A", "c"),
        ("program: discharge, discharge_current: 2 A", "d"),
        (f"program: discharge-charge, {BOTH}", "dc"),
        (f"program: test, {BOTH}, pause: 1 min", "cdc"),
        (f"program: cycle, {BOTH}", "cdcdc"),
    ],
)
def test_a_program_is_followed_through_its_phases_to_its_own_end(keys, expected):
    outcome = on_alc(f"type: program, {keys}", source=Battery("nimh", 4, 2, health=1.0))
    assert (outcome.status, outcome.ends, phases(outcome.steps[0])) == ("completed", ["done"], expected)


def test_the_capacity_of_a_test_is_what_the_battery_gave_and_expressions_can_read_it():
    outcome = on_alc(f"type: program, program: test, {BOTH}, expect: capacity_ah > 3", LI_ION)
    flowing_s = [row.time_s for row in outcome.rows if row.current_a < -1]
    assert outcome.status == "failed"
    assert outcome.steps[0].details["capacity_ah"] == pytest.approx(
        2 * (flowing_s[-1] - flowing_s[0]) / 3600, rel=0.002
    )


def test_in_a_loop_each_pass_has_its_own_capacity_and_charge():
    text = f"- {{type: cycle, times: 2, steps: [{{type: program, program: test, {BOTH}}}]}}"
    steps = simulated(text, NIMH, period_s=60).steps
    assert [(c.cycle, c.capacity_ah, c.charge_ah) for c in summarise_cycles(steps)] == [
        (step.cycle, step.details["capacity_ah"], step.details["phases"][2]["charge_ah"]) for step in steps
    ]


def test_a_battery_that_the_charger_has_emptied_has_room_for_a_whole_charge():
    text = f"""
    limits: {{max_charge: 2.4 Ah}}
    steps:
      - {{type: program, program: charge, charge_current: 2 A, max_charge: 1.5 Ah}}
      - {{type: program, program: discharge-charge, {BOTH}, max_charge: 1.5 Ah}}
    """

    class Worn(Battery):
        """So little comes out that it would not make room by itself."""

        def step(self, current_a, dt_s):
            super().step(current_a * (20 if current_a < 0 else 0.5), dt_s)

    worn = Worn("nimh", 4, 2, soc=0.05)
    assert simulated(text, NIMH, source=worn, period_s=60).ends == ["max_charge", "max_charge"]


def test_our_limits_hold_during_a_program():
    text = "{limits: {max_charge: 0.5 Ah}, steps: [{type: program, program: charge, charge_current: 2 A}]}"
    outcome = simulated(text, NIMH, period_s=60)
    assert (outcome.status, outcome.steps[0].details["cause"]) == ("aborted", "limit")
    assert outcome.steps[0].charge_ah == pytest.approx(0.5, abs=0.01)


def test_the_trickle_of_maintain_does_not_count_towards_the_cap():
    text = f"{{limits: {{max_charge: 0.4 Ah}}, steps: [{{type: program, program: maintain, {BOTH}, timeout: 10 h}}]}}"
    outcome = simulated(text, NIMH, soc=0.97, period_s=60)
    assert outcome.ends == ["timeout"]
    assert outcome.steps[0].details["charged_ah"] > 0.4


def test_a_value_that_the_charger_corrects_is_reported():
    outcome = on_alc("type: program, program: charge, charge_current: 5 A, timeout: 1 min", "nimh:6:6.5Ah")
    assert outcome.steps[0].details["corrections"] == ["the charge current is 4.44 A, not 5 A"]


def test_a_replay_finds_the_phases_in_the_log():
    rows = [(60.0 * n, 5.0, amps) for n, amps in enumerate([0, -1, -1, -1, 0, 2, 2, 0])]
    (step,) = fed("- {type: program, program: discharge-charge}", rows).steps
    assert (phases(step), step.details["capacity_ah"]) == ("dc", pytest.approx(3 / 60, rel=0.2))


@pytest.mark.parametrize(
    ("step", "battery", "end"),
    [
        ("type: charge, current: 2 A", NIMH, "done"),
        ("type: charge, current: 2 A, max_charge: 0.1 Ah", NIMH, "max_charge"),
        ("type: charge, current: 2 A, temperature_rise: 0.5 °C/min", NIMH, "temperature_rise"),
        ("type: charge, current: 2 A, voltage: 1.4 V/cell", NIMH, "max_voltage"),
        ("type: charge, current: 2 A, voltage: 4.1 V/cell, min_current: 0.5 A", LI_ION, "min_current"),
        ("type: discharge, current: 2 A", NIMH, "min_voltage"),
        ("type: discharge, current: 2 A, timeout: 5 min", NIMH, "timeout"),
    ],
)
def test_a_plain_step_on_a_charger_ends_by_our_condition_or_its_own(step, battery, end):
    outcome = on_alc(step, battery)
    assert (outcome.status, outcome.ends) == ("completed", [end])
    assert max(abs(row.current_a) for row in outcome.rows) == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize(
    ("step", "battery", "channel", "message"),
    [
        ("type: program, program: refresh", None, 1, "must be told the chemistry"),
        ("type: program, program: refresh", LI_ION, 1, "for nickel cells"),
        ("type: program, program: test, charge_current: 1 A", NIMH, 1, 'needs "discharge_current"'),
        (f"type: program, program: test, {BOTH}", NIMH, 3, "2 A is more than charger.*1 A"),
        ("type: program, program: charge, charge_current: 20 mA", NIMH, 1, "0.02 A is out of range"),
        (f"type: program, program: maintain, {BOTH}", NIMH, 1, "can never end"),
        ("type: program, program: refresh, min_current: 0.1 A", NIMH, 1, "at its first pause"),
        (
            "type: program, program: charge, charge_current: 1, activator: true",
            "pb:6:7Ah",
            1,
            "channel 2 only",
        ),
        ("type: charge, current: 1 A, voltage: 3.9 V/cell", LI_ION, 1, "own setting, usually 8.2 V"),
        ("type: charge, current: 0.5 A", "nimh:11:2Ah", 3, "10 nimh cells at most"),
        ("type: charge, current: 1 A, balance: true", LI_ION, 1, "cannot balance"),
        ("type: discharge, power: 5 W, min_voltage: 4 V", NIMH, 1, "cannot honour power"),
        ("type: discharge, current: 1 A, min_voltage: 4 V, ir: 4", NIMH, 1, "cannot honour ir"),
    ],
)
def test_check_refuses_what_the_charger_cannot_do(step, battery, channel, message):
    with pytest.raises(InputError, match=message):
        plan_of(f"- {{{step}}}", battery, alc(channel))


def test_the_current_that_refresh_really_uses_is_held_against_the_limits():
    text = "{limits: {max_current: 0.5 A}, steps: [{type: program, program: refresh, charge_current: 0.2 A}]}"
    with pytest.raises(InputError, match=r"1 A that refresh always uses, 0\.5 C, is above"):
        plan_of(text, NIMH, alc())


@pytest.mark.parametrize(
    ("step", "battery", "message"),
    [
        ("type: program, program: refresh, charge_current: 0.2 A", NIMH, "refresh ignores charge_current"),
        ("type: charge, current: 1 A, voltage: 4.2 V/cell", LI_ION, "name the battery as lipo"),
        ("type: discharge, current: 1 A, min_voltage: 0.9 V/cell", NIMH, "own end voltage, usually 4 V"),
    ],
)
def test_check_warns_where_the_charger_will_go_its_own_way(step, battery, message):
    (warning,) = plan_of(f"- {{{step}}}", battery, alc()).warnings
    assert message in warning.message
