"""Backstops, lost links, and instruments that do not do as they were told. On virtual time."""

from types import SimpleNamespace

import pytest

from devices import ports
from devices.kp184.codec import Register as Kp184
from devices.models.battery import Battery
from devices.riden.codec import Register as Riden
from sequencer.station.live import launch, locks
from sequencer.workflow.recipe import Recipe
from tests.station.campaign.gremlin import Gremlin
from tests.station.campaign.staging import (
    CHARGE,
    DISCHARGE,
    SUPPLY_ALONE,
    USUAL,
    cause,
    going,
    on,
    said,
    stopped,
)

WITH_METER = USUAL + "  meter: {driver: vc8145, port: m}\n"


def test_each_step_sets_the_instruments_protections_just_outside_its_own(station_of):
    station = station_of()
    psu, load = station.emulators["psu"].stored, station.emulators["load"].stored
    text = """
limits: {max_voltage: 9.6 V, min_voltage: 5 V}
steps:
  - {type: charge, current: 2 A, voltage: 9.5 V, timeout: 2 s}
  - {type: charge, current: 5 A, voltage: 9.5 V, timeout: 2 s}
  - {type: discharge, current: 3 A, min_voltage: 6 V, timeout: 10 s}"""
    station.begin(text)
    for counts in (200, 500):
        assert station.wait_for(lambda: on(station) and psu[Riden.CURRENT_SETPOINT] == counts, 10)  # noqa: B023
        assert 960 < psu[Riden.OVP] < 985
        assert counts < psu[Riden.OVP + 1] < counts * 1.2
    assert station.wait_for(lambda: on(station) == {"load"}, 10)
    assert load[Kp184.BATTERY_TEST] == 1
    assert 5600 < load[Kp184.END_VOLTAGE] < 6000


@pytest.mark.parametrize(
    ("device", "register", "text"), [("psu", Riden.OVP, CHARGE), ("load", Kp184.END_VOLTAGE, DISCHARGE)]
)
def test_a_protection_that_does_not_read_back_keeps_the_output_off(station_of, device, register, text):
    station = station_of()
    emulator = station.emulators[device]
    store = emulator.store
    emulator.store = lambda which, value: None if which == register else store(which, value)
    stored = station.ended(station.begin(text))
    assert cause(stored) == ("aborted", "instrument")
    assert "reads back as" in stored.info.reason
    assert (station.circuit.charged_ah, station.circuit.discharged_ah) == (0, 0)


def test_with_the_computer_dead_the_loads_own_cut_off_ends_a_discharge(station_of):
    battery = Battery("nimh", 6, 6.5, soc=0.06)
    station = station_of(source=battery)
    going(station, DISCHARGE)
    station.crash(None)
    station.wait(1200)
    assert not on(station)
    assert station.circuit.voltage_v > 5.6


def test_a_loads_leftover_cut_off_and_threshold_are_not_inherited(station_of):
    station = station_of()
    station.emulators["load"].stored |= {
        Kp184.BATTERY_TEST: 1,
        Kp184.END_VOLTAGE: 9000,
        Kp184.THRESHOLD: 12000,
    }
    going(station, DISCHARGE, 3)
    assert station.circuit.current_a == pytest.approx(-3)


def test_the_operator_is_told_how_to_keep_each_output_off_at_power_up(station_of):
    station = station_of()
    wiring = station.bench.channel(None)
    request = launch.Request(Recipe("test.yaml", CHARGE, battery="nimh:6:6.5Ah"), out=str(station.out))
    advice = launch.Launch(station.bench, wiring, station.lines.claim(wiring, {}), request).summary()[
        "advice"
    ]
    assert '"Boot Output" off' in advice[0]
    assert "restores the last state" in advice[1]


@pytest.mark.parametrize("kind", ["dropped", "corrupt", "partial", "late", "repeated"])
def test_a_noisy_line_is_retried_and_no_reading_is_wrong(station_of, kind):
    station = station_of()
    run = going(station, DISCHARGE.replace("10 min", "12 s"))
    Gremlin(station, "load", seed=1).spoil(kind, share=0.15)
    stored = station.ended(run)
    assert (stored.info.status, said(stored, "link_lost")) == ("completed", [])
    samples = stored.samples(2, 12)
    assert len(samples) > 15
    assert samples["current_a"].between(-3.01, -2.99).all()
    assert samples["voltage_v"].between(7.5, 7.9).all()


@pytest.mark.parametrize("delay_s", [0.45, 0.6, 0.9])
def test_a_late_reply_is_never_taken_for_a_later_reading(station_of, delay_s):
    station = station_of()
    run = going(station, "- {type: wait, timeout: 6 s}", 1)
    gremlin = Gremlin(station, "load")
    gremlin.spoil("late", 0.25, delay_s=delay_s)
    station.wait(0.26)
    # Whatever is asked from now on is answered with the new voltage; only the late reply has the old one.
    station.circuit.source.soc, changed_s = 0.9, station.clock.now() - run.channel.zero_at
    samples = station.ended(run).samples()
    assert (samples[samples["time_s"] > changed_s + 0.5]["voltage_v"] > samples["voltage_v"][0] + 0.1).all()


def test_on_a_lost_link_all_else_goes_off_and_then_the_run_goes_on(station_of):
    station = station_of()
    run = going(station, CHARGE.replace("10 min", "10 s"))
    station.unplug("load")
    station.wait(0.5)
    assert not on(station)
    station.wait(20)
    assert (run.engine.state, on(station)) == ("held", set())
    station.emulators["psu"].power_cycle()
    station.plug("load")
    station.wait(5)
    assert station.circuit.current_a == pytest.approx(2)
    stored = station.ended(run)
    assert stored.info.status == "completed"
    assert stored.steps[0].duration_s == pytest.approx(10, abs=0.02)
    assert stored.steps[0].charge_ah == pytest.approx(station.circuit.charged_ah, abs=2 * 0.6 / 3600)
    assert [title.rpartition(": ")[2] for title, _ in station.notified] == [
        "link lost",
        "link restored",
        "completed",
    ]


def test_an_adapter_that_comes_back_under_another_name_is_found_by_its_serial_number(station_of, monkeypatch):
    station = station_of(SUPPLY_ALONE.replace("port: p", 'port: "usb:A50285BI"'))
    plugged, opened, open_virtual = {"ttyUSB0": "A50285BI"}, [], station.open_port
    monkeypatch.setattr(
        ports,
        "_system_ports",
        lambda: [SimpleNamespace(device=d, serial_number=n) for d, n in plugged.items()],
    )
    monkeypatch.setattr(
        ports, "_SerialPort", lambda path, line: opened.append(path) or open_virtual("usb:A50285BI")
    )
    station.open_port = lambda name: locks.connect(name, station.bench.devices["psu"].family.line, None)
    run = going(station, CHARGE.replace("10 min", "5 s"))
    plugged["ttyUSB0"] = "ANOTHER"
    station.ports["usb:A50285BI"].close()
    station.wait(5)
    plugged["ttyUSB1"] = "A50285BI"
    assert station.ended(run).info.status == "completed"
    assert opened == ["ttyUSB0", "ttyUSB1"]


def test_another_instrument_on_the_port_is_not_driven(station_of):
    station = station_of()
    run = going(station, CHARGE)
    station.unplug("psu")
    station.emulators["psu"].power_cycle()
    station.emulators["psu"].model_id = 60062
    station.wait(2)
    station.plug("psu")
    assert cause(station.ended(run)) == ("aborted", "instrument")
    assert not on(station)


def test_a_lost_supply_is_announced_cut_off_by_the_relay_and_tried_again(station_of):
    station = station_of(USUAL + "  relay: {driver: lcus, port: r}\n")
    run = going(station, CHARGE)
    station.unplug("psu")
    station.wait(1.5)
    assert (on(station), station.circuit.current_a) == ({"psu"}, 0)
    assert 'supply "psu" MAY STILL BE ON' in station.notified[-1][1]
    station.steer(run, lambda run: run.pause())
    station.wait(61)
    assert len(station.notified) == 2
    station.plug("psu")
    station.wait(2)
    assert not on(station)


def test_a_link_that_stays_lost_aborts_the_run_after_reconnect_for(station_of):
    station = station_of(USUAL + "reconnect_for: 20 s")
    run = going(station, CHARGE)
    station.unplug("psu")
    station.wait(19.5)
    assert run.engine.status is None
    stored = station.ended(run, 10)
    assert cause(stored) == ("aborted", "link")
    assert 'supply "psu" MAY STILL BE ON' in stored.info.reason


def test_an_instrument_that_answers_readings_but_no_setting_is_not_reconnected_for_ever(station_of):
    station = station_of(USUAL + "reconnect_for: 40 s")
    Gremlin(station, "load").spoil("unanswered_settings")
    stored = station.ended(station.begin("- {type: discharge, current: 3 A, min_voltage: 6 V}"), 100)
    assert cause(stored) == ("aborted", "link")
    assert 2 < len(said(stored, "link_lost")) < 8


@pytest.mark.parametrize(("relay", "ending"), [("", "aborted"), ("  r: {driver: lcus, port: r}", None)])
def test_what_a_lost_supply_puts_in_counts_towards_the_limit_but_in_no_result(station_of, relay, ending):
    station = station_of(USUAL + relay)
    run = going(station, f"limits: {{max_charge: 0.01 Ah}}\nsteps:\n{CHARGE}")
    station.unplug("psu")
    station.wait(18)
    station.plug("psu")
    station.wait(4)
    assert (station.circuit.charged_ah > 0.01, run.engine.status) == (bool(ending), ending)
    assert run.engine.execution.step.charge_ah < 0.004


def test_each_outage_has_its_own_time_once_the_run_has_gone_on(station_of):
    station = station_of(USUAL + "reconnect_for: 8 s")
    run = going(station, CHARGE)
    for _ in range(3):
        station.unplug("load")
        station.wait(5)
        station.plug("load")
        station.wait(4)
    assert station.circuit.current_a == pytest.approx(2)
    assert len(said(stopped(station, run), "link_restored")) == 3


@pytest.mark.parametrize(
    ("text", "device", "meddle", "words"),
    [
        (CHARGE, "psu", lambda gremlin: gremlin.reboot(), "restarted"),
        (DISCHARGE, "load", lambda gremlin: gremlin.reboot(), "restarted"),
        (CHARGE, "psu", lambda gremlin: gremlin.turn_knob(0.5), "is 1 A, not 2 A"),
        (DISCHARGE, "load", lambda gremlin: gremlin.turn_knob(2), "is 6 A, not 3 A"),
        (CHARGE, "psu", lambda gremlin: gremlin.press(on=False), "at its panel"),
        (CHARGE, "psu", lambda gremlin: gremlin.emulator.store(Riden.OVP, 500), "over-voltage"),
        (DISCHARGE, "load", lambda gremlin: gremlin.emulator.overheat(), "over-temperature"),
        (CHARGE, "psu", lambda gremlin: gremlin.pull_power_lead(), "current was interrupted"),
        (
            CHARGE,
            "psu",
            lambda gremlin: setattr(gremlin.emulator, "probe_plugged_in", False),
            "probe gives no",
        ),
    ],
    ids=lambda value: "" if callable(value) or value.startswith("-") else value,
)
def test_an_instrument_that_restarted_tripped_or_was_touched_is_noticed(
    station_of, text, device, meddle, words
):
    station = station_of()
    run = going(station, text)
    meddle(Gremlin(station, device))
    stored = station.ended(run, 5)
    assert (stored.info.status, on(station)) == ("aborted", set())
    assert words in stored.info.reason


def test_a_load_that_restarts_with_its_input_on_is_switched_off_and_a_second_time_ends_the_run(station_of):
    station = station_of()
    run, gremlin = going(station, CHARGE), Gremlin(station, "load")
    gremlin.reboot(comes_back_on=True)
    station.wait(0.5)
    assert "load" not in on(station)
    gremlin.reboot(comes_back_on=True)
    stored = station.ended(run, 5)
    assert (cause(stored), on(station)) == (("aborted", "instrument_changed"), set())
    assert "restarted with its output on" in stored.info.reason


def test_a_frozen_voltage_is_noticed_long_before_the_battery_is_empty(station_of):
    bench = "devices: {load: {driver: kp184, port: l, dialect: new}}"
    battery = Battery("nimh", 6, 1.0, soc=0.9)
    station = station_of(bench, battery)
    run = going(station, DISCHARGE.replace("3 A", "4 A"), battery="nimh:6:1Ah")
    Gremlin(station, "load").stick("voltage_of")
    assert "frozen" in station.ended(run).info.reason
    assert battery.soc > 0.7


def test_a_meter_that_disagrees_with_the_others_ends_the_run(station_of):
    station = station_of(WITH_METER)
    run = going(station, "- {type: wait, timeout: 1 min}")
    Gremlin(station, "meter").stick("voltage_of")
    station.circuit.source = Battery("nimh", 7, 6.5)
    stored = station.ended(run, 10)
    assert cause(stored) == ("aborted", "sensor")
    assert 'meter "meter" reads 7.8' in stored.info.reason


@pytest.mark.parametrize(
    ("readings_c", "falls_off"),
    [
        ([36] * 4 + [33, 30, 27, 25, 24, 23, 22, 22], True),
        ([36] * 4 + [22] + [36] * 6, False),
        ([25] * 4 + [39] + [25] * 6, False),
        ([36 - n / 10 for n in range(40)], False),
    ],
    ids=["off", "one low reading", "one high reading", "a fan"],
)
def test_a_probe_that_falls_off_a_warm_battery_ends_the_charge(station_of, readings_c, falls_off):
    battery = Battery("nimh", 6, 6.5, ambient_c=readings_c[0])
    station = station_of(SUPPLY_ALONE, battery)
    run = going(station, CHARGE)
    for battery.temperature_c in readings_c:
        station.wait(1)
    assert ("come off the battery" in (run.engine.reason or "")) == falls_off
    assert on(station) == (set() if falls_off else {"psu"})
