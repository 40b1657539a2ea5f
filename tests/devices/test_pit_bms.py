from itertools import pairwise

import pytest

from devices.emulation.virtual import virtual_driver
from devices.errors import LinkError, MismatchError, RefusedError
from devices.models.battery import Battery
from devices.models.pack import Pack
from devices.models.source import Drive
from devices.pit_bms import FAMILY, codec
from devices.pit_bms.codec import Command, Request
from devices.roles import BypassSetting
from tests.devices.pit_frames import published, scripted_driver, sent, wait


def station(boards=8, *, ready=True, **options):
    driver, emulator, _ = virtual_driver(FAMILY, options, Pack("lifepo4", boards, 60, spread_v=0.1))
    if ready:
        driver.identify()
        driver.prepare()
    return driver, emulator


def bypass(driver, *cells, minutes=20):
    driver.configure(BypassSetting(frozenset(cells), minutes * 60))
    driver.switch_on()


def writes(driver):
    return [request.decode() for request in sent(driver) if b"R" not in request]


def bypassed(reading):
    return [number for number, cell in enumerate(reading.cells, 1) if cell.bypassed]


def fixed_board(voltage="0190", temperature="0177", current="03F1", **options):
    replies = {"10": voltage, "11": temperature, "12": current, "14": "0000", "17": "0042"}
    return scripted_driver(
        FAMILY, lambda text: f"{replies[text[5:7].decode()]}\r\n".encode(), cells=1, **options
    )


def test_every_published_request_and_reply_has_its_stated_meaning(shared):
    commands = {
        "port_probe": Command.PRESENCE,
        "presence": Command.PRESENCE,
        "bypass_state": Command.BYPASSED,
        "voltage": Command.VOLTAGE,
        "temperature": Command.TEMPERATURE,
        "pack_current": Command.CURRENT,
        "bypass_time": Command.BYPASS_TIME,
        "bypass_on": Command.BYPASS,
        "bypass_off": Command.BYPASS,
        "bypass_duration": Command.DURATION,
    }
    frames = {name: each for name, each in published(shared, "pit-station").items() if "relay" not in name}
    assert len(frames) == 11
    for name, (request, reply, meaning) in frames.items():
        command = commands[name.partition("_cell")[0]]
        word = {Command.BYPASS: meaning.get("bypass"), Command.DURATION: meaning.get("minutes")}.get(command)
        ours = Request(3, meaning.get("cell", 1), command, word, meaning.get("reply_hex_digits", 4) // 2)
        assert codec.decode_request(request) == ours, name
        # We never send the probe's leading ping, which is for the Arduino.
        assert codec.encode_request(ours) == request.removeprefix(b"d"), name
        if reply:
            expected = codec.PRESENT if meaning.get("present") else meaning["bypass"]
            assert codec.decode_reply(reply + b"\n", 2) == (expected,), name


def test_raw_values_follow_the_published_formulas():
    reading = fixed_board().read()
    assert reading.voltage_v == pytest.approx(4.096 - 2.048 * 400 / 1023, abs=1e-4)
    assert reading.temperature_c == pytest.approx((2.048 * 375 / 1023 - 0.5) / 0.01, abs=0.01)
    assert reading.current_a == pytest.approx((2.048 * 1009 / 1023 / 305 - 0.0062) / 0.000021, abs=0.15)
    assert fixed_board(current="03B1").read().current_a == 0
    assert fixed_board(current="0391").read().current_a == pytest.approx(-10, abs=0.01)


def test_the_calibration_is_applied_and_narrows_the_declared_range():
    options = {
        "voltage_offsets": (-0.037,),
        "temperature_offsets": (2,),
        "current_gain": 1.1,
        "current_offset": -1,
    }
    reading = fixed_board(**options).read()
    assert (reading.voltage_v, reading.temperature_c, reading.current_a) == pytest.approx(
        (3.258, 27.07, 21.0), abs=0.01
    )
    assert FAMILY.spec(FAMILY.with_defaults(options)).cell_range_v == pytest.approx((2.048, 4.057), abs=1e-3)


@pytest.mark.parametrize(
    ("offsets", "words"),
    [((0, -37), "cell 2 -37 V"), ((float("nan"),), "cell 1"), ((0, 0, 0), "3 values for 2")],
)
def test_offsets_that_cannot_be_meant_are_refused(offsets, words):
    with pytest.raises(RefusedError, match=words):
        FAMILY.spec(FAMILY.with_defaults({"cells": 2, "voltage_offsets": offsets}))


@pytest.mark.parametrize("boards", [1, 3, 8])
def test_the_pack_is_counted_and_read_within_its_reading_period(boards):
    driver, emulator = station(boards, ready=False)
    identity = driver.identify()
    assert identity.learned == {"cells": boards}
    driver.read()
    started = driver.link.clock.now()
    reading = driver.read()
    assert driver.link.clock.now() - started < identity.spec.reading_period_s
    true_v = emulator.pack.cell_voltages(0.0)
    assert [cell.voltage_v for cell in reading.cells] == pytest.approx(true_v, abs=0.004)
    assert reading.voltage_v == pytest.approx(sum(true_v), abs=0.015)
    assert (reading.current_a, reading.changed, writes(driver)) == (0, None, [])


def test_any_other_source_is_shared_out_equally():
    driver, emulator, _ = virtual_driver(FAMILY, source=Battery("lifepo4", 4, 10))
    driver.identify()
    share_v = emulator.circuit.voltage_v / 4
    assert [cell.voltage_v for cell in driver.read().cells] == pytest.approx([share_v] * 4, abs=0.004)


def test_biased_sensors_show_and_the_hottest_cell_is_the_packs_temperature():
    driver, emulator = station(3)
    before = driver.read()
    emulator.voltage_bias_v[2], emulator.temperature_bias_c[3], emulator.current_bias_a = 0.08, 30, -5
    after = driver.read()
    assert after.cells[1].voltage_v - before.cells[1].voltage_v == pytest.approx(0.08, abs=0.005)
    assert (after.temperature_c, after.current_a) == pytest.approx((52, -5), abs=0.4)


def test_zeros_and_random_values_never_reach_a_reading():
    driver, emulator = station(3)
    emulator.circuit.drive("supply", Drive("supply", 20, 12))
    bypass(driver, 2)
    started = driver.link.clock.now()
    emulator.glitch_share = 0.15
    for _ in range(150):
        reading = driver.read()
        assert [cell.voltage_v for cell in reading.cells] == pytest.approx(
            emulator.pack.cell_voltages(20), abs=0.01
        )
        assert reading.temperature_c == pytest.approx(emulator.pack.temperature_c, abs=1)
        assert reading.current_a == pytest.approx(20, abs=1.2)
        assert (bypassed(reading), reading.changed) == ([2], None)
        assert reading.cells[1].bypass_s == pytest.approx(driver.link.clock.now() - started, abs=2)


@pytest.mark.parametrize(
    ("board", "words"),
    [({"voltage": "0000"}, "cell 1 is above 4.09 V"), ({"temperature": "7A00"}, "no steady temp")],
)
def test_a_board_that_gives_nothing_believable_is_a_fault(board, words):
    with pytest.raises(LinkError, match=words):
        fixed_board(**board).read()


@pytest.mark.parametrize("cell", [1, 5, 8])
def test_a_board_that_goes_silent_is_named_and_never_a_shorter_pack(cell):
    driver, emulator = station()
    emulator.silent.add(cell)
    for _ in range(2):
        with pytest.raises(LinkError, match=f"board of cell {cell} does not answer"):
            driver.read()
        assert driver.identify().learned == {"cells": 8}


def test_a_gap_a_wrong_bus_a_dead_adapter_and_an_unwatched_cell_are_told_apart():
    driver, emulator = station(4, ready=False)
    emulator.silent.add(2)
    with pytest.raises(LinkError, match="board of cell 2"):
        driver.identify()
    with pytest.raises(LinkError, match="no BMS board does on its bus 1"):
        FAMILY.driver(driver.link, FAMILY.with_defaults({"bus": 1})).identify()
    with pytest.raises(LinkError, match="I2C adapter: no reply"):
        scripted_driver(FAMILY, lambda _: b"").identify()
    with pytest.raises(RefusedError, match="cell 4, but `cells` is 3"):
        station(4, cells=3)


def test_bypassing_boards_that_miss_the_presence_test_are_still_counted():
    driver, emulator = station(ready=False)
    emulator.bypassed.update(range(1, 9))
    for _ in range(10):
        assert FAMILY.driver(driver.link, driver.options).identify().learned == {"cells": 8}


def test_writes_back_to_back_corrupt_a_board_and_ours_never_come_so_close():
    driver, emulator = station()
    started = driver.link.clock.now()
    bypass(driver, *range(1, 9))
    assert bypassed(driver.read()) == list(range(1, 9))
    assert driver.link.clock.now() - started < driver.identify().spec.stale_after_s
    driver.switch_off()
    times = [
        at for at, direction, data in driver.link.port.transcript if direction == "sent" and b"R" not in data
    ]
    assert len(times) == 24
    assert min(later - earlier for earlier, later in pairwise(times)) >= 0.5
    assert not emulator.corrupted
    wait(driver, 1)
    driver.link.port.write(b"G3S02000000PG3S04000000P")
    with pytest.raises(LinkError, match=r"cell 2 .* reflashed"):
        driver.read()


def test_only_needed_writes_are_made():
    driver, emulator = station()
    bypass(driver, 1)
    driver.configure(BypassSetting(frozenset({1, 5}), 1200))
    driver.configure(BypassSetting(frozenset({5}), 1200))
    assert emulator.pack.bypassed == {5}
    before = len(sent(driver))
    driver.switch_off()
    assert sent(driver)[before] == b"G3S0A000000P"
    driver.switch_off()
    assert writes(driver) == [
        *("G3S02020014P", "G3S02000001P", "G3S0A020014P", "G3S0A000001P", "G3S02000000P", "G3S0A000000P")
    ]


def test_a_board_ends_its_bypass_at_the_set_time_and_can_be_started_again():
    driver, emulator = station(3)
    for minutes in (2, 5):
        bypass(driver, 3, minutes=minutes)
        wait(driver, minutes * 60 - 5)
        assert driver.read().cells[2].bypass_s == pytest.approx(minutes * 60 - 4, abs=1)
        wait(driver, 5)
        assert not emulator.pack.bypassed
        reading = driver.read()
        assert (bypassed(reading), reading.cells[2].bypass_s, reading.changed) == ([], 0, None)


def test_a_bypass_that_ends_in_the_middle_of_a_round_is_no_fault():
    for hundredths in range(12):
        driver, _ = station(1)
        bypass(driver, 1, minutes=1)
        wait(driver, 59.2 + hundredths / 100)
        assert [driver.read().changed for _ in range(6)] == [None] * 6


def test_a_bypass_switched_on_by_hand_is_reported_and_ended():
    driver, emulator = station()
    emulator.bypassed.add(6)
    assert driver.read().changed == "the bypass of cell 6 is on, not off"
    driver.switch_off()
    assert (emulator.bypassed, writes(driver)) == (set(), ["G3S0C000000P"])


def test_a_silent_board_does_not_keep_the_others_bypasses_on():
    driver, emulator = station()
    bypass(driver, 2, 7)
    emulator.silent.add(2)
    guardian = FAMILY.driver(driver.link, FAMILY.with_defaults({"cells": 8}))
    guardian.identify()
    with pytest.raises(LinkError, match="cell 2"):
        guardian.switch_off()
    assert (emulator.bypassed, emulator.corrupted) == ({2}, set())


def test_a_bypass_that_will_not_start_is_a_mismatch():
    driver = scripted_driver(FAMILY, lambda text: b"0000\n" if b"R" in text else b"", cells=2)
    with pytest.raises(MismatchError, match="cell 2 did not go on"):
        bypass(driver, 2)


def test_the_bypass_time_is_rounded_up_aloud_or_refused():
    driver, _ = station(3)
    assert driver.configure(BypassSetting(frozenset({1}), 90)) == (
        "the boards' own bypass timer is 2 min, not 90 s",
    )
    for duration_s in (-600, 0, 256 * 60, float("nan")):
        with pytest.raises(RefusedError, match="bypass time"):
            driver.configure(BypassSetting(frozenset({1}), duration_s))
