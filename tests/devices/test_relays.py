"""The two relays, and the hand-set supply that they switch."""

import pytest

from devices import arduino_relay, lcus, manual
from devices.emulation.circuit import Circuit
from devices.emulation.virtual import VirtualClock, VirtualPort, virtual_driver
from devices.errors import LinkError, RefusedError
from devices.link import Link
from devices.models.resistive import ResistiveSource
from devices.roles import Reading, SupplySetting
from tests.devices.pit_frames import published, sent, wait

KNOBS = {"voltage": 12.0, "current": 20.0}
both = pytest.mark.parametrize("family", [arduino_relay.FAMILY, lcus.FAMILY], ids=lambda family: family.name)


class OffWantedError(Exception):
    pass


def charger(family, **options):
    driver, emulator, _ = virtual_driver(family, options, ResistiveSource(9.9, 0.01))
    manual.FAMILY.emulator(emulator.circuit, KNOBS)
    return driver, emulator


def test_the_arduino_speaks_the_published_bytes(shared):
    frames = published(shared, "pit-station", "relay_")
    driver, _ = charger(arduino_relay.FAMILY)
    driver.identify()
    driver.switch_on()
    driver.switch_off()
    ping, close, open_ = (frames[f"relay_{name}"].request for name in ("ping", "close", "open"))
    assert sent(driver)[-3:] == [close, open_, ping]
    heard = b"".join(data for _, direction, data in driver.link.port.transcript if direction == "received")
    assert heard == frames["relay_banner"].reply + frames["relay_ping"].reply * 3


def test_the_lcus_speaks_the_published_bytes(shared):
    frames = published(shared, "bms", "lcus_")
    driver, _ = charger(lcus.FAMILY)
    driver.identify()
    driver.switch_on()
    driver.switch_off()
    assert sent(driver) == [frames["lcus_on"].request, *[frames["lcus_off"].request] * 2]


@both
def test_the_current_follows_the_relay_within_its_settling_time(family):
    driver, emulator = charger(family)
    spec = driver.identify().spec
    assert emulator.circuit.current_a == 0
    for turn in range(10):
        for switch, current_a in ((driver.switch_on, 20), (driver.switch_off, 0)):
            wait(driver, 0.13 * turn)
            switch()
            wait(driver, spec.settle_s)
            assert emulator.circuit.current_a == current_a
            assert driver.read() == Reading()


@both
def test_a_relay_left_closed_opens_and_a_welded_one_shows_only_in_the_current(family):
    driver, emulator = charger(family)
    driver.identify()
    emulator.closed = True
    assert emulator.circuit.current_a == 20
    driver.switch_off()
    assert emulator.circuit.current_a == 0
    emulator.welded = True
    driver.switch_off()
    assert (emulator.circuit.current_a, driver.read()) == (20, Reading())


@both
def test_a_port_that_is_gone_is_noticed(family):
    driver, _ = charger(family)
    driver.identify()
    driver.link.port.close()
    with pytest.raises(LinkError):
        driver.read()


def test_the_arduino_takes_a_byte_a_second_even_those_it_ignores():
    driver, emulator = charger(arduino_relay.FAMILY)
    driver.identify()
    driver.switch_on()
    driver.link.port.write(b"dG3S0217R02P" + b"b")
    wait(driver, 11.9)
    assert emulator.output_on
    wait(driver, 1.2)
    assert (emulator.output_on, emulator.most_ahead_of_open) == (False, 12)


@pytest.mark.parametrize("period_s", [0.0, 0.7, 2.0])
def test_whenever_an_off_is_wanted_the_arduino_opens_within_a_loop_and_a_quarter(period_s):
    for wanted_after_s in [step * 0.13 for step in range(45)]:
        driver, emulator = charger(arduino_relay.FAMILY)
        driver.identify()
        clock = driver.link.clock
        wanted_at = clock.now() + wanted_after_s

        def give_way(clock=clock, wanted_at=wanted_at):
            if clock.now() >= wanted_at:
                raise OffWantedError

        closed_at = [0.0]
        emulator.circuit.watch(
            "test", lambda now, on=emulator, at=closed_at: on.closed and at.append(now), 0.05
        )
        driver.link.give_way = give_way
        with pytest.raises(OffWantedError):
            driver.switch_on()
            while True:
                driver.read()
                driver.link.wait(period_s)
        driver.link.give_way = lambda: None
        driver.switch_off()
        assert not emulator.output_on
        assert emulator.most_ahead_of_open <= 1
        assert closed_at[-1] - wanted_at <= 1.25


@pytest.mark.parametrize("resets", [True, False])
def test_a_new_process_opens_the_arduino_within_a_loop_whether_or_not_it_restarts(resets):
    driver, emulator = charger(arduino_relay.FAMILY)
    learned = driver.identify().learned
    driver.switch_on()
    emulator.resets_on_open = resets
    driver.link.port.close()
    clock = driver.link.clock
    guardian = arduino_relay.FAMILY.driver(Link(VirtualPort([emulator], clock), clock), learned)
    started = clock.now()
    guardian.identify()
    guardian.switch_off()
    assert guardian.link.port.transcript[0] == (started, "sent", b"b")
    assert (emulator.output_on, emulator.most_ahead_of_open) == (False, 0)


@pytest.mark.parametrize("after_s", [0.0, 5.0])
def test_an_arduino_that_restarts_while_closed_is_reported(after_s):
    driver, emulator = charger(arduino_relay.FAMILY)
    driver.identify()
    driver.switch_on()
    emulator.power_cycle()
    wait(driver, after_s)
    assert "restarted" in driver.read().changed
    driver.switch_on()
    assert (driver.read().changed, emulator.output_on) == (None, True)


def test_each_lcus_channel_is_a_relay_of_its_own():
    options = [lcus.FAMILY.with_defaults({"channel": channel}) for channel in (1, 2)]
    emulators = [lcus.FAMILY.emulator(Circuit(ResistiveSource(9.9, 0.01)), each) for each in options]
    clock = VirtualClock()
    link = Link(VirtualPort(emulators, clock), clock)
    link.port.write(b"\xa0\x01\x01\xa3\xa0")
    lcus.FAMILY.driver(link, options[1]).switch_on()
    assert [each.output_on for each in emulators] == [False, True]


def test_an_lcus_is_rated_for_ten_amperes_unless_it_drives_a_contactor():
    assert lcus.FAMILY.spec({}).max_current_a == 10
    assert lcus.FAMILY.spec({"contactor": True}).max_current_a > 1000


def test_a_hand_set_supply_uses_no_port_and_refuses_what_its_knobs_do_not_say():
    driver = manual.FAMILY.driver(None, KNOBS)
    spec = driver.identify().spec
    assert (spec.max_voltage_v, spec.max_current_a, spec.programmable) == (12, 20, False)
    assert driver.configure(SupplySetting(12, 20, 13, 22)) == ()
    for call in (driver.prepare, driver.switch_on, driver.switch_off, driver.release):
        call()
    assert driver.read() == Reading()
    for voltage_v, current_a, words in ((12, 5, "20 A, so it cannot give 5 A"), (10.8, 20, "`voltage`")):
        with pytest.raises(RefusedError, match=words):
            driver.configure(SupplySetting(voltage_v, current_a, 13, 22))
