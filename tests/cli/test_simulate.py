import pytest

from sequencer.record.reader import Run
from tests.workflow.checking import sequencer, write

RECONDITION = """\
name: Recondition a module that has a temperature probe
battery: {chemistry: nimh, cells: 6, capacity: 6.5 Ah}
params:
  rate: {default: 0.5 C, min: 0.1 C, max: 1 C}
limits: {max_voltage: 10.2 V, min_voltage: 5 V, max_current: 12 A, max_temperature: 45 °C}
steps:
  - {type: discharge, current: 1 C, min_voltage: 1.0 V/cell, timeout: 2 h}
  - type: cycle
    times: 6
    until: capacity.charge_ah < 1.02 * previous.capacity.charge_ah
    steps:
      - type: charge
        current: $rate
        voltage: 10 V
        delta_v: 5 mV/cell
        plateau: 16 min
        max_temperature: 38 °C
        max_charge: 7 Ah
      - {type: wait, timeout: 30 min}
      - {type: discharge, name: capacity, current: 1 C, min_voltage: 1.0 V/cell, timeout: 2 h}
      - {type: wait, timeout: 30 min}
  - {type: charge, current: $rate, voltage: 10 V, max_charge: 3 Ah}
  - {type: wait, timeout: 1 h}
  - {type: ir, current1: 5 A, time1: 2 s, current2: 10 A, time2: 2 s, expect: resistance_ohm < 0.025}
"""


@pytest.fixture
def simulate(tmp_path):
    def run(workflow, *words):
        path = write(tmp_path / "w.yaml", workflow)
        return sequencer("simulate", path, "--out", tmp_path / "runs", "--no-report", *words)

    return run


def test_a_reconditioning_with_every_nickel_end_simulates_to_its_end(simulate):
    done = simulate(RECONDITION, "--json", "--sample-period", "5s")
    steps = done.json["steps"]
    assert (done.status, done.json["status"], steps[-1]["type"]) == (0, "completed", "ir")
    assert steps[1]["end"] == "delta_v" and steps[1]["peak_s"] < steps[1]["duration_s"]
    capacities = [step["charge_ah"] for step in steps if step["name"] == "capacity"]
    assert len(capacities) > 2 and capacities == sorted(capacities)


@pytest.mark.parametrize(
    ("keys", "end"),
    [
        ("timeout: 10 min", "timeout"),
        ("min_voltage: 3.6", "min_voltage"),
        ("max_charge: 10 %", "max_charge"),
        ("max_energy: 500 mWh", "max_energy"),
        ("max_temperature: 23", "max_temperature"),
        ("min_temperature: 30", "min_temperature"),
        ("max_voltage: 3.3", "max_voltage"),
        ("timeout: 1 h, max_charge: 0.1, max_energy: 5", "max_charge"),
    ],
)
def test_the_first_end_that_holds_ends_the_step(simulate, keys, end):
    workflow = f"- {{type: discharge, current: 1 C, timeout: 2 h, {keys}}}".replace(
        "timeout: 2 h, timeout", "timeout"
    )
    done = simulate(workflow, "--battery", "li-ion:1:2Ah", "--json", "--sample-period", "5s")
    assert (done.status, done.json["steps"][0]["end"]) == (0, end)


def test_one_seed_gives_one_result_and_it_says_that_it_is_simulated(simulate):
    def run(seed, *words):
        return simulate(
            "- {type: discharge, current: 1, timeout: 60}", "--battery=nimh:4:2Ah", "--seed", seed, *words
        )

    assert run(1, "--json").json["steps"] == run(1, "--json").json["steps"] != run(2, "--json").json["steps"]
    assert "Simulated run completed" in run(1).out


def test_a_failed_expect_exits_1_and_a_limit_3(simulate):
    battery = ("--battery", "nimh:4:2Ah", "--sample-period", "10s")
    assert simulate("- {type: wait, timeout: 1, expect: end_v > 6}", *battery).status == 1
    assert simulate("- {type: discharge, current: 1 C, timeout: 2 h}", *battery).status == 3


def test_the_table_and_the_events_tie_each_step_to_its_number_in_the_plan(simulate, tmp_path):
    wait = "{type: wait, timeout: 1}"
    workflow = (
        f"[{{type: wait, timeout: 1, if: false}}, {{type: cycle, times: 2, steps: [{wait}, {wait}]}}, {wait}]"
    )
    done = simulate(workflow, "--battery", "nimh:4:2Ah")
    rows = [line.split()[:2] for line in done.out.splitlines() if " timeout " in line]
    assert rows == [["1", "2.1"], ["2", "2.2"], ["3", "2.1"], ["4", "2.2"], ["5", "3"]]
    assert "Step 1 of the plan was left out" in done.err
    said = [event.message for event in Run(next((tmp_path / "runs").iterdir())).events]
    assert "Step 3, wait (2.1 in the plan): timeout 1 s" in said


@pytest.mark.parametrize(
    "words", [[], ["--soc", "101"], ["--soc", "half"], ["--sample-period", "0"], ["--source", "moon"]]
)
def test_bad_input_starts_nothing(simulate, tmp_path, words):
    done = simulate("- {type: wait, timeout: 1}", *words, *["--battery", "nimh:4:2Ah"] * bool(words))
    assert done.status == 2 and done.err and not (tmp_path / "runs").exists()
