"""One test for each kind of fault that users of other cyclers, drivers and chargers have reported."""

import subprocess
import sys

import pytest

from devices.emulation.virtual import virtual_driver
from devices.errors import LinkError, PortBusyError, RefusedError
from devices.kp184.codec import Register as Kp184
from devices.modbus.client import ModbusClient
from devices.modbus.supply import ModbusSupply
from devices.models.battery import Battery
from devices.models.pack import Pack
from devices.models.resistive import ResistiveSource
from devices.models.source import Drive
from devices.registry import find_family
from devices.riden.codec import Register as Riden
from devices.roles import SupplySetting
from sequencer.record.reader import Run
from sequencer.station.live.locks import take_port
from sequencer.station.live.sampler import Sampler
from sequencer.steps.charge import Charge
from sequencer.workflow.problems import InputError
from tests.runs import fed, plan_of, simulated
from tests.station.campaign.gremlin import Gremlin
from tests.station.campaign.staging import CHARGE, DISCHARGE, USUAL, cause, going, on, said, stopped

MODULE = "nimh:6:6.5Ah"


def switched_on(name, setting, source=None, **options):
    driver, emulator, clock = virtual_driver(find_family(name), options, source)
    driver.identify()
    driver.prepare()
    driver.configure(setting)
    driver.switch_on()
    return driver, emulator, clock


def test_stopping_a_run_switches_the_supply_off(station_of):
    station = station_of()
    run = going(station, CHARGE)
    assert on(station) == {"psu"}
    assert "All outputs are confirmed off" in stopped(station, run).info.reason
    assert not on(station)


def test_a_battery_that_cuts_out_ends_the_run_and_its_total_is_kept(station_of):
    station = station_of()
    run = going(station, DISCHARGE, 10)
    Gremlin(station, "load").pull_power_lead()
    stored = station.ended(run, 5)
    assert cause(stored) == ("aborted", "interrupted_current")
    assert stored.steps[0].charge_ah == pytest.approx(station.circuit.discharged_ah, rel=0.04)


def test_a_load_that_reads_well_but_ignores_on_and_off_is_found_out(station_of):
    station = station_of()
    load = station.emulators["load"]
    store = load.store
    load.store = lambda register, value: None if register == Kp184.INPUT else store(register, value)
    assert "does not stay on" in station.ended(station.begin(DISCHARGE), 10).info.reason
    load.store = store
    run = going(station, DISCHARGE)
    Gremlin(station, "load").spoil("ignored_writes")
    assert 'load "load" MAY STILL BE ON' in stopped(station, run).info.reason


def test_a_slow_supply_is_given_its_time_and_its_silence_is_never_zero_amperes():
    driver, emulator, _ = switched_on("korad", SupplySetting(9.5, 2.0, 10.0, 2.5), model="PS3005D")
    assert (emulator.levels, emulator.output_on) == ({"V": 9.5, "I": 2.0}, True)
    assert driver.read().current_a == pytest.approx(2.0, abs=0.01)
    receive = emulator.receive
    emulator.receive = lambda data, now: [] if b"IOUT" in data else receive(data, now)
    with pytest.raises(LinkError):
        driver.read()


def test_each_model_gets_its_own_scale_and_an_unknown_one_gets_nothing():
    _, emulator, _ = switched_on("riden", SupplySetting(9.5, 0.2, 10.0, 0.4), model="RD6024")
    assert emulator.stored[Riden.CURRENT_SETPOINT] == 20
    driver, emulator, _ = virtual_driver(find_family("riden"))
    emulator.model_id, before = 60301, dict(emulator.stored)
    with pytest.raises(RefusedError, match="scales are unknown"):
        driver.identify()
    assert emulator.stored == before


def test_a_current_range_that_changes_the_scale_is_set_first_and_watched():
    setting = SupplySetting(9.5, 0.5, 10.0, 0.7)
    driver, emulator, _ = switched_on("riden", setting, model="RD6012P", low_range=True)
    assert (emulator.stored[Riden.HIGH_RANGE], emulator.stored[Riden.CURRENT_SETPOINT]) == (0, 5000)
    emulator.store(Riden.HIGH_RANGE, 1)
    assert "current range" in driver.read().changed


def test_an_unplugged_probes_minus_191_degrees_do_not_pass_for_a_cool_battery(station_of):
    station = station_of()
    run = going(station, CHARGE)
    station.emulators["psu"].probe_plugged_in = False
    stored = station.ended(run, 5)
    assert (cause(stored), on(station)) == (("aborted", "sensor"), set())
    assert stored.samples()["temperature_c"].min() > 20


@pytest.mark.parametrize("dialect", ["old", "new"])
def test_a_kp184_is_driven_in_whichever_byte_order_its_firmware_has(station_of, dialect):
    station = station_of(USUAL.replace(", dialect: new", ""))
    device = station.bench.devices["load"]
    station.emulators["load"] = device.family.emulator(station.circuit, device.options | {"dialect": dialect})
    run = going(station, DISCHARGE)
    assert station.circuit.current_a == pytest.approx(-3)
    assert run.info.instruments[1].firmware == f"{dialect} dialect"


@pytest.mark.parametrize("delay_s", [0.6, 0.7, 1.0])
def test_after_a_timeout_one_registers_value_is_not_taken_for_anothers(delay_s):
    driver, emulator, _ = virtual_driver(find_family("riden"))
    client = ModbusClient(driver.link, 1, ModbusSupply.TIMING)
    emulator.reply_delay_s = delay_s
    for register, truth in [(Riden.VOLTAGE_SETPOINT, 500), (Riden.CURRENT_SETPOINT, 100)] * 2:
        assert client.read_one(register) == truth


def test_a_second_process_cannot_take_a_port_and_failed_reads_hold_the_run(station_of):
    lock = take_port("bench-port")
    taker = "from sequencer.station.live.locks import take_port; take_port('bench-port')"
    refused = subprocess.run([sys.executable, "-c", taker], capture_output=True, encoding="utf-8")
    lock.release()
    assert "in use by another Sequencer process" in refused.stderr
    station = station_of()
    run = going(station, CHARGE)
    Gremlin(station, "load").spoil("corrupt", 5)
    station.wait(4)
    assert (run.engine.state, on(station)) == ("held", set())


def test_a_board_that_resets_when_its_port_is_opened_is_set_again(station_of):
    station = station_of(USUAL + "  relay: {driver: arduino-relay, port: r}\n")
    run = going(station, CHARGE, 4)
    station.unplug("relay")
    station.wait(4)
    station.plug("relay")
    station.wait(10)
    assert station.circuit.current_a == pytest.approx(2)
    assert len(said(stopped(station, run), "link_restored")) == 1


def test_a_run_that_dies_on_its_third_day_leaves_all_its_data_and_holds_none_in_memory(station_of):
    station = station_of()
    run = going(station, CHARGE)
    station.crash()
    station.wait(2)
    station.epoch_unix_s += 50 * 3600
    run = station.resume(run.folder)
    station.wait(10)
    assert len(run.engine.journal.rows) <= 3
    now_s = run.engine.now_s
    station.crash(None)
    times_s = Run(run.folder).samples()["time_s"]
    assert times_s.iloc[0] < 0.5
    assert 50 * 3600 < now_s - 1 < times_s.iloc[-1]
    assert len(times_s) > 40


def test_readings_taken_before_the_load_has_settled_decide_nothing(station_of):
    station = station_of(source=Battery("nimh", 6, 6.5))
    text = """
- {type: ir, current1: 2 A, time1: 1.5 s, current2: 10 A, time2: 1.5 s}
- {type: discharge, current: 5 A, min_current: 4 A, min_voltage: 6 V, timeout: 3 s}"""
    ir, discharge = station.ended(station.begin(text)).steps
    assert (ir.details["i1_a"], ir.details["i2_a"]) == pytest.approx((2, 10), abs=0.01)
    assert discharge.end == "timeout"


def test_reaching_a_steps_cap_on_charge_ends_that_step_and_not_the_program():
    text = """
- type: cycle
  times: 2
  steps:
    - {type: charge, current: 3 A, voltage: 9.5 V, max_charge: 0.2 Ah}
    - {type: discharge, current: 3 A, min_voltage: 6 V, max_charge: 0.2 Ah}"""
    outcome = simulated(text)
    assert (outcome.status, outcome.ends) == ("completed", ["max_charge"] * 4)


def test_a_false_early_peak_is_ridden_out_while_the_other_guards_stay_awake():
    text = "- {type: charge, current: 3 A, voltage: 10 V, delta_v: 5 mV/cell, max_temperature: 38 °C, timeout: 1 h}"

    def hump_v(time_s):
        return 8.0 + 0.3 * min(time_s / 60, 1) - 0.2 * min(max(time_s - 60, 0) / 120, 1) + time_s * 2e-4

    rest = [(0, 7.3, 0.0, 22)]
    assert fed(text, rest + [(t, hump_v(t), 3.0, 22) for t in range(1, 1200)], MODULE).ends == ["end_of_log"]
    [hot] = fed(text, rest + [(t, hump_v(t), 3.0, 22 + t / 5) for t in range(1, 200)], MODULE).steps
    assert (hot.end, hot.duration_s) == ("max_temperature", pytest.approx(80, abs=3))


def test_a_charge_with_no_fall_still_ends_and_current_that_flows_back_afterwards_is_noticed(station_of):
    text = "- {type: charge, current: 3 A, voltage: 10 V, delta_v: 5 mV/cell, plateau: 10 min, timeout: 2 h}"
    flat = [(t, min(8.4 + t / 2000, 8.8), 3.0) for t in range(0, 3000, 2)]
    assert fed(text, flat, MODULE).ends == ["plateau"]
    station = station_of(USUAL + "  cells: {driver: jbd, port: c}\n", Pack("nimh", 6, 6.5))
    run = going(station, CHARGE.replace("10 min", "4 s") + "\n- {type: wait, timeout: 1 min}", 9)
    station.circuit.drive("the supply's output stage", Drive("cc", 1.5))
    stored = station.ended(run, 15)
    assert cause(stored) == ("aborted", "stray_current")
    assert "DISCONNECT THE BATTERY" in stored.info.reason


def test_a_supply_goes_on_only_with_its_protection_above_a_battery_that_fits(station_of):
    station = station_of(source=Battery("nimh", 12, 6.5))
    with pytest.raises(InputError, match="Nothing was switched on"):
        station.begin(CHARGE)
    station = station_of()
    psu, at_switch_on = station.emulators["psu"], []
    Gremlin(station, "psu").on_switched = lambda _: at_switch_on.append(dict(psu.stored))
    going(station, CHARGE.replace("9.5 V", "8.2 V"))
    [registers] = at_switch_on
    assert (registers[Riden.VOLTAGE_SETPOINT], registers[Riden.CURRENT_SETPOINT]) == (820, 200)
    assert registers[Riden.OVP] > 820 > 100 * station.circuit.source.voltage_at(0)


def test_protections_that_somebody_left_on_a_supply_do_not_block_a_run(station_of):
    station = station_of()
    station.emulators["psu"].stored |= {Riden.OVP: 520, Riden.OVP + 1: 50}
    going(station, CHARGE)
    assert station.circuit.current_a == pytest.approx(2)


def test_capacity_needs_no_counter_to_be_reset(station_of):
    station = station_of()
    station.emulators["load"]._charge_mas = 6.5 * 3.6e6
    text = (
        "- {type: cycle, times: 3, steps: [{type: discharge, current: 6 A, min_voltage: 6 V, timeout: 6 s}]}"
    )
    steps = station.ended(station.begin(text)).steps
    assert [step.charge_ah for step in steps] == pytest.approx(
        [station.circuit.discharged_ah / 3] * 3, rel=0.07
    )


def test_a_cycle_with_several_charges_keeps_one_number(station_of):
    station = station_of()
    text = """
- type: cycle
  times: 2
  steps:
    - {type: charge, current: 3 A, voltage: 9.5 V, timeout: 1 s}
    - {type: discharge, current: 1 A, min_voltage: 6 V, timeout: 1 s}
    - {type: charge, current: 1 A, voltage: 9.5 V, timeout: 1 s}"""
    stored = station.ended(station.begin(text))
    assert [step.cycle for step in stored.steps] == [1, 1, 1, 2, 2, 2]
    assert stored.samples(step=3)["cycle"].unique().tolist() == [1]
    assert len(stored.cycles) == 2


@pytest.mark.parametrize(
    "step", [CHARGE, DISCHARGE, "- {type: wait, timeout: 1 h}"], ids=["charge", "discharge", "rest"]
)
def test_limits_that_are_written_once_hold_in_every_step(station_of, step):
    station = station_of(USUAL + "limits: {max_temperature: 30 °C}")
    run = going(station, step)
    station.circuit.source.temperature_c = 33
    assert (cause(station.ended(run, 3)), on(station)) == (("aborted", "limit"), set())


def test_a_dead_process_leaves_no_lock_and_a_live_run_shares_no_instrument(station_of):
    holder = "from sequencer.station.live.locks import take_port; held = take_port('p'); print(flush=True); input()"
    with subprocess.Popen(
        [sys.executable, "-c", holder], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as job:
        job.stdout.readline()
        with pytest.raises(PortBusyError):
            take_port("p")
        job.kill()
    take_port("p", 30).release()
    station = station_of()
    going(station, CHARGE)
    with pytest.raises(InputError, match="in use by another run"):
        station.begin("- {type: wait, timeout: 1 s}")
    assert on(station) == {"psu"}


def test_a_charge_whose_own_ends_all_fail_is_stopped_by_limits_that_nobody_wrote():
    text = "- {type: charge, current: 1 C, voltage: 10 V, delta_v: 5 mV/cell, timeout: 10 h}"
    # A voltage that never peaks, and no temperature.
    outcome = simulated(text, source=ResistiveSource(8.4, 0.02), period_s=10)
    assert outcome.status == "aborted"
    assert 6.5 < outcome.steps[0].charge_ah < 6.5 * 1.6
    with pytest.raises(InputError):
        plan_of("- {type: charge, current: 1 C, voltage: 14 V, timeout: 1 h}", MODULE)


@pytest.mark.parametrize(("where", "name"), [(Charge, "observe"), (Sampler, "sample")])
def test_an_unexpected_exception_switches_off(station_of, monkeypatch, where, name):
    station = station_of()
    run = going(station, CHARGE)
    monkeypatch.setattr(where, name, lambda *_: 1 / 0)
    stored = station.ended(run, 2)
    assert (cause(stored), on(station)) == (("aborted", "internal"), set())
    assert "ZeroDivisionError" in stored.info.reason


def test_a_silent_instrument_is_not_retried_for_ever(station_of):
    station = station_of(USUAL + "reconnect_for: 10 s")
    run = going(station, CHARGE)
    Gremlin(station, "load").spoil("deaf")
    assert (cause(station.ended(run, 25)), on(station)) == (("aborted", "link"), set())
    port = station.ports["l"]
    sent = len(port.transcript)
    station.wait(30)
    assert (station.ports["l"], len(port.transcript)) == (port, sent)
