"""An ALC under the real channels, worker and driver, on virtual time."""

import json

import pytest

from devices.alc import emulated_program
from devices.models.battery import Battery
from sequencer.station.bench import load_bench
from tests.runs import Outcome, plan_of
from tests.station.virtual_bench import VirtualBench
from tests.steps.test_balance import bundled
from tests.steps.test_program import phases

BATTERY = "nimh:6:800mAh"
REFRESH = bundled("alc-refresh")
TEST = "- {type: program, program: test, charge_current: 0.8 A, discharge_current: 0.4 A}"


@pytest.fixture
def bench(monkeypatch):
    # Its charges end by their timers within minutes, so that the batteries stay nearly empty.
    monkeypatch.setattr(emulated_program, "_TIMED_CHARGE_SHARE", 0.004)
    monkeypatch.setattr(emulated_program, "_TIMER_SHARE", 0.02)
    return alc_bench(soc=0.04)


def alc_bench(soc):
    return VirtualBench(load_bench("alc").text, lambda channel: Battery("nimh", 6, 0.8, soc=soc))


def run_until(bench, condition, within_s=3600):
    """The charger reads every 5 s, so finer ticks would only cost time."""
    give_up = bench.clock.now() + within_s
    while not condition():
        assert bench.clock.now() < give_up, [channel.engine.reason for channel in bench.channels]
        bench.clock.sleep(0.5)
        for channel in bench.channels:
            channel.tick(bench.clock.now())


def finish(bench, channel):
    run_until(bench, lambda: channel.finished)
    return Outcome.of(channel.engine)


def reach(bench, channel, state, after_s=20):
    engine = channel.engine
    run_until(bench, lambda: engine.execution and engine.execution.step.state == state)
    then = bench.clock.now() + after_s
    run_until(bench, lambda: bench.clock.now() >= then)


def test_refresh_runs_on_four_channels_at_once(bench):
    channels = {name: bench.start(REFRESH, BATTERY, name, pause="1 min") for name in "1234"}
    run_until(bench, lambda: all(emulator.output_on for emulator in bench.emulators.values()))
    for name, channel in channels.items():
        outcome, circuit = finish(bench, channel), bench.circuits[name]
        (step,) = outcome.steps
        assert (outcome.status, step.end, phases(step)) == ("completed", "done", "dcdcdc")
        assert step.details["charged_ah"] == pytest.approx(circuit.charged_ah, rel=0.03)
        assert step.details["discharged_ah"] == pytest.approx(circuit.discharged_ah, rel=0.03)
        assert not bench.emulators[f"alc{name}"].output_on


@pytest.mark.parametrize("cause", ["pause", "link"])
def test_an_interrupted_refresh_says_that_it_begins_again(bench, cause):
    channel = bench.start(REFRESH, BATTERY, "1", pause="0 min")
    reach(bench, channel, "charging")
    if cause == "pause":
        channel.engine.hold("operator")
        run_until(bench, lambda: not bench.emulators["alc1"].output_on, 3)
        channel.engine.release("operator")
    else:
        bench.unplug("alc1")
        run_until(bench, lambda: channel.alarm, 30)
        bench.plug("alc1")
    outcome = finish(bench, channel)
    (step,) = outcome.steps
    assert "begins refresh again from its start" in outcome.said("program_restarted")[0]
    assert (step.end, step.details["restarts"], phases(step)) == ("done", 1, "dc" + "dcdcdc")
    assert [phase["whole"] for phase in step.details["phases"][:3]] == [True, False, True]


def test_a_test_goes_on_with_its_discharge_after_a_crash(bench):
    channel = bench.start(TEST, BATTERY, "2")
    reach(bench, channel, "discharging")
    checkpoint = json.loads(json.dumps(channel.engine.checkpoint()))
    bench.crash()
    outcome = finish(bench, bench.start(TEST, BATTERY, "2", checkpoint))
    (step,) = outcome.steps
    assert (step.end, step.details["restarts"], phases(step)) == ("done", 0, "cdc")
    assert step.details["capacity_ah"] == pytest.approx(bench.circuits["2"].discharged_ah, rel=0.08)


def test_a_job_that_is_stopped_at_the_panel_is_not_taken_for_finished(bench):
    channel = bench.start(TEST, BATTERY, "1")
    reach(bench, channel, "discharging")
    bench.emulators["alc1"]._stop()
    outcome = finish(bench, channel)
    assert outcome.status == "aborted"
    assert "stopped before its program had finished" in outcome.reason
    assert "capacity_ah" not in outcome.steps[0].details


def test_a_job_that_waits_for_power_says_so_and_is_not_ended_by_its_lack_of_current(bench):
    bench.emulators["alc3"].has_power = False
    channel = bench.start("- {type: charge, current: 0.8 A, min_current: 0.1 A}", BATTERY, "3")
    reach(bench, channel, "waiting", after_s=60)
    bench.emulators["alc3"].has_power = True
    outcome = finish(bench, channel)
    assert (outcome.ends, len(outcome.said("charger_waits"))) == (["done"], 1)


def test_a_new_current_is_set_by_stopping_the_job_and_starting_another():
    bench, text = alc_bench(soc=0.5), "- {type: discharge, current: 0.4 A, timeout: 2 min}"
    channel = bench.start(text, BATTERY, "1")
    reach(bench, channel, "discharging")
    channel.engine.replace_plan(plan_of(text.replace("0.4", "0.8"), BATTERY, channel.engine.setup.rig))
    outcome = finish(bench, channel)
    assert outcome.ends == ["timeout"]
    assert min(row.current_a for row in outcome.rows) == pytest.approx(-0.8, abs=0.01)


def test_a_plain_discharge_ends_at_the_chargers_own_voltage_and_the_next_step_follows(bench):
    text = "[{type: discharge, current: 0.4 A}, {type: charge, current: 0.8 A}]"
    assert finish(bench, bench.start(text, BATTERY, "4")).ends == ["min_voltage", "done"]


def test_a_discharge_that_begins_within_a_reading_is_not_counted_as_a_charge(bench):
    emulator, measurements = bench.emulators["alc1"], []

    def receive(data, now, receive=emulator.receive):
        if data.startswith(b"\x02m") and emulator.output_on:
            measurements.append(now)
            if len(measurements) == 2:
                emulator._live(emulator._tick_at)
        return receive(data, now)

    emulator.receive = receive
    outcome = finish(bench, bench.start("- {type: discharge, current: 0.4 A, timeout: 20 s}", BATTERY, "1"))
    assert max(row.current_a for row in outcome.rows) == 0


def test_a_corrected_current_and_an_empty_slot_are_reported():
    bench = VirtualBench(load_bench("alc").text, lambda channel: Battery("nimh", 6, 6.5))
    text = "- {type: program, program: charge, charge_current: 5 A, timeout: 20 s}"
    corrected = bench.start(text, channel="1")
    refused = bench.start(text.replace("5 A", "1 A, slot: 7"), channel="2")
    assert finish(bench, corrected).steps[0].details["corrections"] == [
        "the charge current is 4.44 A, not 5 A"
    ]
    assert "slot 7 of the charger's database is empty" in finish(bench, refused).reason
