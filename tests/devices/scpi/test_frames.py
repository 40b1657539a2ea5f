"""Other people's frames: real replies go through our drivers, and real requests through our emulators."""

import json
from dataclasses import replace

import pytest

from devices.korad import codec as korad
from devices.scpi.codec import decode_line, decode_number
from tests.devices.scpi.bench import CHARGE, Bench


@pytest.fixture(scope="module")
def frames(shared):
    files = (shared / "protocols" / f"{name}.json" for name in ("psu", "scpi-loads", "pli"))
    return {frame["name"]: frame for file in files for frame in json.loads(file.read_text(encoding="utf-8"))}


def parts(frame):
    return bytes.fromhex(frame["request_hex"]), bytes.fromhex(frame["reply_hex"] or ""), frame["meaning"]


@pytest.mark.parametrize(
    ("name", "family", "model", "serial", "firmware", "ratings"),
    [
        ("korad_identify", "korad", "KA3005P", None, "V2.0", (30, 5, 150)),
        ("owon_identify", "owon", "SPE6103", "25521912", "FV:V5.5.0", (60, 10, 300)),
        ("dp832_identify", "rigol-dp800", "DP832", "DP8C233203778", "00.01.16", (30, 3, 90)),
        ("dl3021_identify", "rigol-dl3000", "DL3021", "DL3A204800938", "00.01.05.00.01", (150, 40, 200)),
        ("sdl1020_identify", "siglent-sdl", "SDL1020X-E", "SDL13GCC7R0028", "1.1.1.22", (150, 30, 200)),
    ],
)
def test_real_names_give_the_model_and_its_ratings(frames, name, family, model, serial, firmware, ratings):
    request, reply, _ = parts(frames[name])
    bench = Bench(family)
    bench.answer(request, reply)
    identity = bench.driver.identify()
    assert bench.sent() == [request]
    assert (identity.model, identity.serial, identity.firmware) == (model, serial, firmware)
    assert (identity.spec.max_voltage_v, identity.spec.max_current_a, identity.spec.max_power_w) == ratings


@pytest.mark.parametrize(
    ("name", "family"),
    [
        ("korad_measure_voltage", "korad"),
        ("dl3021_measure_trailing_byte", "rigol-dl3000"),
        ("owon_info_cc", "owon"),
    ],
)
def test_real_measurements_are_read(frames, name, family):
    request, reply, meaning = parts(frames[name])
    bench = Bench(family).start()
    bench.answer(request, reply)
    assert [bench.driver.read().voltage_v for _ in range(2)] == [meaning["volts"]] * 2


@pytest.mark.parametrize(
    ("name", "on", "flags"), [("owon_info_cc", True, {"cc"}), ("owon_info_standby", False, set())]
)
def test_an_owon_tells_its_state_with_its_measurement(frames, name, on, flags):
    request, reply, meaning = parts(frames[name])
    bench = Bench("owon").start()
    bench.answer(request, reply)
    reading = bench.driver.read()
    assert (reading.current_a, reading.output_on, reading.flags, reading.tripped) == (
        meaning["amps"],
        on,
        flags,
        None,
    )


def test_korad_setpoints_are_written_and_read_as_documented(frames):
    bench = Bench("korad").start(replace(CHARGE, voltage_v=12.34, current_a=0.125))
    sent = bench.sent()
    assert parts(frames["korad_set_voltage"])[0] in sent
    for name, decode, key in (
        ("korad_get_voltage_setpoint", korad.decode_voltage, "volts"),
        ("korad_get_current_setpoint", korad.decode_current_setpoint, "amps"),
    ):
        request, reply, meaning = parts(frames[name])
        assert request in sent
        assert decode(reply.decode()) == meaning[key]
        assert bench.say(request.decode(), ending="")[:5] == reply


def test_the_siglent_guides_long_form_gets_the_guides_reply(frames):
    request, reply, meaning = parts(frames["sdl_get_ocp_level"])
    bench = Bench("siglent-sdl")
    bench.start(replace(bench.setting, guard_a=meaning["amps"]))
    assert bench.say(request.decode(), ending="") == reply
    assert decode_number(decode_line(reply)) == meaning["amps"]


def test_a_pli_is_rated_by_its_own_word(frames):
    request, reply, meaning = parts(frames["maximum_current"])
    bench = Bench("pli")
    assert bench.say(request.decode(), ending="") == bench.say("CURR? MAX") == b"+6.000000E+01\n"
    bench.answer(b"CURR? MAX\n", reply)
    assert bench.driver.identify().spec.max_current_a == meaning["current_A"]


@pytest.mark.parametrize(
    ("name", "query", "answer"),
    [
        ("arm_discharge", "FUNCtion:DISCharge:STATe?", b"1\n"),
        ("register_format", "FORM:SREG?", b"ASC\n"),
        ("resistance_test_currents", "FUNC:MEAS:IRES:CURR?", b"+4.400000E-01,+4.400000E+00\n"),
        ("local", "SYST:ERR?", b'0,"No error"\n'),
    ],
)
def test_the_pli_emulator_obeys_documented_commands_in_silence(frames, name, query, answer):
    bench = Bench("pli")
    bench.say("FORM:SREG HEX")
    assert bench.say(frames[name]["meaning"]["request_text"], ending="") == b""
    assert bench.say(query) == answer


def test_the_pli_emulator_answers_another_drivers_chained_lines(frames):
    bench = Bench("pli")
    names = ("input_on", "input_off", "voltage_mode", "current_mode", "status_poll")
    *replies, poll = (bench.say(parts(frames[name])[0].decode(), ending="") for name in names)
    assert replies == [b"1\n", b"0\n", b"VOLT\n", b"CURR\n"]
    assert len(poll.split(b";")) == frames["status_poll"]["meaning"]["reply_fields"]


def test_we_send_a_pli_the_same_commands_one_to_a_line(frames):
    bench = Bench("pli").start()
    bench.driver.configure(replace(bench.setting, mode="cv", value=7.9))
    bench.driver.release()
    sent = b"".join(bench.sent())
    for name in ("input_on", "input_off", "voltage_mode", "current_mode", "local"):
        assert parts(frames[name])[0].replace(b";:", b"\n") in sent
