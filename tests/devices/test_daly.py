import pytest

from devices.daly import FAMILY, codec
from devices.daly.codec import Command
from devices.emulation.virtual import virtual_driver
from devices.errors import LinkError, RefusedError
from devices.models.pack import Pack
from devices.models.source import Drive
from tests.devices.pit_frames import published, scripted_driver, sent, wait

NO_FAULT = bytes.fromhex("A5 01 98 08 00 00 00 00 00 00 00 00 46")


@pytest.fixture
def frames(shared):
    return published(shared, "bms", "daly_")


def bms(**options):
    driver, emulator, _ = virtual_driver(FAMILY, options, Pack("lifepo4", 8, 100, spread_v=0.05))
    return driver, emulator


def captured_board(frames, **replies):
    names = ("pack", "mosfets_discharging", "counts", "cells_16_frames", "temperatures_spare_frame")
    replies = {name: frames[f"daly_{name}"].reply for name in (*names, "balancing_8s")} | replies
    by_request = {frames[f"daly_{name}"].request: reply for name, reply in replies.items()}
    driver = scripted_driver(FAMILY, lambda request: by_request.get(request, NO_FAULT))
    driver.identify()
    return driver


def meaning_of(command, replies, count):
    def named(names, values):
        return dict(zip(names.split(), values, strict=True))

    data = replies[0]
    if command == Command.CELL_RANGE:
        high_v, high, low_v, low = codec.decode_cell_range(data)
        values = round(high_v * 1000), high, round(low_v * 1000), low
        return named("highest_mV highest_cell lowest_mV lowest_cell", values)
    if command == Command.CELLS:
        return {
            "frames": len(replies),
            "cells_mV": [round(v * 1000) for v in codec.decode_cells(replies, count)],
        }
    if command == Command.TEMPERATURES:
        return {"frames": len(replies), "temperatures_C": list(codec.decode_temperatures(replies, count))}
    if command == Command.BALANCING:
        return {"balancing_cells": sorted(codec.decode_balancing(data))}
    names, decode = {
        Command.PACK: ("voltage_V current_A_raw_sign soc_percent", codec.decode_pack),
        Command.TEMPERATURE_RANGE: (
            "highest_C highest_sensor lowest_C lowest_sensor",
            codec.decode_temperature_range,
        ),
        Command.MOSFETS: ("state charge_on discharge_on counter remaining_mAh", codec.decode_mosfets),
        Command.COUNTS: ("cells sensors charger load io cycles", codec.decode_counts),
    }[command]
    return named(names, decode(data))


def test_every_published_frame_decodes_to_its_meaning_and_its_request_is_ours(frames):
    assert len(frames) == 9
    for name, (request, reply, meaning) in frames.items():
        command = Command(request[2])
        assert codec.encode_frame(codec.COMPUTER, command) == request, name
        count = len(meaning.get("cells_mV") or meaning.get("temperatures_C") or ())
        assert meaning_of(command, codec.decode_replies(reply, command), count) == meaning, name


def test_a_captured_board_reads_as_discharging_with_its_spare_frames_dropped(frames):
    reading = captured_board(frames).read()
    assert (reading.voltage_v, reading.current_a, reading.temperature_c) == (53.212, -2.1, 15)
    assert [number for number, cell in enumerate(reading.cells, 1) if cell.bypassed] == [5, 8]
    assert (len(reading.cells), reading.tripped) == (16, None)


@pytest.mark.parametrize("damage", ["lost", "garbled", "cut short"])
def test_a_missing_frame_is_a_fault_and_never_moves_the_cells_up(frames, damage):
    whole = frames["daly_cells_16_frames"].reply
    reply = {
        "lost": whole[:13] + whole[26:],
        "garbled": whole[:18] + b"\x0d" + whole[19:],
        "cut short": whole[:65],
    }[damage]
    with pytest.raises(LinkError):
        captured_board(frames, cells_16_frames=reply).read()


def test_an_unplugged_probe_gives_no_temperature(frames):
    unplugged = bytes.fromhex("A5 01 96 08 01 00 00 00 00 00 00 00 45")
    assert captured_board(frames, temperatures_spare_frame=unplugged).read().temperature_c is None


@pytest.mark.parametrize("discharge_is_positive", [True, False])
@pytest.mark.parametrize("spare_frames", [True, False])
def test_the_direction_is_right_whichever_sign_the_board_uses(discharge_is_positive, spare_frames):
    driver, emulator = bms()
    emulator.discharge_is_positive, emulator.sends_spare_frames = discharge_is_positive, spare_frames
    driver.identify()
    for drive, current_a in ((Drive("supply", 5.0, 40.0), 5.0), (Drive("cc", 3.0), -3.0)):
        emulator.circuit.drive("bench", drive)
        wait(driver, 1)
        reading = driver.read()
        assert (reading.current_a, len(reading.cells)) == (current_a, 8)


def test_a_second_level_alarm_is_a_trip_and_a_first_level_one_is_not():
    driver, emulator = bms()
    driver.identify()
    emulator.faults = 0b01
    assert driver.read().tripped is None
    emulator.faults = 0b11 | 0b10 << 40
    assert driver.read().tripped == "BMS protection: cell over-voltage, sense wire lost"


def test_another_count_of_cells_than_the_bench_files_is_refused():
    with pytest.raises(RefusedError, match="set up for 8 cells, but `cells` is 4"):
        bms(cells=4)[0].identify()


def test_it_is_only_ever_read_and_no_request_comes_too_soon():
    driver, _ = bms()
    driver.identify()
    driver.switch_off()
    driver.prepare()
    driver.read()
    assert [request[2] for request in sent(driver)] == [0x94, 0x95, 0x90, 0x93, 0x96, 0x97, 0x98]
