from contextlib import closing
from dataclasses import replace

import pytest

from devices.clock import RealClock
from devices.errors import LinkError, MismatchError, RefusedError
from devices.link import Link
from devices.modbus import rtu
from devices.models.battery import Battery
from devices.models.resistive import ResistiveSource
from devices.ports import open_port
from devices.riden import FAMILY, codec
from devices.roles import SupplySetting
from tests.conftest import missing
from tests.devices.modbus_rig import alter_replies, bench, connected, frames, mbpoll, on_a_pty, sent, writes

CHARGE = SupplySetting(10.0, 2.0, guard_v=10.5, guard_a=2.5)


def start(driver, setting=CHARGE):
    driver.configure(setting)
    driver.switch_on()
    return driver.read()


def stranger(driver, **options):
    return FAMILY.driver(driver.link, FAMILY.with_defaults(options))


def test_the_captured_frames_decode_to_their_meanings_and_encode_to_their_bytes(shared):
    captured = {name: frame for name, frame in frames(shared, "psu").items() if name.startswith("rd6006")}
    scales = codec.register_map(codec.find_model(60062))

    request, reply, meaning = captured.pop("rd6006_read_preset0")
    assert rtu.read_request(1, codec.Register.PRESET_VOLTAGE, 4) == request
    settings = (scales.voltage, scales.current, scales.ovp, scales.ocp)
    counts = rtu.parse_read_reply(request, reply)
    assert [count / setting.counts_per_unit for count, setting in zip(counts, settings, strict=True)] == [
        meaning[key] for key in ("volts", "amps", "ovp_volts", "ocp_amps")
    ]
    driver, emulator, _ = connected(FAMILY, model="RD6006")
    driver.configure(SupplySetting(5.0, 3.01, 6.99, 3.99))
    assert emulator.answer(request) == reply

    request, reply, meaning = captured.pop("rd6006_write_register8")
    driver.configure(replace(CHARGE, voltage_v=meaning["volts"]))
    assert request in sent(driver)
    assert emulator.answer(request) == reply

    request, _, meaning = captured.pop("rd6006_vendor_poll")
    assert rtu.read_request(1, meaning["register"], meaning["count"]) == request
    assert len(rtu.parse_read_reply(request, emulator.answer(request))) == 38
    assert not captured


@pytest.mark.parametrize(
    ("model_id", "model", "max_current_a", "counts"),
    [
        (60062, "RD6006", 6, (1000, 200)),
        (60065, "RD6006P", 6, (10000, 2000)),
        (60121, "RD6012", 12, (1000, 20)),
        (60125, "RD6012P", 12, (10000, 200)),
        (60181, "RD6018", 18, (1000, 20)),
        (60241, "RD6024", 24, (1000, 20)),
    ],
)
def test_10_v_and_200_ma_mean_just_that_on_each_model(model_id, model, max_current_a, counts):
    driver, emulator, _ = bench(FAMILY, model=model)
    emulator.model_id = model_id
    driver = stranger(driver)
    identity = driver.identify()
    assert (identity.model, identity.spec.max_current_a) == (model, max_current_a)
    assert writes(driver) == []
    assert start(driver, replace(CHARGE, current_a=0.2)).current_a == pytest.approx(0.2, abs=0.011)
    assert (emulator.stored[8], emulator.stored[9]) == counts


@pytest.mark.parametrize("model_id", [60066, 60240, 60301, 6006, 500, 0])
def test_an_unknown_id_is_refused_before_any_write(model_id):
    driver, emulator, _ = bench(FAMILY)
    emulator.model_id = model_id
    with pytest.raises(RefusedError, match=f"model id {model_id},"):
        driver.identify()
    assert writes(driver) == []


def test_another_model_than_the_bench_file_names_is_refused():
    driver, _, _ = bench(FAMILY, model="RD6006")
    with pytest.raises(RefusedError, match="RD6006, but the bench file says RD6018"):
        stranger(driver, model="RD6018").identify()
    with pytest.raises(RefusedError, match="one current range"):
        FAMILY.spec({"model": "RD6006", "low_range": True})


@pytest.mark.parametrize(("low_range", "register_20", "counts"), [(False, 1, 2000), (True, 0, 20000)])
def test_the_rd6012ps_range_is_set_and_never_inherited(low_range, register_20, counts):
    driver, emulator, _ = bench(FAMILY, model="RD6012P", low_range=low_range)
    emulator.store(20, 1 - register_20)
    assert driver.identify().spec.max_current_a == (6 if low_range else 12)
    assert start(driver).current_a == pytest.approx(2.0, abs=0.002)
    assert (emulator.stored[20], emulator.stored[9]) == (register_20, counts)


def test_a_range_changed_at_the_panel_is_read_at_its_own_scale_and_never_changed_back_while_on():
    driver, emulator, _ = connected(FAMILY, model="RD6012P")
    start(driver)
    emulator.store(20, 0)
    reading = driver.read()
    assert reading.changed == "current range is 6 A, not 12 A"
    assert reading.current_a == pytest.approx(0.2, abs=0.001)
    with pytest.raises(MismatchError, match="range was changed"):
        driver.configure(CHARGE)
    assert not emulator.output_on


def test_protections_go_first_the_output_last_and_calibration_never():
    driver, emulator, _ = connected(FAMILY)
    emulator.stored[15] = 1
    start(driver)
    driver.switch_off()
    driver.release()
    assert writes(driver) == [(18, 0), (82, 1050), (83, 250), (8, 1000), (9, 200), (18, 1), (18, 0), (15, 0)]


def test_while_on_what_falls_goes_before_what_rises_and_a_protection_follows_its_setpoint_down():
    driver, _, _ = connected(FAMILY)
    start(driver)
    before = len(writes(driver))
    driver.configure(SupplySetting(12.0, 1.0, guard_v=12.5, guard_a=1.2))
    assert writes(driver)[before:] == [(82, 1250), (9, 100), (8, 1200), (83, 120)]


def test_a_guard_is_rounded_away_from_its_limit_and_capped_to_what_the_supply_takes():
    driver, emulator, _ = connected(FAMILY)
    store = emulator.store
    emulator.store = lambda register, value: (
        None if register == 82 and value > 6000 else store(register, value)
    )
    emulator.stored[82] = 300
    start(driver, replace(CHARGE, guard_v=100, guard_a=2.001))
    assert (emulator.stored[82], emulator.stored[83]) == (6000, 201)


def test_a_protection_that_is_not_taken_keeps_the_setpoints_unwritten_and_the_output_off():
    driver, emulator, _ = connected(FAMILY)
    emulator.store = lambda register, value: None
    with pytest.raises(MismatchError, match=r"over-voltage protection reads back as 62 V after 10\.5 V"):
        driver.configure(CHARGE)
    with pytest.raises(RefusedError):
        driver.switch_on()
    assert {register for register, _ in writes(driver)[1:]} == {82}


@pytest.mark.parametrize(
    ("guard", "words"), [({"guard_v": 7.0}, "over-voltage"), ({"guard_a": 1.0}, "over-current")]
)
def test_a_protection_that_trips_at_switch_on_is_named_and_not_tried_twice(guard, words):
    driver, _, _ = connected(FAMILY)
    with pytest.raises(MismatchError, match=words):
        start(driver, replace(CHARGE, **guard))
    assert writes(driver).count((18, 1)) == 1


def test_a_trip_is_reported_until_we_switch_off():
    driver, _, clock = connected(FAMILY, Battery("nimh", 6, 6.5))
    assert start(driver, SupplySetting(10, 6.5, guard_v=8.5, guard_a=7)).flags == {"cc"}
    clock.sleep(2400)
    assert driver.read().tripped == "over-voltage protection"
    driver.switch_off()
    assert driver.read().tripped is None


def test_a_setpoint_turned_at_the_panel_is_reported_and_can_be_put_right():
    driver, emulator, _ = connected(FAMILY)
    start(driver)
    emulator.store(9, 230)
    assert driver.read().changed == "current is 2.3 A, not 2 A"
    driver.configure(CHARGE)
    assert (driver.read().changed, emulator.stored[9]) == (None, 200)


@pytest.mark.parametrize("register", [8, 9, 82, 83])
def test_it_is_not_switched_on_if_a_setting_has_changed_since_it_was_set(register):
    driver, emulator, _ = connected(FAMILY)
    driver.configure(CHARGE)
    emulator.store(register, 1500)
    with pytest.raises(MismatchError, match="stays off"):
        driver.switch_on()
    assert not emulator.output_on


@pytest.mark.parametrize(("source_v", "shown_v"), [(7.5, 7.5), (0.0, 0.0), (-7.5, 0.0)])
def test_with_the_output_off_it_reads_the_battery_if_there_is_one(source_v, shown_v):
    driver, _, _ = connected(FAMILY, ResistiveSource(source_v, 0.05))
    assert driver.read().voltage_v == pytest.approx(shown_v, abs=0.011)


@pytest.mark.parametrize(("true_c", "shown_c"), [(31.6, 32), (-7.2, -7), (None, None)])
def test_the_probe_reads_whole_degrees_and_nothing_once_unplugged(true_c, shown_c):
    driver, emulator, _ = connected(FAMILY, Battery("nimh", 6, 6.5, ambient_c=true_c or 22))
    emulator.probe_plugged_in = true_c is not None
    assert driver.read().temperature_c == shown_c


@pytest.mark.parametrize(
    ("probe", "plugged_in", "step_c"),
    [(None, True, 1), (None, False, None), (True, False, 1), (False, True, None)],
)
def test_it_claims_a_temperature_as_the_probe_option_says(probe, plugged_in, step_c):
    driver, emulator, _ = bench(FAMILY, Battery("nimh", 6, 6.5), probe=probe)
    emulator.probe_plugged_in = plugged_in
    assert driver.identify().spec.temperature_step_c == step_c
    assert driver.read().temperature_c == (22 if plugged_in and step_c else None)


def test_it_works_through_an_adapter_that_hears_itself_with_no_retry():
    plain, _, _ = bench(FAMILY)
    driver, emulator, _ = bench(FAMILY)
    receive = emulator.receive
    emulator.receive = lambda data, now: [(0.0, data), *((0.05, reply.data) for reply in receive(data, now))]
    for each in (plain, driver):
        each.identify()
        assert start(each).current_a == pytest.approx(2.0, abs=0.011)
    assert sent(driver) == sent(plain)


@pytest.mark.parametrize(
    ("alter", "error", "words"),
    [
        (lambda reply: reply[:-2] + reply[:-3:-1], LinkError, "wrong checksum.*`baud`"),
        (lambda reply: rtu.seal(b"\x02" + reply[1:-2]), LinkError, "does not fit"),
        (lambda reply: rtu.seal(reply[:3] + bytes(len(reply) - 5)) + reply, LinkError, "two replies"),
        (lambda reply: bytes.fromhex("01 83 02 C0 F1"), RefusedError, "no such register"),
        (lambda reply: rtu.seal(b"\x01\x83\x06"), LinkError, "exception 6"),
    ],
)
def test_a_wrong_reply_is_never_a_reading(alter, error, words):
    driver, emulator, _ = connected(FAMILY)
    alter_replies(emulator, lambda request, reply: alter(reply))
    with pytest.raises(error, match=words):
        driver.read()


def test_mbpoll_reads_and_drives_the_emulator(tool):
    program = tool("mbpoll")
    with on_a_pty(FAMILY, model="RD6006") as (port, true_current_a):
        assert mbpoll(program, port, 0) == [60061]
        mbpoll(program, port, 8, 1000, 2000)
        mbpoll(program, port, 18, 1)
        assert true_current_a() == 2.0
        assert mbpoll(program, port, 10, count=2) == pytest.approx([760, 2000], abs=2)


def test_the_rd6006_package_drives_the_emulator_and_our_driver_switches_it_off():
    try:
        from rd6006 import RD6006
    except ImportError:
        missing("the package rd6006")
    with on_a_pty(FAMILY, model="RD6006") as (port, true_current_a):
        theirs = RD6006(port)
        theirs.instrument.serial.timeout = 10
        assert theirs.battvoltage == pytest.approx(750, abs=2)
        theirs.voltage, theirs.current, theirs.enable = 10, 1.5, 1
        assert true_current_a() == 1.5
        assert (theirs.measvoltage, theirs.meascurrent) == pytest.approx((7.575, 1.5), abs=0.02)
        theirs.instrument.serial.close()

        with closing(open_port(port, FAMILY.line)) as ours:
            driver = FAMILY.driver(Link(ours, RealClock()), FAMILY.with_defaults({}))
            assert int(driver.identify().serial) == theirs.sn
            driver.switch_off()
        assert true_current_a() == 0
