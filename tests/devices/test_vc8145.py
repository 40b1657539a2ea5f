from dataclasses import replace

import pytest

from devices.emulation.virtual import virtual_driver
from devices.errors import LinkError, RefusedError
from devices.models.resistive import ResistiveSource
from devices.vc8145 import FAMILY
from tests.devices.pit_frames import published, scripted_driver, sent, wait


def meter(voltage_v=12.345):
    return virtual_driver(FAMILY, source=ResistiveSource(voltage_v, 0.1))[:2]


def test_we_send_the_published_request_and_nothing_else(shared):
    frames = published(shared, "vc8145")
    driver, emulator = meter()
    driver.identify()
    driver.read()
    assert set(sent(driver)) == {frames["read_main_display"].request}
    for request, _, meaning in frames.values():
        assert len(emulator.receive(request, 1.0)[0].data) == meaning["reply_length"]


@pytest.mark.parametrize(
    ("reply", "voltage_v"),
    [
        ("89 F0 C8 80 C0 3132333435 00 0A", 12.345),
        ("89 F0 C0 80 80 3132333435 0A 0A", 1.2345),
        ("89 F0 D0 80 D0 3132333435 00 0A", -123.45),
        ("89 F0 98 80 90 3039393939 00 0A", -999.9),
    ],
)
def test_the_range_places_the_point_and_bit_four_is_the_sign(reply, voltage_v):
    assert scripted_driver(FAMILY, lambda _: bytes.fromhex(reply)).read().voltage_v == voltage_v


@pytest.mark.parametrize(
    ("reply", "error", "words"),
    [
        ("89 F8 C8 80 C0 3132333435 00 0A", RefusedError, "set to AC volts"),
        ("89 F0 C8 80 C1 3132333435 00 0A", RefusedError, "hold"),
        ("89 F0 C8 82 C0 3132333435 00 0A", RefusedError, "relative"),
        ("89 F0 C8 C0 C0 3132333435 00 0A", RefusedError, "min/max"),
        ("89 F0 80 80 C0 3F3F303E3F 00 0A", RefusedError, "overload"),
        ("89 F0 C8 80 C0 3F3F3F3F3F 00 0A", RefusedError, "no number"),
        ("89 F0 C8 80 C0 3132B33435 00 0A", LinkError, "garbled"),
        ("89 F0 C8 80 C0 31323334 00 0A", LinkError, "partial"),
    ],
)
def test_a_display_that_is_not_the_live_voltage_is_never_a_reading(reply, error, words):
    with pytest.raises(error, match=words):
        scripted_driver(FAMILY, lambda _: bytes.fromhex(reply)).read()


def test_one_wrong_digit_is_outvoted():
    digits = iter([b"12345"] * 2 + [b"32345"] + [b"12345"] * 2)
    driver = scripted_driver(FAMILY, lambda _: b"\x89\xf0\xc8\x80\xc0" + next(digits) + b"\0\n")
    assert [driver.read().voltage_v for _ in range(2)] == [12.345, 12.345]


def test_a_noisy_line_and_changes_of_range_give_only_true_readings():
    driver, emulator = meter()
    emulator.corrupt_share = 0.02
    for voltage_v in (7.9, 8.1, 120.0, 3.3) * 5:
        emulator.circuit.source = ResistiveSource(voltage_v, 0.1)
        for _ in range(20):
            wait(driver, 0.25)
            assert driver.read().voltage_v == pytest.approx(voltage_v, abs=0.011)


def test_a_manual_range_overloads():
    driver, emulator = meter(5.0)
    emulator.display = replace(emulator.display, automatic=False)
    emulator.circuit.source = ResistiveSource(9.0, 0.1)
    wait(driver, 1)
    with pytest.raises(RefusedError, match="overload"):
        driver.read()


def test_the_first_byte_of_a_loads_frame_silences_it_until_it_is_restarted():
    driver, emulator = meter()
    driver.link.port.write(b"\xaa")
    with pytest.raises(LinkError):
        driver.read()
    emulator.power_cycle()
    assert driver.read().voltage_v == pytest.approx(12.345, abs=0.002)
