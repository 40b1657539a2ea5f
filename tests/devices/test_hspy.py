import pytest

from devices.errors import RefusedError
from devices.hspy import FAMILY
from devices.modbus import rtu
from devices.roles import SupplySetting
from tests.devices.modbus_rig import alter_replies, bench, connected, frames, mbpoll, on_a_pty, sent, writes

CHARGE = SupplySetting(10.0, 1.0, guard_v=10.5, guard_a=2.5)
HSPY3603 = {"max_voltage": 36, "max_current": 3, "counts_per_volt": 100, "counts_per_amp": 1000}


def test_the_vendors_frames_are_what_we_send_and_the_emulator_answers_them(shared):
    documented = frames(shared, "reconditioner")
    assert documented.keys() == {"hspy_read_setpoints", "hspy_set_36V"}
    driver, emulator, _ = connected(FAMILY, first_register=4096, **HSPY3603)
    driver.configure(SupplySetting(documented["hspy_set_36V"][2]["volts"], 1.5, 40, 2))
    assert {request for request, _, _ in documented.values()} <= set(sent(driver))
    request = documented["hspy_read_setpoints"][0]
    assert rtu.parse_read_reply(request, emulator.receive(request, 99)[0].data) == (3600, 1500)


@pytest.mark.parametrize("left_out", HSPY3603)
def test_no_scale_or_rating_is_guessed(left_out):
    with pytest.raises(RefusedError, match=f"Put `{left_out}` in the bench file"):
        FAMILY.spec(FAMILY.with_defaults(HSPY3603 | {left_out: None}))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"max_voltage": 1000}, "do not fit"),
        ({"ovp_counts_per_volt": 1000}, "or neither"),
        ({"first_register": 1}, "0 or 4096"),
    ],
)
def test_options_that_cannot_be_right_are_refused(options, words):
    with pytest.raises(RefusedError, match=words):
        FAMILY.spec(FAMILY.with_defaults(HSPY3603 | options))


def test_a_scale_that_the_supplys_own_setpoint_contradicts_is_refused():
    driver, _, _ = bench(FAMILY, **HSPY3603)
    with pytest.raises(RefusedError, match="do not fit the ratings and scales"):
        FAMILY.driver(driver.link, FAMILY.with_defaults(HSPY3603 | {"counts_per_amp": 10})).identify()


def test_one_that_was_found_before_can_be_switched_off_with_its_knobs_beyond_the_rating_given():
    driver, emulator, _ = bench(FAMILY, first_register=0)
    emulator.stored |= {1: 20000, 4: 1}
    driver.identify()
    driver.switch_off()
    assert not emulator.output_on


def test_a_400_v_unit_is_set_at_its_own_scale():
    driver, _, _ = connected(FAMILY, max_voltage=400, max_current=1, counts_per_volt=10)
    driver.configure(SupplySetting(300, 0.35, 310, 0.5))
    assert dict(writes(driver)) == {4: 0, 0: 3000, 1: 350}


@pytest.mark.parametrize("silent", [False, True], ids=["exception", "silence"])
@pytest.mark.parametrize("first", [0, 0x1000])
def test_a_small_unit_works_wherever_its_map_is_and_however_it_declines_the_rest(first, silent):
    driver, emulator, _ = bench(FAMILY)
    emulator.first_registers, emulator.last_register = (first,), 4
    alter_replies(emulator, lambda request, reply: None if silent and reply[1] & 0x80 else reply)
    identity = driver.identify()
    assert (identity.learned, identity.spec.voltage_protection) == ({"first_register": first}, "none")
    driver.prepare()
    driver.configure(CHARGE)
    driver.switch_on()
    assert emulator.circuit.current_a == 1.0


def test_output_at_power_up_and_constant_power_are_turned_off():
    driver, emulator, _ = bench(FAMILY)
    emulator.stored |= {0x0A: 1, 9: 2}
    emulator.power_cycle()
    assert emulator.output_on
    driver.identify()
    driver.switch_off()
    driver.prepare()
    emulator.power_cycle()
    assert (emulator.output_on, emulator.stored[9]) == (False, 0)


def test_protections_are_written_once_their_scales_are_given():
    driver, _, _ = bench(FAMILY, ovp_counts_per_volt=1000, ocp_counts_per_amp=1000, **HSPY3603)
    assert driver.identify().spec.voltage_protection == "cuts"
    driver.configure(CHARGE)
    assert writes(driver)[:2] == [(0x14, 10500), (0x15, 2500)]


def test_mbpoll_reads_and_drives_the_emulator(tool):
    program = tool("mbpoll")
    # Like other stock clients, it expects no reply from address 0.
    with on_a_pty(FAMILY, address=1, **HSPY3603) as (port, true_current_a):
        mbpoll(program, port, 0x1000, 1000, 2000)
        mbpoll(program, port, 4, 1)
        assert true_current_a() == 2.0
        assert mbpoll(program, port, 2, count=3) == pytest.approx([760, 2000, 1], abs=2)
