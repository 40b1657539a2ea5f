import pytest

from devices.array371x import FAMILY, codec
from devices.emulation.virtual import virtual_driver
from devices.errors import RefusedError
from devices.frame26.codec import Frame, decode, encode
from devices.models.resistive import ResistiveSource
from devices.roles import LoadSetting
from tests.devices.pit_frames import published, sent, wait


def load(setting=None, source_v=20.0, **options):
    driver, emulator, _ = virtual_driver(FAMILY, options, ResistiveSource(source_v, 0.1))
    if setting:
        driver.identify()
        driver.prepare()
        driver.configure(setting)
        driver.switch_on()
        wait(driver, 1)
    return driver, emulator


def test_the_published_frames_decode_to_their_meaning_and_our_requests_match(shared):
    frames = published(shared, "frame26", "array_")
    assert len(frames) == 2
    for request, _, meaning in frames.values():
        driver, _ = load(address=meaning.get("address", 0))
        driver.identify()
        assert sent(driver) == [request]
    _, reply, meaning = frames["array_read_idle"]
    state = codec.decode_state(decode(reply).data)
    assert {key: value for key, value in meaning.items() if key not in ("family", "note")} == {
        "amps": state.current_a,
        "volts": state.voltage_v,
        "watts": state.power_w,
        "max_amps": state.max_current_a,
        "max_watts": state.max_power_w,
        "ohms": state.resistance_ohm,
        "remote": codec.Status.REMOTE in state.status,
        "input_on": codec.Status.INPUT_ON in state.status,
        "mode": state.mode.upper(),
        "cr_setpoint_ohms": state.setpoints[2],
    }
    assert encode(Frame(0, 0x91, codec.encode_state(state))) == reply


@pytest.mark.parametrize(
    ("mode", "value", "coded"), [("cc", 1.5, "01 DC05"), ("cp", 25.0, "02 FA00"), ("cr", 12.34, "03 D204")]
)
def test_a_setting_carries_both_limits_and_the_present_address(mode, value, coded):
    driver, emulator = load(LoadSetting(mode, value, guard_a=5), address=7, model="3710A")
    last_set = [request for request in sent(driver) if request[2] == 0x90][-1]
    assert last_set[:11] == bytes.fromhex(f"AA 07 90 8813 DC05 07 {coded}")
    assert (emulator.address, emulator.overruns) == (7, 0)


def test_on_off_and_release_use_the_control_bits_and_not_the_status_bits():
    driver, _ = load(LoadSetting("cc", 1.0))
    driver.switch_off()
    driver.release()
    assert [request[3] for request in sent(driver) if request[2] == 0x92] == [2, 3, 2, 0]


def test_the_model_must_be_stated():
    driver, _ = load(model=None)
    with pytest.raises(RefusedError, match="`model: 3710A`"):
        driver.identify()


def test_changes_at_the_panel_are_reported():
    driver, emulator = load(LoadSetting("cc", 2.0))
    emulator.setpoints["cc"] = 3.0
    assert driver.read().changed == "current is 3 A, not 2 A"
    emulator.remote = False
    assert driver.read().changed == "control is at its panel, not remote"


def test_a_unit_that_leaves_the_reserved_bytes_empty_still_works():
    driver, emulator = load(LoadSetting("cc", 2.0))
    emulator.report_setpoints = False
    driver.configure(LoadSetting("cc", 3.0))
    wait(driver, 1)
    reading = driver.read()
    assert (reading.current_a, reading.changed) == (pytest.approx(3, abs=0.01), None)


def test_it_throttles_at_its_power_rating_and_says_so():
    driver, _ = load(LoadSetting("cc", 10.0), source_v=50.0, model="3710A")
    reading = driver.read()
    assert reading.voltage_v * reading.current_a == pytest.approx(150, abs=0.5)
    assert reading.flags == {"over_power"}


def test_an_overrun_load_recovers_only_in_silence():
    _, emulator = load()
    read = encode(Frame(0, 0x91))
    assert emulator.receive(encode(Frame(0, 0x92, b"\2")) + read, 0.0) == []
    assert [emulator.receive(read, tenths / 10) for tenths in range(1, 10)] == [[]] * 9
    assert len(emulator.receive(read, 1.5)) == 1
