"""The ALC's driver against its emulator, on virtual time."""

from dataclasses import replace
from itertools import groupby

import pytest

from devices.alc import FAMILY, codec
from devices.alc.logger import download, list_jobs
from devices.emulation.circuit import Circuit
from devices.emulation.virtual import VirtualClock, VirtualPort, virtual_driver
from devices.errors import LinkError, MismatchError, RefusedError
from devices.link import Link
from devices.models.battery import Battery
from devices.roles import ChargerSetting

NIMH = ChargerSetting("charge", "nimh", 4, 0.8, 0.8, 0.8, pause_s=300)
STOP = bytes.fromhex("02 41 00 01 03")


def charger(battery=None, **options):
    driver, emulator, clock = virtual_driver(FAMILY, options, battery or Battery("nimh", 4, 0.8))
    driver.identify()
    driver.prepare()
    return driver, emulator, clock


def follow(driver, clock, setting, every_s=60, hours=30):
    driver.configure(setting)
    driver.switch_on()
    readings = [driver.read()]
    while readings[-1].output_on and len(readings) * every_s < hours * 3600:
        clock.sleep(every_s)
        readings.append(driver.read())
    return readings


def phases(readings):
    active = (reading.phase for reading in readings if reading.phase not in ("waiting", "pause"))
    return "".join(phase[0] for phase, _ in groupby(active))


@pytest.mark.parametrize(
    ("program", "expected"),
    [("charge", "cti"), ("discharge", "di"), ("discharge-charge", "dcti"), ("test", "cdcti")],
)
def test_a_program_goes_through_its_phases_and_ends_with_the_output_off(program, expected):
    driver, emulator, clock = charger()
    readings = follow(driver, clock, replace(NIMH, program=program))
    assert phases(readings) == expected
    assert readings[0].phase == "waiting"
    assert not emulator.output_on
    assert emulator.circuit.source.soc < 0.1 if program == "discharge" else emulator.circuit.source.soc > 0.9
    for reading in readings:
        expected_a = {"charging": 0.8, "discharging": -0.8, "pause": 0.0}.get(reading.phase)
        assert expected_a is None or reading.current_a == pytest.approx(expected_a, abs=0.002)


@pytest.mark.parametrize("program", ["cycle", "form"])
def test_cycling_goes_on_until_the_capacity_stops_growing(program):
    driver, _, clock = charger()
    seen = phases(follow(driver, clock, replace(NIMH, program=program, forming_a=0.4), every_s=200))
    assert seen.startswith("cdcd")
    assert seen.endswith("dcti")


def test_maintain_stays_on_at_a_trickle():
    driver, emulator, clock = charger()
    readings = follow(driver, clock, replace(NIMH, program="maintain"), hours=2)
    assert phases(readings) == "ct"
    assert emulator.output_on
    assert 0 < readings[-1].current_a < 0.05


def test_lithium_is_charged_to_the_chargers_own_voltage_and_tapers():
    driver, _, clock = charger(Battery("lipo", 2, 2.0))
    readings = follow(driver, clock, ChargerSetting("charge", "lipo", 2, 2.0, 2.0, 0.0))
    assert max(reading.voltage_v for reading in readings) == pytest.approx(8.4, abs=0.005)
    assert [reading for reading in readings if reading.phase == "charging"][-1].current_a < 0.4


def test_refresh_runs_on_four_channels_of_one_port_at_once():
    clock, options = VirtualClock(), [FAMILY.with_defaults({"channel": n}) for n in (1, 2, 3, 4)]
    capacities = (2.0, 1.5, 1.0, 0.8)
    emulators = [
        FAMILY.emulator(Circuit(Battery("nimh", 4, ah, health=0.9)), each)
        for each, ah in zip(options, capacities, strict=True)
    ]
    link = Link(VirtualPort(emulators, clock, 38400), clock)
    drivers = [FAMILY.driver(link, each) for each in options]
    for driver, ah in zip(drivers, capacities, strict=True):
        driver.identify()
        driver.configure(ChargerSetting("refresh", "nimh", 4, ah, ah / 2, ah / 2, pause_s=600))
        driver.switch_on()
    polls = []
    while any(emulator.output_on for emulator in emulators) and clock.now() < 40 * 3600:
        clock.sleep(600)
        polls.append([driver.read() for driver in drivers])
    for channel, (readings, ah) in enumerate(zip(zip(*polls, strict=True), capacities, strict=True), 1):
        assert phases(readings) == "dcdcdcti"
        rates = [round(reading.current_a / ah, 2) for reading in readings if reading.phase == "charging"]
        assert [rate for rate, _ in groupby(rates)] == [0.1, 0.5]
        assert (readings[0].temperature_c is not None) == (channel == 1)


def test_every_silent_correction_is_put_in_words():
    driver, _, _ = charger(Battery("nimh", 6, 6.5))
    assert driver.configure(ChargerSetting("form", "nimh", 6, 6.5, 5, 4.5, forming_a=4.8, pause_s=100)) == (
        "the charge current is 4.44 A, not 5 A",
        "the discharge current is 4.44 A, not 4.5 A",
        "the forming current is 4.44 A, not 4.8 A",
        "the pause is 120 s, not 100 s",
    )
    assert driver.configure(ChargerSetting("charge", "nimh", 6, 6.5, 2, 0)) == ()
    assert driver.configure(ChargerSetting("refresh", "nimh", 6, 6.5, 1, 1)) == (
        "refresh sets its own currents: 0.65 A for the first charge, then up to 3.25 A",
    )


@pytest.mark.parametrize(
    ("options", "change", "words"),
    [
        ({"channel": 3}, {"charge_a": 1.5}, "0.01 to 1 A"),
        ({}, {"charge_a": 0.02}, "0.04 to 5 A"),
        ({}, {"charge_a": float("nan")}, "out of range"),
        ({"channel": 3}, {"cells": 12}, "cannot take 12 nimh cells"),
        ({}, {"program": "form", "chemistry": "lipo"}, "nickel batteries only"),
        ({"firmware": "1.x"}, {"chemistry": "lifepo4"}, "no setting for lifepo4"),
        ({}, {"chemistry": "lead-acid", "activator": True}, "channel 2 only"),
        ({}, {"slot": 7}, "slot 7 .* is empty"),
        ({}, {"pause_s": 4000}, "0 to 3600 s"),
    ],
)
def test_what_a_channel_cannot_do_is_refused_and_cannot_be_started(options, change, words):
    driver, emulator, _ = charger(**options)
    with pytest.raises(RefusedError, match=words):
        driver.configure(replace(NIMH, **change))
    with pytest.raises(RefusedError):
        driver.switch_on()
    assert not emulator.output_on


def test_a_slot_lends_its_charge_limit_and_must_be_for_this_battery():
    driver, emulator, clock = charger(Battery("nimh", 4, 0.8, soc=0.0))
    emulator.database[2] = codec.Entry("AAA", "nimh", 4, 0.8, 0.4, 0.4, charge_limit_percent=50)
    with pytest.raises(RefusedError, match="is for 4 nimh cells"):
        driver.configure(replace(NIMH, slot=3, cells=5))
    follow(driver, clock, replace(NIMH, slot=3))
    assert emulator.circuit.charged_ah == pytest.approx(0.4, abs=0.005)


def test_a_running_job_cannot_be_changed_and_a_change_at_the_panel_is_reported():
    driver, emulator, clock = charger()
    follow(driver, clock, NIMH, hours=0.05)
    assert driver.configure(NIMH) == ()
    with pytest.raises(RefusedError, match="Stop it first"):
        driver.configure(replace(NIMH, charge_a=0.5))
    emulator.job = replace(emulator.job, charge_a=2.0)
    assert driver.read().changed == "the charge current is 2 A, not 0.8 A"
    driver.switch_off()
    with pytest.raises(MismatchError, match="changed at the charger"):
        driver.switch_on()


def test_a_job_waits_for_power_and_then_starts_by_itself():
    driver, emulator, clock = charger()
    emulator.has_power = False
    assert {reading.phase for reading in follow(driver, clock, NIMH, hours=0.1)} == {"waiting"}
    emulator.has_power = True
    clock.sleep(10)
    assert driver.read().phase == "charging"


def test_a_cable_that_comes_off_is_reported_as_a_shutdown_and_the_channel_can_be_used_again():
    driver, emulator, clock = charger()
    follow(driver, clock, replace(NIMH, program="discharge"), hours=0.05)
    emulator.circuit.disconnect(emulator)
    clock.sleep(10)
    reading = driver.read()
    assert (reading.tripped, reading.output_on) == ("emergency shutdown", False)
    emulator.circuit.reconnect(emulator)
    assert follow(driver, clock, NIMH, hours=0.05)[-1].phase == "charging"


def test_a_charger_that_takes_seconds_to_switch_is_started_once_and_stopped():
    driver, emulator, clock = charger()
    emulator.switching_s = 4.0
    follow(driver, clock, NIMH, hours=0.05)
    sent = [data for _, way, data in driver.link.port.transcript if way == "sent"]
    assert sent.count(bytes.fromhex("02 41 00 00 03")) == 1
    driver.switch_off()
    assert not emulator.output_on


def test_a_fresh_driver_only_watches_a_job_and_can_stop_it_after_a_power_cut():
    driver, emulator, clock = charger()
    follow(driver, clock, NIMH, hours=0.05)
    emulator.power_cycle()
    clock.sleep(2 * 3600)
    fresh = FAMILY.driver(driver.link, driver.options)
    fresh.identify()
    for _ in range(3):
        clock.sleep(10)
        assert fresh.read().phase == "trickle"
    driver.link.port.transcript.clear()
    fresh.switch_off()
    assert driver.link.port.transcript[0][2] == STOP
    assert not emulator.output_on


def test_a_silent_charger_is_a_link_error_and_a_missing_probe_is_no_temperature():
    driver, emulator, _ = charger()
    emulator.has_probe = False
    assert driver.read().temperature_c is None
    emulator.receive = lambda data, now: []
    with pytest.raises(LinkError):
        driver.read()


@pytest.mark.parametrize(
    ("options", "version", "words"),
    [
        ({"firmware": "1.x"}, None, "Set model to one of"),
        ({}, codec.Version("j", "2.08", "X"), "neither an 8000 nor an 8500"),
        ({"model": "8000"}, codec.Version("h", "2.08", "X"), "Set model to 8500-2"),
    ],
)
def test_a_model_is_never_guessed(options, version, words):
    driver, emulator, _ = virtual_driver(FAMILY, options)
    emulator.version = version
    with pytest.raises(RefusedError, match=words):
        driver.identify()


@pytest.mark.parametrize(("firmware", "pause_s"), [("1.x", 300), ("2.x", 0)])
def test_the_logger_gives_back_what_flowed_with_its_sign(firmware, pause_s):
    driver, emulator, clock = charger(firmware=firmware)
    assert list_jobs(driver.connection) == ()
    follow(driver, clock, replace(NIMH, program="test", pause_s=pause_s))
    [logged] = list_jobs(driver.connection)
    assert (logged.job.program, logged.job.cells) == ("test", 4)
    emulator.memory_busy = firmware == "2.x"
    progress = []
    samples = download(driver.connection, logged, lambda *counts: progress.append(counts))
    assert progress[0][0] <= 100
    assert progress[-1] == (len(samples), len(samples))
    moved_ah = [sample.current_a * 5 / 3600 for sample in samples]
    assert sum(ah for ah in moved_ah if ah > 0) == pytest.approx(emulator.circuit.charged_ah, rel=0.002)
    assert -sum(ah for ah in moved_ah if ah < 0) == pytest.approx(emulator.circuit.discharged_ah, rel=0.002)


def test_the_logger_keeps_ten_jobs_across_the_end_of_its_memory():
    driver, emulator, clock = charger()
    emulator.flash.position = 64900
    for count in range(1, 13):
        follow(driver, clock, replace(NIMH, charge_a=count / 20), hours=0.03)
        driver.switch_off()
    for logged, count in zip(list_jobs(driver.connection), range(12, 2, -1), strict=True):
        currents_a = [sample.current_a for sample in download(driver.connection, logged)]
        assert currents_a == pytest.approx([count / 20] * len(currents_a), abs=0.002)
        assert len(currents_a) in (12, 13)


def test_the_8000_has_no_logger():
    driver, _, _ = charger(model="8000")
    with pytest.raises(RefusedError, match="no logger"):
        list_jobs(driver.connection)
