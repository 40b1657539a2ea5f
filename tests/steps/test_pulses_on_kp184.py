"""`ir`, `discharge` and profiles through the real driver and the emulator, with their delays, on virtual time."""

from dataclasses import replace

import pytest

from devices.models.battery import Battery
from devices.models.resistive import ResistiveSource
from sequencer.engine.engine import Engine
from sequencer.station.sources import ModelOptions, make_source
from sequencer.workflow.battery import parse_battery
from sequencer.workflow.problems import Place
from tests.station.virtual_bench import VirtualBench

KP184 = "devices: {load: {driver: kp184, port: load}}"
LIMITS = "limits: {min_voltage: 1.5, max_voltage: 15}\nsteps:\n"
CELL = "li-ion:1:1Ah"


def on_resistor(step, volts, ohm, **options):
    bench = VirtualBench(KP184, ResistiveSource(volts, ohm), **options)
    return bench, bench.start(f"{LIMITS}- {{{step}}}", None)


def on_cell(step, soc=0.05):
    bench = VirtualBench(KP184, Battery("li-ion", 1, 1, soc=soc))
    return bench, bench.start(f"- {{{step}}}", CELL)


def without_its_modes(channel):
    plan = channel.engine.plan
    load = replace(plan.setup.rig.load, modes=frozenset({"cc"}))
    channel.engine = Engine(replace(plan, setup=replace(plan.setup, rig=replace(plan.setup.rig, load=load))))


def drawn(bench, seconds):
    """What truly flows, ten times a second."""
    currents = []
    for _ in range(seconds * 10):
        bench.run_for(0.1)
        currents.append(-bench.circuit.current_a)
    return currents


@pytest.mark.parametrize(
    "pulses", ["current1: 5, time1: 2, current2: 10, time2: 2", "current2: 10, time2: 0.8"]
)
@pytest.mark.parametrize("milliohms", [1.5, 5, 40, 150])
def test_ir_finds_the_resistance_within_its_stated_uncertainty(milliohms, pulses):
    bench, _ = on_resistor(f"type: ir, {pulses}", 3.7, milliohms / 1000, seed=round(milliohms))
    details = bench.finish().steps[0].details
    assert details["resistance_ohm"] == pytest.approx(milliohms / 1000, abs=details["uncertainty_ohm"])
    assert details["uncertainty_ohm"] < 0.0015
    assert details["ocv_v"] == pytest.approx(3.7, abs=0.002)


def test_ir_records_that_remote_sense_was_on():
    bench = VirtualBench("devices: {load: {driver: kp184, port: load, remote_sense: true}}")
    assert bench.run("- {type: ir, current2: 5, time2: 1}").steps[0].details["remote_sense"] is True


@pytest.mark.parametrize(
    ("keys", "ohm", "amps"),
    [
        ("power: 55", 0.2, 5),
        ("power: 16", 2, 2),
        ("resistance: 1", 3, 3),
        ("voltage: 11.9", 0.005, 20),
        ("voltage: 11.5", 0.05, 10),
        ("voltage: 8", 2, 2),
        ("current: 10, voltage: 11.5", 0.1, 5),
    ],
)
def test_modes_in_software_settle_and_stay_steady_despite_the_delay(keys, ohm, amps):
    bench, channel = on_resistor(f"type: discharge, {keys}, timeout: 30", 12, ohm)
    without_its_modes(channel)
    start = drawn(bench, 20)
    assert drawn(bench, 8) == pytest.approx([amps] * 80, rel=0.02)
    assert max(start) < (10.01 if "current" in keys else 1.05 * amps)
    assert bench.emulators["load"].mode == "cc"


def test_the_tail_begins_with_no_gap_and_never_draws_more_than_the_current():
    bench, _ = on_cell("type: discharge, current: 2, voltage: 3.05, min_current: 0.5")
    currents = drawn(bench, 60)[20:]
    run = bench.finish()
    assert 0.5 < min(currents) < 1.5 and max(currents) == 2
    assert (run.ends, run.steps[0].end_v) == (["min_current"], pytest.approx(3.05, abs=0.01))


def test_pulses_that_sag_past_the_loads_own_cut_off_do_not_end_the_discharge():
    bench, _ = on_cell(
        "type: discharge, current: 1, min_voltage: 3.35, ir: {count: 4, current2: 4}", soc=0.15
    )
    run = bench.finish()
    (step,) = run.steps
    assert min(row.voltage_v for row in run.rows) < 3.35 * 0.95 - 0.02
    assert (step.end, len(step.details["resistance_by_soc"])) == ("min_voltage", 4)
    assert step.charge_ah == pytest.approx(bench.circuit.discharged_ah, rel=0.01)


def test_half_current_reaches_the_end_voltage_at_half_the_current():
    run = on_cell("type: discharge, current: 2, min_voltage: 3.05, half_current: true")[0].finish()
    last = [row for row in run.rows if row.current_a][-1]
    assert (run.ends, last.current_a) == (["min_voltage"], pytest.approx(-1, abs=0.01))


def cable_off(bench, channel):
    bench.circuit.disconnect(bench.emulators["load"])


def cable_off_with_sense_leads_still_on(bench, channel):
    bench.circuit.voltage_of = lambda owner: bench.circuit.voltage_v
    cable_off(bench, channel)


def overheat(bench, channel):
    bench.emulators["load"].overheat()


def operator(bench, channel):
    channel.engine.stop("stopped by the operator.")


def outcome(bench):
    (step,) = bench.finish(within_s=30).steps
    assert not bench.emulators["load"].output_on
    return step.end, step.details.get("cause")


@pytest.mark.parametrize(
    "keys",
    [
        "current: 1, min_voltage: 3",
        "resistance: 4, min_current: 0.2",
        "current: 3, voltage: 3.7, min_current: 0.1",
    ],
)
@pytest.mark.parametrize(
    ("mishap", "told"),
    [
        (cable_off, ("aborted", "interrupted_current")),
        (cable_off_with_sense_leads_still_on, ("aborted", "interrupted_current")),
        (overheat, ("aborted", "instrument_protection")),
        (operator, ("stopped", None)),
    ],
)
def test_the_result_tells_apart_what_cut_a_discharge_short(keys, mishap, told):
    bench, channel = on_cell(f"type: discharge, {keys}", soc=0.6)
    bench.run_for(6)
    mishap(bench, channel)
    assert outcome(bench) == told


@pytest.mark.parametrize("mishap", [cable_off, cable_off_with_sense_leads_still_on])
@pytest.mark.parametrize("at_s", [5.5, 6.7])
@pytest.mark.parametrize("profile", ["[2 1.5, 0 1.5]", "[2 0.3, 1 0.3]", "[1 1.5, 0 30]"])
def test_rests_and_quick_changes_do_not_hide_a_cable_that_is_off(profile, at_s, mishap):
    bench, channel = on_cell(f"type: cycle, profile: {profile}, times: 0, min_voltage: 3", soc=0.6)
    bench.run_for(at_s)
    mishap(bench, channel)
    bench.run_until(lambda: channel.finished, 70)
    assert outcome(bench) == ("aborted", "interrupted_current")


def test_the_input_is_off_during_a_rest_and_a_pulse_still_lasts_its_time():
    bench, _ = on_resistor("type: cycle, profile: [0 3, 5 2, 0 5]", 12, 0.05)
    bench.run_for(7.5)
    assert not bench.emulators["load"].output_on
    assert bench.circuit.discharged_ah * 3600 == pytest.approx(10, rel=0.05)


def test_a_cable_that_is_off_aborts_even_a_short_ir():
    bench, channel = on_cell("type: ir, current2: 2, time2: 1", soc=0.6)
    cable_off_with_sense_leads_still_on(bench, channel)
    assert outcome(bench) == ("aborted", "interrupted_current")


@pytest.mark.parametrize(
    ("profile", "times", "charge_as"),
    [("[0 5 5, 5 2, 0 2, 5 2, 5 0 5]", 3, 135), ("[0.05 4, 20 2]", 8, 321.6), ("[2 0.1, 4 0.1]", 240, None)],
)
def test_a_slow_load_causes_no_drift_and_no_false_alarm(profile, times, charge_as):
    bench, _ = on_resistor(f"type: cycle, profile: {profile}, times: {times}", 12, 0.05)
    (step,) = bench.finish().steps
    assert (step.end, step.duration_s) == ("done", pytest.approx(48, abs=0.011))
    if charge_as:
        assert step.charge_ah == pytest.approx(bench.circuit.discharged_ah, rel=0.02)
        assert step.charge_ah * 3600 == pytest.approx(charge_as, rel=0.03)


@pytest.mark.parametrize("ohm", [0.0015, 0.04, 0.15])
def test_ir_finds_the_resistance_given_to_an_emulated_battery(ohm):
    module = parse_battery("nimh:6:6.5Ah", Place(""))
    bench = VirtualBench(source=make_source(module, ModelOptions(resistance_ohm=ohm)))
    (step,) = bench.run("- {type: ir, current1: 5 A, time1: 2 s, current2: 10 A, time2: 2 s}").steps
    assert step.details["resistance_ohm"] == pytest.approx(ohm, abs=step.details["uncertainty_ohm"])
