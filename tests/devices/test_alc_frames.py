"""The ALC's codec against frames from real chargers."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.alc import codec, logger_codec
from devices.alc.framing import REJECTED, frame, unframe
from devices.alc.settings import decode_settings, encode_block

TYPES = {0: "nicd", 1: "nimh", 3: "lipo"}
PROGRAMS = {0: "none", 1: "charge", 4: "test"}


def job_meant(meaning):
    return codec.Job(
        channel=meaning["channel"] + 1,
        slot=meaning["slot"] + 1 if meaning["slot"] < 40 else None,
        chemistry=TYPES[meaning["type"]],
        cells=meaning["cells"],
        discharge_a=meaning["discharge_mA"] / 1000,
        charge_a=meaning["charge_mA"] / 1000,
        capacity_ah=meaning["capacity_mAh"] / 1000,
        program=PROGRAMS[meaning["program"]],
        forming_a=meaning["forming_mA"] / 1000,
        pause_s=meaning["pause_s"],
        activator=bool(meaning.get("flags")),
        charge_limit_percent=None if meaning.get("factor", 250) == 250 else meaning["factor"],
    )


def check_measurement(record, meaning):
    measured = codec.decode_measurement(record)
    expected = [meaning[key] / 1000 for key in ("voltage_mV", "current_mA", "capacity_mAh")]
    assert list(vars(measured).values()) == pytest.approx(expected)
    assert codec.encode_measurement(measured) == record


def check_settings(letter, fields, meaning):
    settings = decode_settings({letter: fields})
    values = meaning.get("fields")
    if letter == b"g":
        for key, name in [
            ("discharge_end_mv", "discharge_end_mV"),
            ("rest_min", "rest_min"),
            ("cycles", "cycle_counts"),
            ("forming_cycles", "form_counts"),
        ]:
            assert [getattr(each, key) for each in settings.values() if getattr(each, key)] == meaning[name]
        assert (settings["nicd"].delta_v_percent, settings["nimh"].delta_v_percent) == (0.4, 0.2)
    else:
        order = ("discharge_end_mv", "rest_min", "charge_mv", "trickle_mv", "storage_mv")
        found = [getattr(each, key) for each in settings.values() for key in order if getattr(each, key)]
        assert found == {b"h": values[4:10], b"j": values[:4]}.get(letter, values)
    assert encode_block(letter, fields, settings) == fields


def check_exchange(letter, fields, meaning):
    """Checks the reply, and returns the request's fields as we would build them."""
    channel = bytes([meaning.get("channel", 0)])
    match letter:
        case b"d":
            entry = codec.decode_entry(fields)
            assert entry == codec.Entry(
                meaning["name"].rstrip(),
                TYPES[meaning["type"]],
                meaning["cells"],
                *(meaning[key] / 1000 for key in ("capacity_mAh", "charge_mA", "discharge_mA")),
                meaning["pause_s"],
                bool(meaning["flags"]),
                None if meaning.get("factor", 250) == 250 else meaning["factor"],
            )
            assert codec.encode_entry(meaning["slot"] + 1, entry, 2 if "factor" in meaning else 1) == fields
            return bytes([meaning["slot"]])
        case b"u":
            version = codec.decode_version(fields)
            assert version == codec.Version("h", "2.08", meaning["serial"])
            assert codec.encode_version(version) == fields
        case b"t":
            assert codec.decode_temperatures(fields) == codec.Temperatures(*meaning.values())
        case b"g" | b"h" | b"j" | b"e" | b"z":
            check_settings(letter, fields, meaning)
        case b"p":
            assert codec.decode_job(fields) == job_meant(meaning)
            assert codec.decode_logged(fields) == meaning["count"]
            return channel
        case b"P":
            return codec.encode_job(job_meant(meaning), 2)
        case b"m":
            check_measurement(fields[1:], meaning)
            return channel
        case b"a" | b"A":
            stages = {0: "idle", 12: "pause", 47: "discharging", 80: "charging", 122: "trickle"}
            assert codec.stage_of(fields[1]) == stages[meaning["state"]]
            return channel + (bytes([codec.START if meaning["state"] else codec.STOP]) * (letter == b"A"))
        case b"i":
            starts = sorted(position for position in meaning["ring"] if position != 0xFFFF)
            assert logger_codec.decode_index(fields) == list(zip(starts, starts[1:], strict=False))[::-1]  # noqa: RUF007
            return channel
        case b"b":
            assert logger_codec.decode_header(1, fields[3:]) == job_meant(meaning)
            assert logger_codec.encode_header(job_meant(meaning)) == fields[3:]
            return channel + meaning["position"].to_bytes(2)
        case b"v":
            for text, record in zip(meaning["records_unstuffed_hex"], meaning["records"], strict=True):
                check_measurement(bytes.fromhex(text), record)
            assert (
                logger_codec.decode_header(1, bytes.fromhex("".join(meaning["records_unstuffed_hex"])))
                is None
            )
            return channel + meaning["block"].to_bytes(2)
        case b"L":
            assert fields == channel
            return channel
        case _:
            pytest.fail(f"no check for {letter}")
    return b""


def test_every_recorded_frame_decodes_to_its_meaning_and_requests_encode_to_the_same_bytes(shared):
    exchanges = json.loads((shared / "protocols/alc.json").read_text(encoding="utf-8"))
    assert len(exchanges) > 30
    for exchange in exchanges:
        reply = bytes.fromhex(exchange["reply_hex"] or "")
        [body] = unframe(reply)[0] or [b""]
        assert not reply or frame(body) == reply
        if exchange["request_hex"] is None:
            assert body == REJECTED
            continue
        request = bytes.fromhex(exchange["request_hex"])
        letter = request[1:2]
        assert frame(letter + check_exchange(letter, body[1:], exchange["meaning"])) == request, exchange[
            "name"
        ]


@given(st.binary(max_size=12).map(lambda data: bytes(b"\x02\x03\x05\x12\x15a"[byte % 6] for byte in data)))
def test_any_body_survives_stuffing_among_noise(body):
    assert unframe(b"\x03\xff\x02x" + frame(body) + b"\x02m") == ([body], b"\x02m")


def test_a_frame_with_a_broken_escape_is_dropped():
    assert unframe(b"\x02m\x05\x99\x03") == ([], b"")


def test_temperatures_below_zero_carry_an_offset_and_a_missing_probe_is_none():
    assert codec.decode_temperatures(bytes.fromhex("9E34 ABE0 09C4")) == codec.Temperatures(-5.0, None, 25.0)
