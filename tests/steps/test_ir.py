import json

import pytest

from devices.models.resistive import ResistiveSource
from sequencer.engine.engine import Engine
from sequencer.engine.signals import Sample
from sequencer.record.logs import LogOptions, read_log
from sequencer.station.replaying import replay, rig_for
from sequencer.workflow.problems import InputError
from sequencer.workflow.rig import Rig, Unit
from tests.runs import Outcome, fed, plan_of, simulated

KP184 = Rig(
    load=Unit("load", "kp184", 150, 40, 400, 1.0, settle_s=0.8),
    reading_period_s=0.25,
    voltage_accuracy=(0.0005, 0.005),
    current_accuracy=(0.0005, 0.005),
    temperature_step_c=None,
)
STEP = "- {type: ir, current1: 5, time1: 2, current2: 10, time2: 2}"


def scripted(volts_at, flags=frozenset()):
    """A load that obeys at once. `volts_at` is given the current and the time."""
    engine, time_s, applied_s = Engine(plan_of(STEP, rig=KP184)), 0.0, 0.0
    while engine.status is None:
        output = engine.output
        read = volts_at(output.value, time_s), -output.value
        sample = Sample(time_s, *read, epoch=output.epoch, applied_s=applied_s, flags=flags)
        if engine.tick(time_s, sample).epoch != output.epoch:
            applied_s = time_s
        time_s += 0.25
    return Outcome.of(engine)


def test_the_worked_example_gives_40_2_milliohms_with_its_uncertainty():
    run = scripted(lambda amps, _: {0: 3.741, 5: 3.540, 10: 3.339}[amps], frozenset({"remote_sense"}))
    assert run.steps[0].details == {
        "resistance_ohm": pytest.approx(0.0402),
        "uncertainty_ohm": pytest.approx(0.0014, abs=0.00005),
        "uncertain": False,
        "ocv_v": 3.741,
        **{"v1_v": 3.540, "i1_a": 5, "time1_s": 2, "v2_v": 3.339, "i2_a": 10, "time2_s": 2},
        "remote_sense": True,
        "remark": "40.2 ± 1.4 mΩ",
    }


def test_it_says_when_the_uncertainty_swamps_the_result():
    run = scripted(lambda amps, _: 3.7 - 0.0015 * amps)
    assert run.steps[0].details["uncertain"]
    assert run.steps[0].details["remote_sense"] is False
    assert "swamps the result, 1.5 ± 1.4 mΩ" in run.said("uncertain_resistance")[0]


@pytest.mark.parametrize("wild_at_s", [1.75, 2.0, 4.0])
def test_one_wild_reading_at_the_end_of_a_pulse_is_not_used(wild_at_s):
    run = scripted(lambda amps, time_s: 3.7 - 0.04 * amps - 0.2 * (time_s == wild_at_s))
    assert run.steps[0].details["resistance_ohm"] == pytest.approx(0.04)


@pytest.mark.parametrize(
    "pulses", ["current2: 8, time2: 0.1", "current1: 2, time1: 100, current2: 8, time2: 1"]
)
def test_a_simulated_resistor_is_measured_whatever_the_sample_period(pulses):
    (step,) = simulated(
        f"- {{type: ir, {pulses}}}", None, source=ResistiveSource(12, 0.05), period_s=60
    ).steps
    assert step.details["resistance_ohm"] == pytest.approx(0.05, abs=step.details["uncertainty_ohm"])
    assert step.details["ocv_v"] == pytest.approx(12, abs=0.002)


def test_a_current_that_the_source_cannot_give_is_taken_as_measured():
    rig = Rig(use="simulate", load=Unit("load", min_voltage_v=1.0))
    (step,) = simulated(STEP, None, source=ResistiveSource(5, 0.5), rig=rig).steps
    assert step.details["i2_a"] == pytest.approx(8, abs=0.01)
    assert step.details["resistance_ohm"] == pytest.approx(0.5, rel=0.01)


@pytest.mark.parametrize(
    ("preset", "battery", "pulses"),
    [
        ("IEC 61960", "li-ion:1:3Ah", (0.6, 10, 3, 1)),
        ("iec-61951-2", "nimh:6:2Ah", (1, 10, 10, 3)),
        ("iec-62620", "lifepo4:4:20Ah", (4, 30, 20, 5)),
    ],
)
def test_a_preset_is_in_c_rates(preset, battery, pulses):
    details = simulated(f"- {{type: ir, preset: {preset}}}", battery).steps[0].details
    assert [details[key] for key in ("i1_a", "time1_s", "i2_a", "time2_s")] == pytest.approx(
        pulses, abs=0.003
    )


def test_a_preset_with_a_key_of_its_own_is_recorded_as_altered():
    details = simulated("- {type: ir, preset: iec-61960, time2: 3}", "li-ion:1:3Ah").steps[0].details
    assert (details["preset"], details["time2_s"]) == ("iec-61960, altered", 3)


def test_pulses_that_are_cut_short_give_no_result_and_fail_their_expect():
    run = simulated("- {type: ir, current2: 30, time2: 5, min_voltage: 7.6, expect: resistance_ohm < 1}")
    assert (run.status, run.ends) == ("failed", ["min_voltage"])
    assert "resistance_ohm" not in run.steps[0].details


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("current2: 5, time2: 0.5", 'time2 0.5 s is too short for load "kp184".* Give 0.8 s or more'),
        ("current1: 1, time1: 0.3, current2: 5, time2: 2", "time1 0.3 s is too short"),
        ("current2: 5, time2: 101", "too high"),
        ("current1: 5, current2: 5, time2: 2", "too close"),
        ("current2: 45, time2: 2", "more than load"),
        ("time2: 2", "needs current2"),
        ("current2: 5", "needs time2"),
        ("preset: iec-61960", "needs the capacity"),
        ("current2: 5, time2: 2, timeout: 3", "before its pulses"),
    ],
)
def test_check_refuses_pulses_that_cannot_be_measured(keys, message):
    with pytest.raises(InputError, match=message):
        plan_of(f"- {{type: ir, {keys}}}", rig=KP184)


def test_a_log_with_no_pulse_gives_no_resistance():
    run = fed("- {type: ir, time2: 2}", [(t, 3.7, 0) for t in range(6)])
    assert "resistance_ohm" not in run.steps[0].details
    assert run.said("no_resistance")


@pytest.mark.parametrize("lead_s", [1.0, 0.3])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("pulse/bitrode-leaf-hppc-25c.csv", LogOptions()),
        ("pulse/rigol-dl3021-cell-pulses.csv", LogOptions("-,time,-,voltage,current", "discharge-positive")),
    ],
)
def test_recorded_pulses_replay_within_3_percent(shared, name, options, lead_s):
    manifest = json.loads((shared / "traces/manifest.json").read_text(encoding="utf-8"))
    expected = next(entry for entry in manifest["files"] if entry["file"] == name)["expected"]
    pulses = expected.get("pulses") or expected["discharge_pulses"]
    log = read_log(shared / "traces" / name, options)
    header_lines = 1 if "bitrode" in name else 0
    assert len(pulses) == 3
    for pulse in pulses:
        rest_s = log.time_s[pulse["lines"][0] - header_lines - 2]
        text = f"- {{type: wait, timeout: {rest_s - lead_s:.2f}}}\n- {{type: ir, current1: 0, time1: 1, time2: 10}}"
        engine = Engine(plan_of(text, rig=rig_for(log)))
        list(replay(engine, log))
        details = Outcome.of(engine).steps[1].details
        assert details["resistance_ohm"] * 1000 == pytest.approx(pulse["R_10s_mOhm"]["value"], rel=0.03)
        assert details["ocv_v"] == pulse["rest_V"]["value"]
