from dataclasses import replace

import pytest
import serial
from bmstools.jbd import JBD

from devices.emulation.circuit import Circuit
from devices.emulation.server import EmulationServer
from devices.emulation.virtual import virtual_driver
from devices.errors import LinkError, RefusedError
from devices.jbd import FAMILY, codec
from devices.jbd.codec import Register
from devices.models.pack import Pack
from devices.models.source import Drive
from tests.devices.pit_frames import published, scripted_driver, sent, wait


@pytest.fixture
def frames(shared):
    return published(shared, "bms", "jbd_")


def bms(**options):
    return virtual_driver(FAMILY, options, Pack("lifepo4", 16, 100, spread_v=0.05))[:2]


def captured_board(frames, **replies):
    replies = {name: frames[f"jbd_{name}"].reply for name in ("status_4s", "cells_4s", "model")} | replies
    return scripted_driver(
        FAMILY, {frames[f"jbd_{name}"].request: reply for name, reply in replies.items()}.get
    )


def meaning_of(register, data):
    if register == Register.CELLS:
        return {"cells_mV": [round(voltage_v * 1000) for voltage_v in codec.decode_cells(data)]}
    if register == Register.MODEL:
        return {"model": data.decode()}
    status = codec.decode_status(data)
    assert codec.encode_status(status) == data
    return {
        "voltage_V": status.voltage_v,
        "current_A": status.current_a,
        "remaining_Ah": status.remaining_ah,
        "nominal_Ah": status.nominal_ah,
        "date": "{}-{:02}-{:02}".format(*status.made),
        "balancing_cells": sorted(status.balancing),
        "temperatures_C": list(status.temperatures_c),
        **{key: getattr(status, key) for key in ("cycles", "protection", "soc_percent", "cells")},
        **{key: getattr(status, key) for key in ("charge_on", "discharge_on")},
    }


def test_every_published_read_decodes_to_its_meaning(frames):
    reads = {name: each for name, each in frames.items() if each.request[1] == 0xA5}
    assert len(reads) == 7
    for name, (request, reply, meaning) in reads.items():
        register = request[2]
        assert codec.encode_frame(codec.READ, register) == request, name
        assert meaning_of(register, codec.decode_reply(reply, register)) == meaning, name


def test_every_published_write_has_its_stated_effect_on_the_emulator(frames):
    writes = {name: each for name, each in frames.items() if each.request[1] == 0x5A}
    assert len(writes) == 5
    for name, (request, reply, meaning) in writes.items():
        driver, emulator = bms()
        driver.identify()
        now = driver.link.clock.now()
        assert [each.data for each in emulator.receive(request, now)] == [reply], name
        mosfets = emulator.receive(frames["jbd_status_4s"].request, now)[0].data[24]
        assert mosfets == meaning.get("charge_allowed", True) + 2 * meaning.get("discharge_allowed", True), (
            name
        )


def test_a_captured_board_is_identified_and_read(frames):
    driver = captured_board(frames)
    identity = driver.identify()
    assert (identity.model, identity.learned) == ("JBD-SP04S034-L4S-200A-B-U", {"cells": 4})
    reading = driver.read()
    assert [cell.voltage_v for cell in reading.cells] == [3.909, 3.901, 3.895, 3.901]
    assert (reading.voltage_v, reading.current_a, reading.temperature_c) == (15.606, 0, 22.4)


def test_a_large_board_counts_in_tenths_of_an_ampere(frames):
    data = bytearray(codec.decode_reply(frames["jbd_status_discharging"].reply, 3))
    data[20] |= 0x80
    assert codec.decode_status(bytes(data) + b"extra").current_a == -201.2


def test_an_unplugged_probe_is_not_hidden_behind_a_warmer_one(frames):
    status = codec.decode_status(codec.decode_reply(frames["jbd_status_4s"].reply, 3))
    data = codec.encode_status(replace(status, temperatures_c=(22.0, -273.1)))
    driver = captured_board(frames, status_4s=codec.encode_frame(3, 0, data))
    driver.identify()
    assert driver.read().temperature_c == -273.1


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        (codec.encode_frame(4, 0, codec.encode_cells((3.3, 3.3, 3.3))), "3 cells, not 4"),
        (codec.encode_frame(4, 0, codec.encode_cells((3.3, 0, 3.3, 3.3))), "no voltage at cell 2"),
        (bytes.fromhex("DD 04 00 02 0C E4 FF FF 77"), "checksum"),
    ],
)
def test_a_missing_cell_or_a_damaged_frame_is_never_a_reading(frames, reply, words):
    driver = captured_board(frames, cells_4s=reply)
    driver.identify()
    with pytest.raises(LinkError, match=words):
        driver.read()


def test_a_sleeping_board_is_woken_and_nothing_is_ever_written():
    driver, _ = bms()
    assert driver.identify().learned == {"cells": 16}
    assert sent(driver)[0] == sent(driver)[1]
    for call in (driver.prepare, driver.switch_on, driver.read, driver.switch_off, driver.release):
        call()
    assert {request[1] for request in sent(driver)} == {0xA5}


def test_a_discharge_its_own_balancing_and_its_protections_are_reported():
    driver, emulator = bms()
    driver.identify()
    emulator.circuit.drive("load", Drive("cc", 12.5))
    emulator.balancing.add(9)
    emulator.protection = 0b10
    driver.read()
    wait(driver, 30)
    reading = driver.read()
    assert (reading.current_a, reading.changed) == (-12.5, None)
    assert reading.tripped == "BMS protection: cell under-voltage"
    assert (reading.cells[8].bypassed, reading.cells[8].bypass_s) == (True, pytest.approx(30, abs=1))


def test_a_count_that_contradicts_the_bench_file_is_refused():
    with pytest.raises(RefusedError, match="16 cells, but `cells` is 15"):
        bms(cells=15)[0].identify()


def test_bmstools_reads_the_emulator():
    pack = Pack("lifepo4", 4, 100, spread_v=0.1)
    emulator = FAMILY.emulator(Circuit(pack), FAMILY.with_defaults({}))
    emulator.circuit.drive("supply", Drive("supply", 5.0, 14.4))
    emulator.balancing.add(3)
    with EmulationServer() as server:
        basic, cells, device = JBD(serial.serial_for_url(server.serve([emulator])), timeout=30).readInfo()
        true_v = server.call(lambda: pack.cell_voltages(5.0))
    assert [cells[f"cell{index}_mv"] / 1000 for index in range(4)] == pytest.approx(true_v, abs=0.01)
    assert (basic["pack_ma"], basic["cell_cnt"], basic["full_cap"]) == (5000, 4, 100_000)
    assert (basic["bal2"], basic["bal1"], basic["ntc0"]) == (True, False, pytest.approx(22, abs=0.5))
    assert device["device_name"] == "JBD-EMULATED-L4S"
