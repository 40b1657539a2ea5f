import pytest

from devices.kp184 import FAMILY, codec
from devices.kp184.codec import MODE_NAMES, Register
from devices.link import BadReplyError, IncompleteError
from tests.devices.modbus_rig import bench, frames

ORDERS = {"high_first": "big", "low_first": "little"}
MODES_BY_UNIT = {"volts": "cv", "amps": "cc", "ohms": "cr", "watts": "cp"}


def counts_of(meaning):
    """The one value that a frame is said to carry."""
    (key,) = meaning.keys() - {"crc_order", "register", "note"}
    if key == "mode":
        return [MODE_NAMES[mode] for mode in codec.MODES].index(meaning[key])
    if key not in MODES_BY_UNIT:
        return int(meaning[key])
    setpoint = codec.SETPOINTS[MODES_BY_UNIT[key]]
    assert meaning["register"] in (setpoint.register, Register.VOLTAGE, Register.CURRENT)
    return round(meaning[key] * setpoint.counts_per_unit)


def described(status):
    said = {
        "input_on": status.input_on,
        "mode": MODE_NAMES[status.mode],
        "battery_mode": status.battery_mode,
        "volts": status.voltage_v,
        "amps": status.current_a,
        "setpoint_raw": status.setpoint_counts,
        "slew_up_raw": status.slew_up_counts,
        "slew_down_raw": status.slew_down_counts,
    }
    if test := status.battery_test:
        said |= {
            "half_current": test.half_current,
            "capacity_unit": "Wh" if test.shows_energy else "Ah",
            "end_signal": test.end_signal,
            "end_volts": test.end_voltage_v,
            "charge_raw": test.charge_mas,
            "energy_raw": test.energy_mws,
        }
    return said


def test_every_captured_frame_decodes_to_its_meaning_and_encodes_to_its_bytes(shared):
    captured = frames(shared, "kp184")
    assert len(captured) == 20
    for name, (request, reply, meaning) in captured.items():
        order, register = ORDERS[meaning["crc_order"]], meaning["register"]
        if request[1] == 6:
            assert codec.write_request(1, register, counts_of(meaning), order) == request, name
            assert codec.write_reply(request, 9, order) == reply, name
            codec.parse_write_reply(request, reply, order)
            continue
        assert codec.read_request(1, register, order) == request, name
        if "status" in name:
            status = codec.parse_status(request, reply, order)
            assert described(status) | {"crc_order": meaning["crc_order"], "register": register} == meaning
            assert codec.encode_status(status) == reply[3:-2], name
        else:
            assert codec.parse_value(request, reply, order) == counts_of(meaning), name


def test_no_captured_reply_passes_when_cut_short_or_with_a_bit_flipped(shared):
    for name, (request, reply, meaning) in frames(shared, "kp184").items():
        read = codec.parse_status if "status" in name and "stale" not in name else codec.parse_value
        parse, order = codec.parse_write_reply if request[1] == 6 else read, ORDERS[meaning["crc_order"]]
        for length in range(1, len(reply)):
            with pytest.raises(IncompleteError):
                parse(request, reply[:length], order)
        for bit in range(8 * len(reply)):
            with pytest.raises((BadReplyError, IncompleteError)):
                parse(request, (int.from_bytes(reply) ^ 1 << bit).to_bytes(len(reply)), order)


def test_the_emulator_answers_the_old_units_writes_as_it_did_and_only_in_that_dialect(shared):
    (_, old, _), (_, new, _) = bench(FAMILY, dialect="old"), bench(FAMILY)
    for name, (request, reply, _) in frames(shared, "kp184").items():
        if request[1] == 6:
            assert [each.data for byte in request for each in old.receive(bytes([byte]), 0)] == [reply], name
            assert new.receive(request, 0) == []


def test_the_emulator_leaves_stale_high_bytes_as_the_new_unit_did(shared):
    captured = frames(shared, "kp184")
    _, emulator, _ = bench(FAMILY)
    emulator.store(Register.BATTERY_TEST, 1)
    emulator.receive(captured["new_status_long"][0], 0)
    for name in ("new_read_input_stale_high_bytes", "new_read_mode_stale_high_bytes"):
        request, reply, _ = captured[name]
        assert emulator.receive(request, 0)[0].data == reply
