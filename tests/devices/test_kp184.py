from itertools import pairwise

import pytest

from devices.emulation.circuit import Circuit
from devices.emulation.virtual import VirtualClock, VirtualPort
from devices.errors import LinkError, MismatchError, RefusedError
from devices.kp184 import FAMILY
from devices.kp184.codec import Register
from devices.link import Link
from devices.models.battery import Battery
from devices.models.resistive import ResistiveSource
from devices.roles import LoadSetting
from tests.devices.modbus_rig import alter_replies, bench, connected, sent

TWO_AMPS = LoadSetting("cc", 2.0, guard_v=5.0)
EXTRAS = {register for register in Register if 0x0126 < register < 0x0300} | {Register.OVER_TEMPERATURE}


def start(driver, clock, setting=TWO_AMPS):
    driver.configure(setting)
    driver.switch_on()
    clock.sleep(0.8)
    return driver.read()


def stranger(driver, **options):
    """A driver on the same line that knows nothing of the emulator's options."""
    return FAMILY.driver(driver.link, FAMILY.with_defaults(options))


def writes(driver):
    return [(int.from_bytes(data[2:4]), int.from_bytes(data[7:11])) for data in sent(driver) if data[1] == 6]


@pytest.mark.parametrize("echo", [False, True], ids=["plain", "adapter hears itself"])
@pytest.mark.parametrize("reply_length", [8, 9, 13])
@pytest.mark.parametrize("dialect", ["old", "new"])
def test_each_dialect_is_found_and_works_with_each_write_reply(dialect, reply_length, echo):
    driver, emulator, clock = bench(FAMILY, dialect=dialect)
    emulator.write_reply_length = reply_length
    if echo:
        receive = emulator.receive
        emulator.receive = lambda data, now: [(0.0, data), *receive(data, now)]
    driver = stranger(driver)
    assert driver.identify().learned == {"dialect": dialect, "model": "KP184", "cut_off": True}
    assert writes(driver) == []
    assert start(driver, clock).current_a == pytest.approx(2.0, abs=0.003)
    assert len(set(writes(driver))) == len(writes(driver)), "a write was retried"


def test_an_adapters_echo_alone_is_no_load():
    driver, emulator, _ = bench(FAMILY)
    emulator.receive = lambda data, now: [(0.0, data)]
    with pytest.raises(LinkError, match=r"either dialect.*ONLI"):
        driver.identify()


def test_two_loads_of_different_dialects_share_a_line():
    clock = VirtualClock()
    options = [FAMILY.with_defaults(each) for each in ({"address": 1}, {"address": 7, "dialect": "old"})]
    emulators = [FAMILY.emulator(Circuit(ResistiveSource(7.5, 0.05)), each) for each in options]
    link = Link(VirtualPort(emulators, clock, 9600), clock)
    driver = FAMILY.driver(link, options[1])
    driver.identify()
    start(driver, clock)
    assert [emulator.output_on for emulator in emulators] == [False, True]


def test_a_kp182_must_be_named_and_then_has_half_the_ratings():
    driver, _, _ = connected(FAMILY, model="KP182")
    with pytest.raises(RefusedError, match="`model: KP182`"):
        stranger(driver).identify()
    for setting in (LoadSetting("cc", 20.1), LoadSetting("cp", 201)):
        with pytest.raises(RefusedError, match="KP182"):
            driver.configure(setting)


def test_old_firmware_with_only_the_basic_registers_works_and_claims_no_cut_off():
    driver, emulator, clock = bench(FAMILY, dialect="old")
    emulator.absent = EXTRAS | {Register.MODEL}
    assert driver.identify().spec.voltage_protection == "none"
    driver.prepare()
    assert start(driver, clock).current_a == pytest.approx(2.0, abs=0.003)
    assert not EXTRAS & {register for register, _ in writes(driver)}
    emulator.store(Register.BATTERY_TEST, 1)
    with pytest.raises(MismatchError, match="battery test"):
        driver.prepare()


def test_the_bench_files_options_reach_their_registers():
    options = {"remote_sense": True, "slew": 2.5, "threshold": 3.3, "end_signal": "level"}
    driver, emulator, clock = connected(FAMILY, **options)
    assert "remote_sense" in start(driver, clock).flags
    assert [emulator.stored[at] for at in (0x010A, 0x012C, 0x012E, 0x012A, 0x014E)] == [1, 25, 25, 3300, 2]


def test_whatever_was_left_at_the_panel_is_cleared():
    driver, emulator, clock = bench(FAMILY, ResistiveSource(8, 1))
    emulator.stored |= {0x0144: 1, 0x0146: 9000, 0x012A: 7900, 0x0132: 1, 0x014A: 1}
    driver.identify()
    driver.prepare()
    assert start(driver, clock, LoadSetting("cv", 6.0)).current_a == pytest.approx(2.0, abs=0.003)
    assert emulator.stored[0x0132] == 0
    assert (0x014A, 0) in writes(driver)


def test_a_mode_changes_with_the_input_off_and_its_setpoint_already_in_place():
    driver, emulator, clock = connected(FAMILY)
    start(driver, clock)
    before = len(writes(driver))
    driver.configure(LoadSetting("cr", 100, guard_v=5.0))
    written = writes(driver)[before:]
    assert (written[0], written[-2:]) == ((0x010E, 0), [(0x011A, 1000), (0x0110, 2)])
    assert not emulator.output_on


def test_a_mode_that_shows_for_a_moment_and_goes_back_is_a_mismatch():
    driver, emulator, _ = bench(FAMILY, dialect="old", cut_off=False)
    driver.identify()
    emulator.store(Register.BATTERY_TEST, 1)
    with pytest.raises(MismatchError, match="stays in CC when set to CV"):
        driver.configure(LoadSetting("cv", 7.0))
    with pytest.raises(RefusedError):
        driver.switch_on()


def test_a_new_current_while_on_takes_one_write_and_one_read():
    driver, _, clock = connected(FAMILY)
    start(driver, clock)
    before = len(sent(driver))
    driver.configure(TWO_AMPS)
    driver.configure(LoadSetting("cc", 3.0, guard_v=5.0))
    assert [data[1:4].hex() for data in sent(driver)[before:]] == ["060116", "030116"]


@pytest.mark.parametrize("half_current", [0, 1])
@pytest.mark.parametrize(("mode", "value"), [("cc", 6.5), ("cp", 45)])
def test_its_own_cut_off_ends_a_discharge_and_is_reported(mode, value, half_current):
    driver, emulator, clock = connected(FAMILY, Battery("nimh", 6, 6.5, soc=0.05))
    emulator.stored[Register.HALF_CURRENT] = half_current
    reading = start(driver, clock, LoadSetting(mode, value, guard_v=6.0))
    while reading.output_on and clock.now() < 1000:
        assert reading.voltage_v > 5.9
        clock.sleep(1)
        reading = driver.read()
    assert reading.tripped == driver.read().tripped == "low-voltage cut-off at 6 V"


def test_in_cr_the_guard_throttles():
    driver, _, clock = connected(FAMILY, ResistiveSource(8, 1))
    reading = start(driver, clock, LoadSetting("cr", 1.0, guard_v=7.0))
    assert (reading.output_on, reading.voltage_v) == (True, pytest.approx(7.0, abs=0.003))


def test_with_cut_off_false_the_battery_test_is_never_started():
    driver, _, clock = connected(FAMILY, cut_off=False)
    start(driver, clock)
    assert (0x0144, 1) not in writes(driver)


@pytest.mark.parametrize(
    ("event", "tripped"),
    [
        (lambda emulator: emulator.overheat(), "over-temperature protection"),
        (lambda emulator: emulator.store(Register.INPUT, 0), None),
        (lambda emulator: emulator.power_cycle(), None),
    ],
    ids=["overheated", "off at the panel", "power cut"],
)
def test_an_input_that_goes_off_for_another_reason_is_not_called_a_cut_off(event, tripped):
    driver, emulator, clock = connected(FAMILY)
    start(driver, clock)
    event(emulator)
    reading = driver.read()
    assert (reading.output_on, reading.tripped) == (False, tripped)


@pytest.mark.parametrize(
    ("register", "value", "words"),
    [
        (0x0116, 3000, "current is 3 A, not 2 A"),
        (0x0110, 3, "mode is CW, not CC"),
        (0x0144, 0, "off, not on"),
    ],
)
def test_a_change_at_the_panel_is_reported_and_can_be_put_right(register, value, words):
    driver, emulator, clock = connected(FAMILY)
    start(driver, clock)
    emulator.store(register, value)
    assert words in driver.read().changed
    assert start(driver, clock).changed is None


def test_it_is_not_switched_on_if_the_panel_was_turned_since_it_was_set():
    driver, emulator, _ = connected(FAMILY)
    driver.configure(TWO_AMPS)
    emulator.store(Register.CURRENT_SETPOINT, 40000)
    with pytest.raises(MismatchError, match="40 A, not 2 A"):
        driver.switch_on()
    assert not emulator.output_on


def test_too_much_power_is_flagged():
    driver, _, clock = connected(FAMILY, ResistiveSource(48, 0.01))
    assert "over_power" in start(driver, clock, LoadSetting("cc", 9)).flags


def test_the_false_current_of_an_input_that_is_off_reads_as_none():
    driver, _, _ = connected(FAMILY)
    driver.configure(LoadSetting("cc", 0.02))
    assert driver.read().current_a == 0
    assert int.from_bytes(driver.link.port.transcript[-1][2][8:11]) > 0


def test_release_leaves_no_cut_off_behind():
    driver, emulator, clock = connected(FAMILY)
    start(driver, clock)
    driver.switch_off()
    driver.release()
    assert emulator.stored[0x0144] == 0


def test_a_reply_that_comes_twice_is_harmless_and_each_exchange_is_followed_by_20_ms():
    driver, emulator, clock = connected(FAMILY)
    alter_replies(emulator, lambda request, reply: reply * 2)
    assert start(driver, clock).current_a == pytest.approx(2.0, abs=0.003)
    gaps = [
        after[0] - before[0] for before, after in pairwise(driver.link.port.transcript) if after[1] == "sent"
    ]
    assert min(gaps) == pytest.approx(0.02)


def test_the_emulator_shows_a_step_as_late_and_as_unevenly_as_the_real_load():
    _, emulator, _ = bench(FAMILY, ResistiveSource(40, 0.1))
    circuit, delays = emulator.circuit, []
    emulator.store(Register.INPUT, 1)
    for step in range(40):
        circuit.advance(started := 3.013 * (step + 1))
        emulator.store(Register.CURRENT_SETPOINT, 1000 * (current_a := 0 if step % 2 else 9))
        seen = []
        while not seen or abs(seen[-1][1] - current_a) > 0.05:
            circuit.advance(circuit.now + 0.002)
            reply = emulator.receive(bytes.fromhex("01 03 03 00 00 00 45 8E"), circuit.now)[0].data
            seen.append((int.from_bytes(reply[5:8]) / 1000, int.from_bytes(reply[8:11]) / 1000))
        delays.append(circuit.now - started)
        assert len(set(seen)) <= 4
        assert any(abs(40 - 0.1 * amps - volts) > 0.1 for volts, amps in seen)
    assert 0.36 <= min(delays) < 0.45 < 0.6 < max(delays) <= 0.692


def test_the_emulators_readings_integrate_to_the_true_charge_even_over_short_steps():
    driver, emulator, clock = connected(FAMILY)
    readings = []
    for step in range(10):
        driver.configure(TWO_AMPS)
        driver.switch_on()
        readings += [(driver.read().current_a, clock.now()) for _ in range(60 + step)]
        driver.switch_off()
        readings.append((0.0, clock.now()))
    charge_as = sum(
        (one_a + next_a) / 2 * (next_s - one_s) for (one_a, one_s), (next_a, next_s) in pairwise(readings)
    )
    assert charge_as / 3600 == pytest.approx(emulator.circuit.discharged_ah, rel=0.005)
