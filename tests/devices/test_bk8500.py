from dataclasses import replace

import pytest
import serial

from devices.bk8500 import FAMILY, codec
from devices.bk8500.codec import Command, Demand, Operation, Status
from devices.emulation.circuit import Circuit
from devices.emulation.server import EmulationServer
from devices.emulation.virtual import virtual_driver
from devices.errors import RefusedError
from devices.frame26.codec import Frame, decode, encode
from devices.models.resistive import ResistiveSource
from devices.roles import LoadSetting
from tests.devices.pit_frames import published, scripted_driver, sent, wait


@pytest.fixture
def frames(shared):
    return published(shared, "frame26", "it8500_")


def load(setting=None, **options):
    driver, emulator, _ = virtual_driver(FAMILY, options, ResistiveSource(20.0, 0.1))
    if setting:
        driver.identify()
        driver.prepare()
        driver.configure(setting)
        driver.switch_on()
        wait(driver, 1)
    return driver, emulator


def meaning_of(request, reply):
    if reply.command == Command.IDENTITY:
        return vars(codec.decode_nameplate(reply.data))
    if reply.command == Command.STATE:
        state = codec.decode_state(reply.data)
        return {
            "volts": state.voltage_v,
            "amps": state.current_a,
            "watts": state.power_w,
            "operation_state": state.operation,
            "remote": Operation.REMOTE in state.operation,
            "input_on": Operation.INPUT_ON in state.operation,
            "demand_state": state.demand,
            "mode": Demand(state.demand).name,
        }
    is_write = reply.command == Command.STATUS
    meaning = {"status": Status(reply.data[0]).name.lower()} if is_write else {}
    data = request.data if is_write else reply.data
    for key, command in (("remote", Command.REMOTE), ("input_on", Command.INPUT)):
        if request.command == command:
            meaning[key] = bool(data[0])
    for key, register in (
        ("mode", codec.MODE),
        ("function", codec.FUNCTION),
        ("volts", codec.SETPOINTS["cv"]),
    ):
        if request.command in (register.read, register.write):
            value = register.decode(data)
            meaning[key] = register.words(value) if register.choices else value
    return meaning


def test_every_captured_exchange_decodes_to_its_meaning(frames):
    assert len(frames) == 12
    for name, (request, reply, meaning) in frames.items():
        stated = {key: value for key, value in meaning.items() if key not in ("family", "note")}
        assert meaning_of(decode(request), decode(reply)) == stated, name


def test_a_session_sends_the_captured_requests_but_never_the_short_circuit(frames):
    driver, _ = load(LoadSetting("cv", 16.0, guard_a=2))
    driver.switch_off()
    unsent = [name for name, exchange in frames.items() if exchange.request not in sent(driver)]
    assert unsent == ["it8500_set_function_short"]


def test_the_emulator_gives_the_captured_replies(frames):
    _, emulator = load()
    for name, (request, reply, _) in frames.items():
        if name not in ("it8500_identify", "it8500_read_state"):
            assert [each.data for each in emulator.receive(request, 0.0)] == [reply], name


def test_the_captured_load_is_recognised_and_read(frames):
    driver = scripted_driver(FAMILY, {each.request: each.reply for each in frames.values()}.get)
    identity = driver.identify()
    assert (identity.model, identity.serial, identity.spec.max_voltage_v) == ("IT8512B", "0707710043", 500)
    reading = driver.read()
    assert (reading.current_a, reading.output_on, reading.tripped) == (0.0005, False, None)


def test_an_8512_is_not_guessed_at_unless_it_tells_its_ratings():
    driver, emulator = load()
    emulator.nameplate = replace(emulator.nameplate, model="8512")
    with pytest.raises(RefusedError, match="`model: BK8512` or `model: IT8512`"):
        driver.identify()
    emulator.tells_ratings = True
    spec = driver.identify().spec
    assert (spec.model, spec.max_voltage_v, spec.max_current_a, spec.max_power_w) == ("IT8512+", 120, 30, 300)


@pytest.mark.parametrize(("options", "reported"), [({}, "8599"), ({"model": "BK8510"}, "8500")])
def test_an_unknown_or_contradicted_model_is_refused(options, reported):
    driver, emulator = load(**options)
    emulator.nameplate = replace(emulator.nameplate, model=reported)
    with pytest.raises(RefusedError, match=f'calls itself "{reported}"'):
        driver.identify()


def test_a_load_put_in_short_after_it_was_prepared_does_not_short_the_battery():
    driver, emulator = load(LoadSetting("cc", 1.0))
    driver.switch_off()
    emulator.settings[codec.FUNCTION] = codec.FUNCTIONS.index("short")
    driver.switch_on()
    wait(driver, 1)
    assert emulator.circuit.current_a == pytest.approx(-1.0)


def test_a_leftover_timer_and_sense_setting_are_replaced():
    driver, emulator = load(remote_sense=True)
    emulator.settings[codec.TIMER] = 1
    driver.identify()
    driver.prepare()
    assert emulator.settings[codec.TIMER] == 0
    assert "remote_sense" in driver.read().flags


def test_off_works_after_the_local_key_was_pressed():
    driver, emulator = load(LoadSetting("cc", 1.0))
    emulator.remote = False
    driver.switch_off()
    assert not emulator.output_on


def test_a_setpoint_turned_at_the_panel_is_reported_until_it_is_put_back():
    driver, emulator = load(LoadSetting("cc", 2.0))
    emulator.settings[codec.SETPOINTS["cc"]] = 3.0
    assert [driver.read().changed for _ in range(2)] == ["current is 3 A, not 2 A"] * 2


def test_the_current_limit_throttles_and_overheating_trips():
    driver, emulator = load(LoadSetting("cr", 1.0, guard_a=4))
    assert driver.read().current_a == pytest.approx(4, abs=0.01)
    emulator.overheated = True
    reading = driver.read()
    assert (reading.output_on, reading.tripped) == (False, "over-temperature protection")


def test_a_new_setpoint_while_on_costs_one_write_and_one_read():
    driver, _ = load(LoadSetting("cc", 2.0))
    before = len(sent(driver))
    driver.configure(LoadSetting("cc", 2.5))
    assert [request[2] for request in sent(driver)[before:]] == [0x2A, 0x2B]


def test_the_emulator_answers_a_bad_checksum_and_a_broadcast_but_not_another_address():
    _, emulator = load(address=5)
    assert emulator.receive(encode(Frame(4, 0x5F)), 0.0) == []
    assert emulator.receive(encode(Frame(0xFF, 0x5F)), 0.0)[0].data[:3] == b"\xaa\x05\x5f"
    assert emulator.receive(encode(Frame(5, 0x5F))[:-1] + b"\0", 0.0)[0].data[:4] == b"\xaa\x05\x12\x90"


def test_pybk8500_drives_the_emulator():
    import pybk8500  # It loads matplotlib, which every worker would pay for at collection.

    emulator = FAMILY.emulator(Circuit(ResistiveSource(12.0, 0.1)), FAMILY.with_defaults({}))
    with EmulationServer() as server, serial.serial_for_url(server.serve([emulator]), timeout=30) as port:

        def exchange(message):
            port.write(bytes(message))
            (reply, *_), *_ = [each for each in pybk8500.Parser().parse_iter(port.read(26)) if each[0]]
            return reply

        assert exchange(pybk8500.GetProductInfo()).model.strip("\0") == "8500"
        for message in (
            pybk8500.RemoteOn(),
            pybk8500.SetMode(mode="CW"),
            pybk8500.SetCWModePower(power=23.6),
            pybk8500.LoadOn(),
        ):
            assert exchange(message)[3] == 0x80
        while (state := exchange(pybk8500.ReadInputVoltageCurrentPowerState())).current < 1:
            assert server.now() < 60
        assert (state.voltage, state.current) == pytest.approx((11.8, 2.0), abs=0.005)
        assert state.operation_register.output_state and state.demand_register.constant_power
